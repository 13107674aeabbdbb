"""How sleepy the driver is, by their own account, a camera's and ours."""

from enum import IntEnum
from math import nan

from ecg_common.records.base import Record, record_class
from ecg_common.records.driving import Context


class State(IntEnum):
    """What the monitor makes of the driver."""

    UNKNOWN = 0
    CALIBRATING = 1
    AWAKE = 2
    DROWSY = 3


class AlertKind(IntEnum):
    """What an alert is about."""

    UNKNOWN = 0
    DROWSINESS = 1
    SIGNAL_LOST = 2
    HEART_RATE = 3


@record_class
class Kss(Record):
    """The driver's own rating on the Karolinska Sleepiness Scale, from 1 to 9."""

    rating: int


@record_class
class Reaction(Record):
    """One trial of a reaction test. It is read from tables, and has no message."""

    reaction_ms: float


@record_class
class CameraDrowsiness(Record):
    """Another system's drowsiness score, from 0 to 1."""

    score: float
    confidence: float = 1.0


@record_class
class DriverState(Record):
    """The monitor's verdict on one second, with its reasons."""

    state: State
    score: float = nan
    reasons: tuple[str, ...] = ()
    calibration: float = 0.0
    driver_id: str = ""


@record_class
class DrowsinessEvidence(Record):
    """How much each source adds to the verdict, and how much is needed for drowsy."""

    heart: float = nan
    breathing: float = nan
    driving: float = nan
    camera: float = nan
    other: float = nan
    total: float = nan
    needed: float = 1.0
    predicted_kss: float = nan
    age_s: float = nan
    coverage: float = 0.0


@record_class
class Verdict(Record):
    """What the driver's state rests on, and how far it can be trusted."""

    state: State
    summary: str = ""
    rests_on: tuple[str, ...] = ()
    weak: bool = False
    building: bool = False
    eyes: float = nan
    alert_level: int = 0


@record_class
class MonitorStatus(Record):
    """Who drives, and what the monitor knows of their baseline and their sleep."""

    driver_id: str = ""
    driver_changed: bool = False
    previous_driver_id: str = ""
    first_episode_id: int = 1
    profile_age_s: float = nan
    profile_drives: int = 0
    usual_low_bpm: float = nan
    usual_high_bpm: float = nan
    baseline_bpm: float = nan
    baseline_age_s: float = nan
    slept: str = ""
    sleep_assumed: bool = True
    sensitivity: str = "normal"
    notices: tuple[str, ...] = ()


@record_class
class Alert(Record):
    """A call for attention. Its repeats and its rises share the `episode_id`."""

    episode_id: int
    kind: AlertKind
    level: int
    reasons: tuple[str, ...]
    context: Context = Context.UNKNOWN
    latitude: float = nan
    longitude: float = nan
    speed_mps: float = nan
