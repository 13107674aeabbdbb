"""From a time for each sample to evenly spaced blocks.

Stamps may be rounded, jittered or given in bursts, while the samples were taken evenly. So the
samples are never interpolated: the times are fitted to them, and real gaps are kept as gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecg_common.arrays import Floats, Ints

# All judged, on simulated loggers.
CATCH_UP_S = 1.5  # stamps that come back into line within this long were only late
FILLED_GAP_S = 1.0  # a shorter gap stays inside its block, as missing samples
MIN_PIECE_S = 0.5  # the rate is taken as constant for at least this long
TOLERANCE_S = 1e-4


@dataclass(frozen=True)
class SampleGrid:
    """Where samples fall on an even grid."""

    indices: Ints
    times_s: Floats  # the stamps, less the delays of a logger that stalled
    period_s: float
    spread_s: float  # how far stamps stray from the grid, from earliest to latest


@dataclass(frozen=True)
class Piece:
    """Samples from `first_index` up to `end_index`, evenly spaced from `time_s` on."""

    first_index: int
    end_index: int
    time_s: float
    period_s: float

    def starting_at(self, time_s: float) -> "Piece":
        """Bent to meet the piece before it, if that takes little."""
        change_s = (self.time_s - time_s) / (self.end_index - self.first_index)
        if abs(change_s) > self.period_s / 50:
            return self
        return replace(self, time_s=time_s, period_s=self.period_s + change_s)


def find_grid(times_s: Floats) -> SampleGrid:
    """The period is zero if the times don't rise."""
    steps_s = np.diff(times_s)
    period_s, regular = _rough_period_s(times_s, steps_s)
    if period_s <= 0:
        return SampleGrid(np.arange(len(times_s)), times_s, 0.0, 0.0)
    lateness_s = times_s - times_s[0] - period_s * np.arange(len(times_s))
    window = max(round(CATCH_UP_S / period_s), 2)
    spread_s = 0.0 if regular else float(np.median(np.ptp(_binned(lateness_s, window), axis=1)))
    longest_s = (2.25 if _is_last_digit(period_s) else 1.75) * period_s + spread_s
    lost_s = np.where(steps_s > longest_s, steps_s - period_s, 0.0)
    if steps_s.min() < period_s / 2:  # some stamps catch up, so a long step may be no gap
        times_s = times_s - _judge_long_steps(lost_s, lateness_s, window, spread_s)
    if not regular and not lost_s.all():
        period_s = max(float(steps_s[lost_s == 0].mean()), period_s / 2)
    indices = np.cumsum(np.append(0, 1 + np.rint(lost_s / period_s).astype(np.int64)))
    grid = SampleGrid(indices, times_s, period_s, spread_s)
    start, stop = max(_stretches(grid), key=lambda ends: ends[1] - ends[0])
    if stop - start > 1:
        period_s = _slope(indices[start:stop], times_s[start:stop])
    return replace(grid, period_s=max(period_s, 0.0))


def _judge_long_steps(lost_s: Floats, lateness_s: Floats, window: int, spread_s: float) -> Floats:
    """Keep in `lost_s` only the time that is never made up. Returns each stamp's passing delay."""
    delays_s = np.zeros(len(lateness_s))
    for at in (np.flatnonzero(lost_s) + 1).tolist():
        before_s, after_s = lateness_s[max(at - window, 0) : at].min(), lateness_s[at : at + window]
        lasting_s, step_s = after_s.min() - before_s, lost_s[at - 1]
        lost_s[at - 1] = min(lasting_s, step_s + spread_s) if lasting_s > step_s / 2 else 0.0
        late_s = after_s[: np.argmin(after_s)] - after_s.min() - spread_s
        delays_s[at : at + len(late_s)] = np.maximum(np.minimum.accumulate(late_s), 0)
    return delays_s


def nominal_rate_hz(period_s: float) -> float:
    """The round rate that was meant, if one is near."""
    rounded = (round(1 / period_s, digits) for digits in (0, 1, 2))
    return next((rate for rate in rounded if abs(rate * period_s - 1) < 2e-4), 1 / period_s)


def pieces(grid: SampleGrid) -> Iterator[Piece]:
    """Spans of the grid, each with the start and period that fit its stamps."""
    for start, stop in _stretches(grid):
        yield from _fit(grid.indices[start:stop], grid.times_s[start:stop], grid)


