"""The markers node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class MarkersSettings(Settings):
    track_frame: str = setting(
        "wheelbeat_track", "The east-north-up frame of the markers. Its origin is the first fix."
    )
    track_length_s: int = setting(1800, "How much of the track is shown.", (10, 7200))
