"""A sensor's readings at their own, uneven times."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, WINDOW_S, Values, quantile
from ecg_common.arrays import Floats, Ints

# These are judged.
# A reading speaks for a little more than its sensor's period either side, within these bounds.
MIN_REACH_S = 0.25
MAX_REACH_S = 1.25
# The newest reading stands for the present until it is this old.
MAX_AGE_S = 2.0
# A stamp this near the edge of a bin is on it, however the clock's epoch rounds it.
EDGE_S = 1e-5


@dataclass(frozen=True, slots=True)
class Readings:
    """The times and the values of one sensor's readings."""

    times_s: Floats  # rising
    values: Values  # a row for each time

    def __len__(self) -> int:
        return len(self.times_s)

    def derive(self, values: Values) -> "Readings":
        """One number for each of these times, less those that are unknown."""
        known = values == values
        if known.all():
            return Readings(self.times_s, values)
        return Readings(self.times_s[known], values[known])

    def latest(self, times_s: Floats) -> Values:
        """What was known at each of the times."""
        if not len(self):
            return np.full(len(times_s), np.nan)
        index = self.times_s.searchsorted(times_s, "right") - 1
        fresh = (index >= 0) & (times_s - self.times_s[index] <= MAX_AGE_S)
        return np.where(fresh, self.values[index], np.nan)

    def binned(self, rate_hz: float, count: int) -> Floats:
        """The mean in each of `count` bins, which include their ends; NaN in the empty ones."""
        bins = self._bins(rate_hz)
        sums = np.bincount(bins, self.values, count)[:count]
        sizes = np.bincount(bins, minlength=count)[:count]
        return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan)

    def framed(self, rate_hz: int = FRAME_HZ, min_reach_s: float = MIN_REACH_S) -> Values:
        """A window's frames: fast readings are averaged, slow ones interpolated, gaps left NaN."""
        centres_s = _centres_s(rate_hz)
        if not len(self):
            return np.full(len(centres_s), np.nan)
        thinned = self._thinned(rate_hz)
        times_s = thinned.times_s
        frames: Values = np.interp(centres_s, times_s, thinned.values)
        bounds_s = np.concatenate(([-min_reach_s], times_s, [WINDOW_S + min_reach_s]))
        gaps = (bounds_s[1:] - bounds_s[:-1] > 2 * min_reach_s).nonzero()[0]
        if len(gaps):
            period_s = quantile(times_s[1:] - times_s[:-1], 0.5) if len(times_s) > 1 else 0.0
            reach_s = min(max(1.1 * period_s, min_reach_s), MAX_REACH_S)
            bounds_s[0], bounds_s[-1] = -np.inf, np.inf
            firsts = centres_s.searchsorted(bounds_s[gaps] + reach_s)
            lasts = centres_s.searchsorted(bounds_s[gaps + 1] - reach_s)
            for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
                frames[first:last] = np.nan
        return frames

    def _thinned(self, rate_hz: int) -> "Readings":
        """The mean time and value in each bin that has any."""
        bins = self._bins(rate_hz)
        edges = np.concatenate(([True], bins[1:] != bins[:-1], [True])).nonzero()[0]
        if len(edges) > len(self):
            return self
        starts, sizes = edges[:-1], edges[1:] - edges[:-1]
        return Readings(
            np.add.reduceat(self.times_s, starts) / sizes,
            np.add.reduceat(self.values, starts) / sizes,
        )

    def _bins(self, rate_hz: float) -> Ints:
        return ((self.times_s - EDGE_S) * rate_hz).astype(np.int64)


@cache
def _centres_s(rate_hz: int) -> Floats:
    return (np.arange(WINDOW_S * rate_hz) + 0.5) / rate_hz