def _rough_period_s(times_s: Floats, steps_s: Floats) -> tuple[float, bool]:
    """And whether the steps are regular: whole periods, and mostly single ones."""
    usual_s = float(np.median(steps_s))
    if usual_s > 0:
        periods = steps_s / usual_s
        single = np.abs(periods - 1) < 0.2
        whole = (np.abs(periods - np.rint(periods)) < 0.2) & (periods > 0.5)
        if whole.mean() > 0.9 and single.mean() > (0.98 if _is_last_digit(usual_s) else 0.8):
            return float(steps_s[single].mean()), True
    lag = max(min(len(steps_s) // 8, 2000), 1)
    lagged_s = float(np.median(times_s[lag:] - times_s[:-lag])) / lag
    return lagged_s or float(steps_s.mean()), False


def _is_last_digit(period_s: float) -> bool:
    """Stamps in whole milliseconds make 900 Hz look like 1000 Hz with many a sample lost."""
    return bool(abs(np.log10(period_s) - np.rint(np.log10(period_s))) < 1e-3)


def _stretches(grid: SampleGrid) -> Iterator[tuple[int, int]]:
    gaps = np.flatnonzero((np.diff(grid.indices) - 1) * grid.period_s > FILLED_GAP_S) + 1
    return pairwise([0, *gaps.tolist(), len(grid.indices)])


def _binned(values: Floats, size: int) -> Floats:
    size = min(size, len(values))
    return values[: len(values) // size * size].reshape(-1, size)


def _slope(indices: Ints, times_s: Floats) -> float:
    centred = indices - indices.mean()
    return float(centred @ (times_s - times_s[0]) / (centred @ centred))


def _fit(indices: Ints, times_s: Floats, grid: SampleGrid) -> Iterator[Piece]:
    first, end = int(indices[0]), int(indices[-1]) + 1
    size = max(round(max(MIN_PIECE_S, 100 * grid.spread_s) / grid.period_s), 2)
    tolerance_s = max(TOLERANCE_S, 3 * grid.spread_s / size**0.5)
    counts = (indices - first).astype(float)
    periods_s = [1 / nominal_rate_hz(grid.period_s), grid.period_s]
    if len(indices) >= 2 * size:
        periods_s.append(_slope(indices, times_s))
    for period_s in periods_s:
        errors_s = times_s - times_s[0] - period_s * counts
        bins_s = _binned(errors_s, min(size, max(len(counts) // 2, 1)))
        local_s = _clipped_means(bins_s, grid.spread_s + grid.period_s)
        offset_s = float(np.median(local_s))
        straight = np.abs(local_s - offset_s).max() < tolerance_s
        if straight or (len(indices) < 2 * size and period_s == grid.period_s):
            offset_s *= abs(offset_s) > TOLERANCE_S
            yield Piece(first, end, float(times_s[0]) + offset_s, period_s)
            return
    centres = _binned(counts, size).mean(axis=1)
    knots = np.array([0, *np.rint(centres[1:-1]), end - first])
    knots_s = times_s[0] + period_s * knots + _extrapolated(knots, centres, local_s)
    for (start, start_s), (stop, stop_s) in pairwise(zip(knots, knots_s, strict=True)):
        period_s = max((stop_s - start_s) / (stop - start), grid.period_s / 10)
        yield Piece(first + int(start), first + int(stop), float(start_s), float(period_s))


def _clipped_means(rows: Floats, reach: float) -> Floats:
    """A median would hop between the few values that bursts give, and a mean follow a wild one."""
    middle = np.median(rows[:, :: max(rows.shape[1] // 15, 1) | 1], axis=1, keepdims=True)
    means: Floats = np.clip(rows, middle - reach, middle + reach).mean(axis=1)
    return means


def _extrapolated(at: Floats, known_at: Floats, known: Floats) -> Floats:
    """Straight lines between the points, carried on past the ends."""
    left = np.clip(np.searchsorted(known_at, at) - 1, 0, len(known) - 2)
    slopes = np.diff(known) / np.diff(known_at)
    values: Floats = known[left] + slopes[left] * (at - known_at[left])
    return values
