"""The markers node's settings, and the rviz2 layout that suits them."""

from dataclasses import dataclass

import yaml

from ecg_common.settings import Settings, setting

OWN_FRAME = "wheelbeat_track"


@dataclass(frozen=True)
class MarkersSettings(Settings):
    """Where the map is drawn, and how much of the drive it shows."""

    track_frame: str = setting(
        OWN_FRAME, "The markers' east-north-up frame, and rviz2's fixed frame."
    )
    follow_car: bool = setting(
        True, "Keep the car at the frame's origin, and so in view. Otherwise the first fix is."
    )
    track_length_s: int = setting(1800, "How much of the track is shown.", (10, 3600))


def layout_in_frame(layout: str, frame: str) -> str:
    """An rviz2 layout with that fixed frame. For a frame of the car's own, TF is switched on."""
    document = yaml.safe_load(layout)
    manager = document["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    if frame != OWN_FRAME:
        manager["Transformation"]["Current"]["Class"] = "rviz_default_plugins/TF"
    return yaml.safe_dump(document)
