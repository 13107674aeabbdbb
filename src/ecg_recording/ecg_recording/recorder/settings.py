"""The recorder node's settings."""

import re
from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting
from ecg_common.topics import ROS_NAME


@dataclass(frozen=True)
class RecorderSettings(Settings):
    """Where to record, what, and with which writer."""

    record: str = setting("", "The folder for the bags and the journal; empty records nothing.")
    record_label: str = setting("", "What the first bag's name ends in.")
    record_extra: str = setting("", "More topics to record, split by commas or spaces.")
    record_with: str = setting(
        "auto",
        "What writes the bags: `ros2 bag record`, or Wheelbeat itself. auto takes rosbag2 only "
        "for record_extra, and only if it is installed.",
        choices=("auto", "rosbag2", "wheelbeat"),
    )
    record_own_gnss: bool = setting(
        False, "Our GNSS node starts after rosbag2, which should wait for its backlog."
    )
    min_free_mb: int = setting(
        50, "Recording pauses, with its bag closed, while the disk has less free.", (1, 100_000_000)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.extra_topics:
            if not ROS_NAME.fullmatch(name):
                raise UserError(f"record_extra must list topic names, not {name!r}")

    @property
    def extra_topics(self) -> list[str]:
        """The topics that `record_extra` names."""
        return re.findall(r"[^\s,\[\]'\"]+", self.record_extra)
