"""Gromer's heart rate: the median of the last five intervals."""

import math
from collections import deque

from ecg_common.records import Beat
from ecg_processing.heart.scalars import median

INTERVALS = 5  # from the paper, as is the timeout; the rest are judged
FEWEST_INTERVALS = 3  # a median of fewer has no defence against one missed beat
TIMEOUT_S = 2.0
OLDEST_S = 12.0  # five intervals of the slowest heart


class MedianRate:
    """Unlike the paper's, it counts only intervals that join two trusted beats."""

    def __init__(self) -> None:
        self._intervals: deque[Beat] = deque(maxlen=INTERVALS)
        self._trusted_s = -math.inf
        self._last_was_trusted = False

    def add(self, beat: Beat) -> None:
        if beat.trusted:
            self._trusted_s = beat.time_s
            if self._last_was_trusted and beat.interval_ms > 0:
                self._intervals.append(beat)
        self._last_was_trusted = beat.trusted

    def has_lapsed(self, time_s: float) -> bool:
        return time_s - self._trusted_s > TIMEOUT_S

    def at(self, time_s: float) -> tuple[float, str]:
        """The rate in beats a minute, or NaN and the reason."""
        if self.has_lapsed(time_s):
            return math.nan, f"no trusted beat for {TIMEOUT_S:g} s"
        fresh = [beat.interval_ms for beat in self._intervals if beat.time_s > time_s - OLDEST_S]
        if len(fresh) < FEWEST_INTERVALS:
            return math.nan, "too few trusted beats"
        return 60_000 / median(fresh), ""
