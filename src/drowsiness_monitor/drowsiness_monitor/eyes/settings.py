"""The eyes node's settings."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_common.streams.settings import ClockSettings


@dataclass(frozen=True)
class EyesSettings(ClockSettings):
    """What the user can change about the eyes' figures."""

    eyes_window_s: int = setting(
        60, "PERCLOS, blink duration and blink rate are taken over this.", (30, 600)
    )
