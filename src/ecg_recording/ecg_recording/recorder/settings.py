"""The recorder node's settings."""

import re
from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting
from ecg_common.topics import ROS_NAME


@dataclass(frozen=True)
class RecorderSettings(Settings):
    record: str = setting("", "The folder to put bags in; if empty, nothing is recorded.")
    record_label: str = setting("", "What the first bag's name ends in.")
    record_extra: str = setting("", "More topics to record, split by commas or spaces.")
    record_with: str = setting(
        "auto",
        "What writes the bags: `ros2 bag record`, or Wheelbeat itself. auto is rosbag2 under a "
        "launch file, if it is installed.",
        choices=("auto", "rosbag2", "wheelbeat"),
    )
    record_own_gnss: bool = setting(
        False, "Our GNSS node will publish fix and vel, with a backlog. The launch files set this."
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
        return re.findall(r"[^\s,\[\]'\"]+", self.record_extra)
