"""The status node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class StatusSettings(Settings):
    """How the status line is printed."""

    status_period_s: float = setting(
        5.0, "How often the status line is printed where it can't be redrawn in place.", (1, 3600)
    )
    without_recorder: bool = setting(
        False, "Refuse the recorder's services, as none runs. The launch files set this."
    )
