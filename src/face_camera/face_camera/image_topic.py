"""Reading the topic that the setting `camera_topic` names."""

from collections.abc import Callable
from typing import Any

from ecg_common.errors import UserError
from ecg_common.messages import seconds
from ecg_common.ros.delivery import AnyTypeInbox
from face_camera.pictures import Picture, grey_of_message

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")


class ImageTopic:
    """Hands on each picture, in whichever type and quality of service its publisher offers."""

    def __init__(self, node: Any, name: str, deliver: Callable[[Picture], None]) -> None:
        self._node, self._name, self._deliver = node, name, deliver
        self._inbox = AnyTypeInbox(node, name, lambda: None)
        self._unreadable = ""

    @property
    def problem(self) -> str:
        """Why no pictures come, supposing that none do."""
        if not self._inbox.has_publisher():
            return f"nobody publishes {self._name}: start the camera's driver"
        if self._inbox.type_name not in ("", *IMAGE_TYPES):
            return f"{self._name} is a {self._inbox.type_name}: name an Image or CompressedImage"
        return self._unreadable or f"no picture comes on {self._name}"

    def poll(self) -> None:
        """Hand on the pictures that have arrived. One without a stamp gets the present time."""
        taken = self._inbox.take()
        for message, _ in taken if self._inbox.type_name in IMAGE_TYPES else ():
            try:
                grey, self._unreadable = grey_of_message(message), ""
            except UserError as error:
                self._unreadable = f"on {self._name}, {error}"
                continue
            now_s = self._node.get_clock().now().nanoseconds / 1e9
            self._deliver(Picture(seconds(message.header.stamp) or now_s, grey))
