"""LF and HF power of beat intervals that have gaps."""

import math

import numpy as np

from ecg_common.arrays import Floats, Ints

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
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
    times_s, intervals_ms, stretches = _fill_holes(times_s, intervals_ms)
    means_ms = np.bincount(stretches, intervals_ms) / np.bincount(stretches)
    span_s = times_s[-1] - times_s[0]
    inside = np.minimum(times_s - times_s[0], times_s[-1] - times_s) / (TAPERED * span_s)
    taper = np.sin(np.pi / 2 * np.minimum(inside, 1.0)) ** 2
    weights_s = taper * intervals_ms / 1000

    # Above half the heart rate a spectrum only mirrors itself.
    top_hz = min(HF_HZ[1], 500 * len(intervals_ms) / intervals_ms.sum())
    values = weights_s * (intervals_ms - means_ms[stretches])
    sums = _fourier_sums(times_s, values, from_hz, step_hz, round((top_hz - from_hz) / step_hz))
    powers: Floats = sums**2 * (2 * step_hz / (weights_s @ taper))
    return powers


def _fourier_sums(
    times_s: Floats, values: Floats, from_hz: float, step_hz: float, count: int
) -> Floats:
    """Magnitudes in the middle of `count` steps from `from_hz`.

    Each frequency is a coarse one plus a fine one, which makes all the sums one small product.
    """
    side = math.isqrt(count) + 1
    fine, coarse = np.empty((2, side, len(times_s)), complex)
    fine[0], fine[1:] = 1.0, np.exp(2j * np.pi * step_hz * times_s)
    fine.cumprod(axis=0, out=fine)
    coarse[0] = values * np.exp(2j * np.pi * (from_hz + step_hz / 2) * times_s)
    coarse[1:] = fine[-1] * fine[1]
    magnitudes: Floats = np.abs(coarse.cumprod(axis=0) @ fine.T).ravel()[:count]
    return magnitudes


def _fill_holes(times_s: Floats, intervals_ms: Floats) -> tuple[Floats, Floats, Ints]:
    """Bridge short holes, whose edges would spread LF into HF, and number the stretches left."""
    holes_s = times_s[1:] - times_s[:-1] - intervals_ms[1:] / 1000
    if holes_s.max() <= SHORTEST_HOLE_S:
        return times_s, intervals_ms, np.zeros(len(times_s), np.int64)
    gaps_end_s = times_s[1:][holes_s > LONGEST_FILLED_S]
    added_s: list[float] = []
    for at in np.flatnonzero((holes_s > SHORTEST_HOLE_S) & (holes_s <= LONGEST_FILLED_S)).tolist():
        count = max(round(1000 * holes_s[at] / intervals_ms[at]), 1)
        added_s += (times_s[at] + holes_s[at] * (k + 1) / count for k in range(count))
    if added_s:
        filled_s = np.sort(np.append(times_s, added_s))
        times_s, intervals_ms = filled_s, np.interp(filled_s, times_s, intervals_ms)
    return times_s, intervals_ms, gaps_end_s.searchsorted(times_s, "right")
