"""The markers node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class MarkersSettings(Settings):
    track_frame: str = setting(
        "wheelbeat_track", "The markers' east-north-up frame, and rviz2's fixed frame."
    )
    follow_car: bool = setting(
        True, "Keep the car at the frame's origin, and so in view. Otherwise the first fix is."
    )
    track_length_s: int = setting(1800, "How much of the track is shown.", (10, 3600))
