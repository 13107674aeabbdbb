"""All that the monitor knows of a driver. It holds durations and no times, so it keeps."""

from dataclasses import dataclass, field
from typing import ClassVar

from drowsiness_monitor.monitor.measures import Baseline, MovingAverage
from drowsiness_monitor.monitor.settings import check_driver_id


@dataclass
class Episode:
    """An alert with its repeats and rises."""

    number: int
    alerts: int = 0  # raised so far
    wait_s: float = 0.0  # until the next may be
    open_s: int = 0
    clear_s: int = 0  # since its cause last held


@dataclass
class DriveState:
    """The drive under way, which a restarted node or a lap's bag carries on from."""

    recent: dict[str, MovingAverage] = field(default_factory=dict)
    moved: bool = False
    unplaced_s: int = 0  # counted as driving for want of motion data
    stopped_s: int = 0
    on_task_s: int = 0  # since the last break
    coverage: float = 1.0  # the recent share of seconds with signal
    high_s: float = 0.0  # how long the score has been high
    blind_s: int = 0  # since the last verdict
    drowsy: bool = False
    has_heart: bool = False  # a heart signal belongs to this run, so its absence is a loss
    lost_s: int = 0
    regained_s: int = 0
    out_of_range_s: int = 0
    episodes: dict[str, Episode] = field(default_factory=dict)  # the open one of each kind
    last_episode: int = 0


@dataclass
class Profile:
    DOCUMENT_NAME: ClassVar[str] = "profile"

    driver_id: str = ""
    driven_s: int = 0  # towards `baseline_skip_s`
    baselines: dict[str, Baseline] = field(default_factory=dict)
    drive: DriveState | None = None  # absent from a saved profile

    def __post_init__(self) -> None:
        check_driver_id(self.driver_id)
