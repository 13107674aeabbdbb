"""What is measured of a driver, as it has been lately and as it usually is."""

import math
import statistics
from dataclasses import dataclass, field
from functools import cached_property

from ecg_common.errors import UserError

INTERVAL = "interval_ms"
SUCCESSIVE_DIFFERENCE = "successive_difference_ms"  # as RMSSD, but less moved by one odd beat
DEVIATION = "deviation_ms"  # from the recent mean interval: as SDNN, likewise
BREATHING_RATE = "breaths_per_min"
BREATHING_VARIABILITY = "breathing_variability"
GYRO_WEAVING, GNSS_WEAVING = "gyro_weaving", "gnss_weaving"  # each has a level of its own
LANE_POSITION = "sdlp_m"
STEERING_REVERSALS = "steering_reversals_per_min"
VARIABILITY_MEASURES = (SUCCESSIVE_DIFFERENCE, DEVIATION)
HEART_MEASURES = (INTERVAL, *VARIABILITY_MEASURES)
DRIVING_MEASURES = (GYRO_WEAVING, GNSS_WEAVING, LANE_POSITION, STEERING_REVERSALS)

# Changes far below a measure's floor are noise, however large their ratio. All are judged.
FLOORS = {
    INTERVAL: 1.0,
    SUCCESSIVE_DIFFERENCE: 15.0,
    DEVIATION: 15.0,
    BREATHING_RATE: 1.0,
    BREATHING_VARIABILITY: 0.1,
    GYRO_WEAVING: 0.001,
    GNSS_WEAVING: 0.001,
    LANE_POSITION: 0.05,
    STEERING_REVERSALS: 1.0,
}
# How many standard deviations of its own wander a measure must clear before it has departed.
# An alert driver's heart rate wanders by as much as it falls at sleep onset. Both are judged.
ALLOWANCES = {INTERVAL: 2.0, SUCCESSIVE_DIFFERENCE: 0.5}
PIECES = 10  # a baseline is learnt in this many parts, whose spread is that wander


@dataclass
class MovingAverage:
    """An exponentially weighted mean. Gaps in the signal leave it as it was."""

    mean: float = 0.0
    weight_s: float = 0.0  # how much signal is behind it
    age_s: int = 0  # since the last value

    def __post_init__(self) -> None:
        if self.weight_s < 0:
            raise UserError("weight_s must not be negative")

    def add(self, value: float, weight: float, time_constant_s: float) -> None:
        self.weight_s = min(self.weight_s + weight, time_constant_s)
        self.mean += (value - self.mean) * weight / self.weight_s
        self.age_s = 0


@dataclass
class Baseline:
    """A measure's level in an awake driver. It stays for the drive, so it can't drift."""

    learnt_s: int = 0
    pieces: list[float] = field(default_factory=list)  # the mean of each finished part
    open_sum: float = 0.0  # of the part under way
    open_weight: float = 0.0

    def __post_init__(self) -> None:
        if min(self.learnt_s, self.open_sum, self.open_weight, *self.pieces) < 0:
            raise UserError("a baseline holds a negative number")

    def is_learnt(self, needed_s: int) -> bool:
        return self.learnt_s >= needed_s and bool(self.pieces)

    def add(self, value: float, weight: float, needed_s: int) -> None:
        self.learnt_s += 1
        self.open_sum += weight * value
        self.open_weight += weight
        if (needed_s - self.learnt_s) % (needed_s // PIECES) == 0:
            self.pieces.append(self.open_sum / self.open_weight)
            self.open_sum = self.open_weight = 0.0

    # Both are asked for only once the baseline is learnt.
    @cached_property
    def usual(self) -> float:
        return statistics.fmean(self.pieces)

    @cached_property
    def wander(self) -> float:
        return statistics.pstdev(self.pieces)


def departure(name: str, recent: MovingAverage, baseline: Baseline) -> float:
    """The log ratio of a measure to the most that is usual for the driver."""
    reference = baseline.usual + ALLOWANCES.get(name, 0.0) * baseline.wander
    return log_ratio(name, recent.mean, reference)


def log_ratio(name: str, value: float, reference: float) -> float:
    floor = FLOORS[name]
    return math.log(math.hypot(value, floor) / math.hypot(reference, floor))
