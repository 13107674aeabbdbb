"""All that the monitor knows of a driver: of this drive, and of earlier ones."""

from dataclasses import dataclass, field
from typing import ClassVar

from drowsiness_monitor.monitor.measures import INTERVAL, Baseline, MovingAverage
from drowsiness_monitor.monitor.settings import check_driver_id
from ecg_common.errors import UserError

# Both judged.
NEW_DRIVE_S = 2 * 3600.0  # after a longer break the heart's level may be quite another
REMEMBERED_DRIVES = 20


@dataclass
class Episode:
    """An alert with its repeats and rises."""

    number: int
    alerts: int = 0  # raised so far
    wait_s: float = 0.0  # until the next may be
    open_s: int = 0
    clear_s: int = 0  # since its cause last held
    dangers: list[str] = field(default_factory=list)  # the rhythms that it has told of
    withheld: int = 0  # of its alerts, those that were kept from rising a level


@dataclass
class DriveState:
    """The drive under way, which a restarted node or a lap's bag carries on from."""

    recent: dict[str, MovingAverage] = field(default_factory=dict)
    moved: bool = False
    unplaced_s: int = 0  # counted as driving for want of motion data
    stopped_s: int = 0
    on_task_s: int = 0  # since the last break
    coverage: float = 1.0  # the recent share of time with usable beats
    high_s: float = 0.0  # how long the evidence has been enough
    blind_s: int = 0  # since the last verdict
    drowsy: bool = False
    has_heart: bool = False  # a heart signal belongs to this run, so its absence is a loss
    lost_s: int = 0
    regained_s: int = 0
    out_of_range_s: int = 0
    episodes: dict[str, Episode] = field(default_factory=dict)  # the open one of each kind
    last_episode: int = 0
    first_episode: int = 1  # of this driver
    has_board: bool = False  # a board belongs to this run, even if it has never spoken
    began_s: float | None = None
    led_by: str = ""  # the part that gave the most when the evidence was last enough
    by_driving_alone: bool = False
    sparse: bool = False  # the coverage is too low to notice drowsiness


@dataclass(frozen=True)
class PastDrive:
    ended_s: float | None  # None if unknown
    heart_rate_bpm: float  # of its baseline

    def __post_init__(self) -> None:
        if self.heart_rate_bpm <= 0:
            raise UserError("heart_rate_bpm must be positive")


@dataclass(frozen=True)
class DriverChange:
    """How this driver came to follow another."""

    previous_driver_id: str
    notice: str = ""
    slept: str = ""  # the setting at that moment, which was about the previous driver


@dataclass
class Profile:
    """Baselines belong to one drive. Only `past` outlasts a long break."""

    DOCUMENT_NAME: ClassVar[str] = "profile"
    DOCUMENT_VERSION: ClassVar[int] = 2  # version 1 ends with `drive`

    driver_id: str = ""
    driven_s: int = 0  # towards `baseline_skip_s`
    baselines: dict[str, Baseline] = field(default_factory=dict)
    drive: DriveState | None = None  # absent from a saved profile
    change: DriverChange | None = None  # likewise
    active_s: float | None = None  # the stamp of this drive's latest second of driving
    learnt_at_s: float | None = None  # and of the end of its calibration
    shapes: dict[str, list[float]] = field(default_factory=dict)  # this drive's QRS, by lead
    past: list[PastDrive] = field(default_factory=list)  # oldest first

    def __post_init__(self) -> None:
        check_driver_id(self.driver_id)

    @property
    def baseline_bpm(self) -> float | None:
        """As far as it has been learnt."""
        baseline = self.baselines.get(INTERVAL)
        if not (baseline and any(baseline.pieces)):
            return None
        return 60_000 * len(baseline.pieces) / sum(baseline.pieces)

    def end_drive(self) -> None:
        """Keep the drive's heart rate among the past ones, and make way for a new baseline."""
        # A version 1 profile doesn't say whether it had been learnt.
        finished = self.learnt_at_s is not None or self.active_s is None
        if finished and (rate_bpm := self.baseline_bpm):
            ended = PastDrive(self.active_s, max(round(rate_bpm, 1), 0.1))
            self.past = [*self.past, ended][-REMEMBERED_DRIVES:]
        self.forget_baselines()
        self.driven_s, self.active_s = 0, None

    def forget_baselines(self) -> None:
        self.baselines, self.shapes, self.learnt_at_s = {}, {}, None
