"""CAN frames from a ROS topic, as ros2_socketcan publishes them."""

from typing import Any

from ecg_common.messages import seconds
from ecg_common.ros.delivery import AnyTypeInbox
from ecg_driver.can.bus import OnFrame
from ecg_driver.can.dbc import frame_key


class FrameTopic:
    """Passes the frames on a topic of can_msgs/Frame to `on_frame`, whenever it is polled."""

    def __init__(self, node: Any, name: str, on_frame: OnFrame) -> None:
        self.name = name
        self.fault = ""  # why the topic can't be read
        self._node = node
        self._on_frame = on_frame
        self._inbox = AnyTypeInbox(node, name, self._refuse_type)

    def poll(self) -> None:
        """Pass on the frames that have arrived. One with no stamp is timed by its arrival."""
        for frame, info in self._inbox.take():
            try:
                key = frame_key(frame.id, frame.is_extended)
                data = bytes(frame.data)[: frame.dlc]
                holds_data = not (frame.is_error or frame.is_rtr)
                time_s = seconds(frame.header.stamp) or self._arrival_s(info)
            except (AttributeError, TypeError):
                self.fault = f"{self.name} is a {self._inbox.type_name}: name a can_msgs/Frame"
                return
            self.fault = ""
            if holds_data:
                self._on_frame(key, data, time_s)

    def _arrival_s(self, info: Any) -> float:
        clock = self._node.get_clock()
        received_ns = None if clock.ros_time_is_active else info.get("received_timestamp")
        return float((received_ns or clock.now().nanoseconds) / 1e9)

    def _refuse_type(self) -> None:
        self.fault = (
            f"{self._inbox.type_name}, the type of {self.name}, isn't installed: "
            "install it, or source the workspace that builds it"
        )
