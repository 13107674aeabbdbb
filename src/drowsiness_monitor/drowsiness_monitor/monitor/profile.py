"""All that the monitor stores about a driver: in their file, in a bag, and for a restart.

Each part has one owner, which alone changes it: the session has `Profile` and `Drive`, the judge
has `Evidence`, and the alerter has `AlertLog`. A change of any field is a new format version.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from drowsiness_monitor.monitor.averages import Baseline, MovingAverage
from drowsiness_monitor.monitor.measures import INTERVAL
from drowsiness_monitor.monitor.migrations import migrate_profile
from drowsiness_monitor.monitor.settings import check_driver_id
from ecg_common.errors import UserError

NEW_DRIVE_S = 2 * 3600.0  # after a longer break the heart's level may be quite another
REMEMBERED_DRIVES = 20


@dataclass
class Drive:
    """The drive under way. Its clock counts seconds, and no step of the stamps moves it."""

    clock_s: int = 0
    recent: dict[str, MovingAverage] = field(default_factory=dict)  # by measure
    heard_s: dict[str, int] = field(default_factory=dict)  # when each source last gave evidence
    coverage: float = 1.0  # the recent share of time with usable beats
    moved: bool = False
    unplaced_s: int = 0  # counted as driving for want of motion data
    stopped_s: int = 0
    on_task_s: int = 0  # since the last break
    # What belongs to this run, so that its absence is a loss.
    has_heart: bool = False
    has_board: bool = False
    has_camera: bool = False
    slept: str = ""  # the sleep that `awake_by_s` belongs to
    awake_by_s: float | None = None  # the stamp by which that sleep had ended
    previous_driver_id: str | None = None  # None unless somebody else drove before
    notices: dict[str, int] = field(default_factory=dict)  # and when each was given


@dataclass
class Evidence:
    """The running evidence of drowsiness, as each source's share of it."""

    shares: dict[str, float] = field(default_factory=dict)
    drowsy: bool = False
    sparse: bool = False  # the heart's signal is too patchy to call the driver awake


@dataclass
class Episode:
    """An alert with its repeats and rises."""

    number: int
    alerts: int = 0  # raised so far
    level: int = 0  # of the last one
    since_s: int = 0  # the last one
    wait_s: float = 0.0  # until it may be repeated
    acknowledged: bool = False  # since the last one
    open_s: int = 0
    clear_s: int = 0  # since its cause last held
    dangers: list[str] = field(default_factory=list)  # those that it has told of


@dataclass
class AlertLog:
    """The open alerts, and the counts that lead up to new ones."""

    episodes: dict[str, Episode] = field(default_factory=dict)  # the open one of each kind
    last_episode: int = 0
    first_episode: int = 1  # of this driver
    lost_s: int = 0
    regained_s: int = 0
    out_of_range_s: int = 0
    advised_of_sleep: bool = False


@dataclass
class Snapshot:
    """The moment from which a restarted monitor, or the replay of a lap, carries on."""

    drive: Drive = field(default_factory=Drive)
    evidence: Evidence = field(default_factory=Evidence)
    alerts: AlertLog = field(default_factory=AlertLog)
    restarted: bool = False  # the monitor has just been started again from it


@dataclass(frozen=True)
class PastDrive:
    """What is remembered of an earlier drive."""

    ended_s: float | None  # None if unknown
    heart_rate_bpm: float  # of its baseline

    def __post_init__(self) -> None:
        if self.heart_rate_bpm <= 0:
            raise UserError("heart_rate_bpm must be positive")


@dataclass
class Profile:
    """A driver. Their baselines belong to one drive, and only `past` outlasts a long break."""

    DOCUMENT_NAME: ClassVar[str] = "profile"
    DOCUMENT_VERSION: ClassVar[int] = 3

    driver_id: str = ""
    driven_s: int = 0  # towards `baseline_skip_s`
    baselines: dict[str, Baseline] = field(default_factory=dict)
    active_s: float | None = None  # the stamp of this drive's latest second of driving
    learnt_at_s: float | None = None  # and of the end of its calibration
    learnt_in_alert: bool = False  # so the baseline may be that of a drowsy driver
    past: list[PastDrive] = field(default_factory=list)  # oldest first
    snapshot: Snapshot | None = None  # absent from the driver's own file

    def __post_init__(self) -> None:
        check_driver_id(self.driver_id)

    @staticmethod
    def migrate(tree: dict[str, Any]) -> dict[str, Any]:
        """The JSON of an earlier version, as that of the present one."""
        return migrate_profile(tree)

    @property
    def baseline_bpm(self) -> float | None:
        """The baseline's heart rate, as far as it has been learnt."""
        baseline = self.baselines.get(INTERVAL)
        if not (baseline and any(baseline.pieces)):
            return None
        return 60_000 * len(baseline.pieces) / sum(baseline.pieces)

    def end_drive(self) -> None:
        """Keep the drive's heart rate among the past ones, and make way for a new baseline."""
        # A version 1 profile doesn't say whether it had been learnt.
        finished = self.learnt_at_s is not None or self.active_s is None
        if finished and not self.learnt_in_alert and (rate_bpm := self.baseline_bpm):
            ended = PastDrive(self.active_s, max(round(rate_bpm, 1), 0.1))
            self.past = [*self.past, ended][-REMEMBERED_DRIVES:]
        self.forget_baselines()
        self.driven_s, self.active_s = 0, None

    def forget_baselines(self) -> None:
        """Forget this drive's baselines. Past drives stay."""
        self.baselines, self.learnt_at_s, self.learnt_in_alert = {}, None, False
