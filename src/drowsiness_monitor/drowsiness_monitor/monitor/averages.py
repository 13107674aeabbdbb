"""A measure as it has been lately, and as it was while the driver was awake."""

import math
import statistics
from dataclasses import dataclass, field
from functools import cached_property

from ecg_common.errors import UserError

PIECES = 10  # a baseline is learnt in this many pieces, whose spread is its wander
SHORT_GAP_S = 30  # after a longer gap, new values count for more than the old mean


@dataclass(slots=True)
class MovingAverage:
    """An exponentially weighted mean, which starts as a plain one. Gaps leave it as it was."""

    mean: float = 0.0
    weight_s: float = 0.0  # how much signal is behind it
    updated_s: int = 0  # on the drive's clock

    def __post_init__(self) -> None:
        if self.weight_s < 0:
            raise UserError("weight_s must not be negative")

    def add(self, value: float, weight: float, time_constant_s: float, now_s: int) -> None:
        """Take in one second's value. `weight` is its quality, up to 1."""
        weight_s = self.weight_s
        if (overdue_s := now_s - self.updated_s - SHORT_GAP_S) > 0:
            weight_s *= math.exp(-overdue_s / time_constant_s)
        weight_s += weight
        self.weight_s = weight_s if weight_s < time_constant_s else time_constant_s
        self.mean += (value - self.mean) * weight / self.weight_s
        self.updated_s = now_s


@dataclass
class Baseline:
    """A measure's level in an awake driver. It stays for the drive, so it can't drift."""

    learnt_s: int = 0
    pieces: list[float] = field(default_factory=list)  # the mean of each finished piece
    open_sum: float = 0.0  # of the piece under way
    open_weight: float = 0.0

    def __post_init__(self) -> None:
        if min(self.learnt_s, self.open_sum, self.open_weight, *self.pieces) < 0:
            raise UserError("a baseline holds a negative number")

    def is_learnt(self, needed_s: int) -> bool:
        """Whether it has had `needed_s` seconds of signal."""
        return self.learnt_s >= needed_s and bool(self.pieces)

    def add(self, value: float, weight: float, needed_s: int) -> None:
        """Take in one second's value."""
        self.learnt_s += 1
        self.open_sum += weight * value
        self.open_weight += weight
        if (needed_s - self.learnt_s) % (needed_s // PIECES) == 0:
            self.pieces.append(self.open_sum / self.open_weight)
            self.open_sum = self.open_weight = 0.0

    @cached_property
    def usual(self) -> float:
        """The mean level. Ask only once the baseline is learnt."""
        return statistics.fmean(self.pieces)

    @cached_property
    def wander(self) -> float:
        """The standard deviation of its pieces. Ask only once the baseline is learnt."""
        return statistics.pstdev(self.pieces)
