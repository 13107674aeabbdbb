"""The face node's settings."""

from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting
from ecg_common.topics import ROS_NAME

NEAREST, LEFT, RIGHT = "nearest", "left", "right"
VIDEO_SUFFIXES = (".mp4", ".avi", ".mkv", ".mov", ".m4v", ".webm", ".mpg", ".wmv", ".h264")


@dataclass(frozen=True)
class FaceSettings(Settings):
    """Where the pictures come from, and which face in them is the driver's."""

    camera: str = setting(
        "", "The camera on the driver's face: a V4L2 device, a video file or a named pipe."
    )
    camera_topic: str = setting("", "An Image or CompressedImage topic of the driver's face.")
    camera_width: int = setting(640, "The picture width to ask a V4L2 device for.", (160, 4096))
    camera_height: int = setting(480, "The picture height to ask a V4L2 device for.", (120, 4096))
    camera_rate_hz: int = setting(30, "The frame rate to ask a V4L2 device for.", (15, 60))
    driver_face: str = setting(
        NEAREST,
        "Which of several faces is the driver's: the largest and most central, or the one on that "
        "side of the picture.",
        choices=(NEAREST, LEFT, RIGHT),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.camera and self.camera_topic:
            raise UserError("camera and camera_topic are both set: give only one of them")
        if self.camera_topic and not ROS_NAME.fullmatch(self.camera_topic):
            raise UserError(f"camera_topic {self.camera_topic!r} is no ROS name")
