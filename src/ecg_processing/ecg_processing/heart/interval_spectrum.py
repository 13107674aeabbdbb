"""LF and HF power of beat intervals that have gaps."""

import math
from functools import lru_cache

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import Rows

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)  # from the Task Force's standards; the rest are judged
SHORTEST_HOLE_S = 0.2
LONGEST_FILLED_S = 3.5  # the hole that an ectopic beat or two leave
TAPERED = 0.15  # of the span, at each end


def band_powers(times_s: Floats, intervals_ms: Floats) -> tuple[float, float]:
    """LF and HF in ms², for intervals that end at the given times."""
    per_hundredth = math.ceil((times_s[-1] - times_s[0]) / 100)  # frequencies, to resolve the span
    step_hz = 0.01 / per_hundredth
    lf_count = round((LF_HZ[1] - LF_HZ[0]) / step_hz)
    powers = periodogram(times_s, intervals_ms, LF_HZ[0], step_hz)
    return float(powers[:lf_count].sum()), float(powers[lf_count:].sum())


def periodogram(times_s: Floats, intervals_ms: Floats, from_hz: float, step_hz: float) -> Floats:
    """The power in ms² in each step from `from_hz` to the top of HF.

    The periodogram is summed over the beats where they fell, as Lomb's is, so nothing is made up
    inside a gap and no resampling dulls the HF band. Each unbroken stretch loses its own mean, so
    that a change of rate during a gap adds no power.
    """
    times_s, intervals_ms, means_ms = _fill_holes(times_s - times_s[0], intervals_ms)
    span_s = float(times_s[-1])
    inside = np.minimum(np.minimum(times_s, span_s - times_s), TAPERED * span_s)
    taper = np.square(np.sin(inside * (np.pi / 2 / (TAPERED * span_s))))
    weights_ms = taper * intervals_ms
    values = (weights_ms * (intervals_ms - means_ms)).astype(np.float32)

    # Above half the heart rate a spectrum only mirrors itself.
    top_hz = min(HF_HZ[1], 500 * len(intervals_ms) / float(intervals_ms.sum()))
    # In single precision, in which NumPy takes sines many times faster.
    turns = _radians_per_s(from_hz, step_hz, round((top_hz - from_hz) / step_hz))
    angles = np.dot(turns, times_s.astype(np.float32)[None])
    sums = np.square(np.hypot(np.cos(angles) @ values, np.sin(angles) @ values), dtype=np.float64)
    powers: Floats = sums * (2 * step_hz / 1000 / float(weights_ms @ taper))
    return powers


@lru_cache(maxsize=32)
def _radians_per_s(from_hz: float, step_hz: float, count: int) -> Rows:
    """A column, for the middle of each step."""
    middles_hz = from_hz + step_hz * (np.arange(count)[:, None] + 0.5)
    return (2 * np.pi * middles_hz).astype(np.float32)


def _fill_holes(times_s: Floats, intervals_ms: Floats) -> tuple[Floats, Floats, Floats | float]:
    """Bridge short holes, whose edges would spread LF into HF, and give each stretch's mean."""
    holes_s = times_s[1:] - times_s[:-1] - intervals_ms[1:] / 1000
    if holes_s.max() <= SHORTEST_HOLE_S:
        return times_s, intervals_ms, float(intervals_ms.sum()) / len(intervals_ms)
    gaps_end_s = times_s[1:][holes_s > LONGEST_FILLED_S]
    short = np.flatnonzero((holes_s > SHORTEST_HOLE_S) & (holes_s <= LONGEST_FILLED_S))
    added_s: list[float] = []
    for start_s, hole_s, interval_ms in zip(
        times_s[short].tolist(), holes_s[short].tolist(), intervals_ms[short].tolist(), strict=True
    ):
        count = max(round(1000 * hole_s / interval_ms), 1)
        for number in range(1, count + 1):
            added_s.append(start_s + hole_s * number / count)
    if added_s:
        filled_s = np.sort(np.concatenate((times_s, added_s)))
        times_s, intervals_ms = filled_s, np.interp(filled_s, times_s, intervals_ms)
    stretches = gaps_end_s.searchsorted(times_s, "right")
    means_ms = np.bincount(stretches, intervals_ms) / np.bincount(stretches)
    return times_s, intervals_ms, means_ms[stretches]
