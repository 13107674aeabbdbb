"""How sleepy the driver is, by their own account, a camera's and ours."""

from dataclasses import dataclass
from enum import IntEnum
from math import nan

from ecg_common.records.base import Record
from ecg_common.records.driving import Context


class State(IntEnum):
    UNKNOWN = 0
    CALIBRATING = 1
    AWAKE = 2
    DROWSY = 3


class AlertKind(IntEnum):
    UNKNOWN = 0
    DROWSINESS = 1
    SIGNAL_LOST = 2
    HEART_RATE = 3


@dataclass(frozen=True, slots=True)
class Kss(Record):
    rating: int


@dataclass(frozen=True, slots=True)
class CameraDrowsiness(Record):
    score: float
    confidence: float = 1.0


@dataclass(frozen=True, slots=True)
class DriverState(Record):
    state: State
    score: float = nan
    reasons: tuple[str, ...] = ()
    calibration: float = 0.0
    driver_id: str = ""


@dataclass(frozen=True, slots=True)
class Alert(Record):
    episode_id: int
    kind: AlertKind
    level: int
    reasons: tuple[str, ...]
    context: Context = Context.UNKNOWN
    latitude: float = nan
    longitude: float = nan
    speed_mps: float = nan
