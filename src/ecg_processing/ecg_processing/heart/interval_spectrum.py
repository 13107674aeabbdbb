"""LF and HF power of beat intervals that have gaps."""

import numpy as np

from ecg_common.arrays import Floats, Ints

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)  # from the Task Force's standards; the rest are judged
SHORTEST_HOLE_S = 0.2
LONGEST_FILLED_S = 3.5  # the hole that an ectopic beat or two leave
TAPERED = 0.15  # of the span, at each end
NO_POWER_MS2 = 1e-4  # what rounding leaves of a paced or simulated heart has no ratio


def band_powers(times_s: Floats, intervals_ms: Floats, windows: Ints) -> Floats:
    """A row of LF and HF in ms² for each window. The arguments are those of `periodograms`."""
    spans_s = times_s[windows[:, 1] - 1] - times_s[windows[:, 0]]
    steps_hz = 0.01 / np.ceil(spans_s / 100)  # fine enough to resolve the span
    bands = np.empty((len(windows), 2))
    for step_hz in set(steps_hz.tolist()):
        chosen, lf_count = steps_hz == step_hz, round((LF_HZ[1] - LF_HZ[0]) / step_hz)
        powers = periodograms(times_s, intervals_ms, windows[chosen], LF_HZ[0], step_hz)
        bands[chosen] = np.add.reduceat(powers, (0, lf_count), axis=1)
    return bands


def periodograms(
    times_s: Floats, intervals_ms: Floats, windows: Ints, from_hz: float, step_hz: float
) -> Floats:
    """For each window, a row of the power in ms² in each step from `from_hz` to the top of HF.

    The intervals end at `times_s`, and a window is the start and the stop of a range of them.

    A periodogram is summed over the beats where they fell, as Lomb's is, so nothing is made up
    inside a gap and no resampling dulls the HF band. Each unbroken stretch loses its own mean, so
    that a change of rate during a gap adds no power.
    """
    used = slice(windows.min(), windows.max())
    origin_s = times_s[used.start]
    starts_s, ends_s = times_s[windows - (0, 1)].T[..., None] - origin_s
    times_s, intervals_ms, stretches = _fill_holes(times_s[used] - origin_s, intervals_ms[used])

    # From here on, a row is a window and a column is a beat.
    from_edge_s = np.minimum(times_s - starts_s, ends_s - times_s)
    inside = (from_edge_s >= 0).astype(float)
    rise = np.clip(from_edge_s / (TAPERED * (ends_s - starts_s)), 0, 1).astype(np.float32)
    taper = np.square(np.sin(rise * np.float32(np.pi / 2)), dtype=float)
    weights_ms = taper * intervals_ms
    members = (stretches[:, None] == np.arange(stretches[-1] + 1)).astype(float)
    counts, totals_ms = inside @ members, inside @ (members * intervals_ms[:, None])
    values = weights_ms * (intervals_ms - (totals_ms / np.maximum(counts, 1)) @ members.T)

    steps = np.arange(round((HF_HZ[1] - from_hz) / step_hz))
    turns = np.outer(times_s, from_hz + step_hz * (steps + 0.5))
    turns -= np.rint(turns)
    # In single precision, in which NumPy takes sines many times faster.
    angles, singles = turns.astype(np.float32) * np.float32(2 * np.pi), values.astype(np.float32)
    sums = np.square(np.hypot(singles @ np.cos(angles), singles @ np.sin(angles)), dtype=float)
    # Above half the heart rate a spectrum only mirrors itself.
    top_hz = 500 * counts.sum(axis=1, keepdims=True) / totals_ms.sum(axis=1, keepdims=True)
    sums *= steps < np.rint((top_hz - from_hz) / step_hz)
    powers: Floats = sums * (2 * step_hz / 1000 / (taper**2 @ intervals_ms))[:, None]
    return powers


def _fill_holes(times_s: Floats, intervals_ms: Floats) -> tuple[Floats, Floats, Ints]:
    """Bridge short holes, whose edges would spread LF into HF, and number each beat's stretch."""
    holes_s = times_s[1:] - times_s[:-1] - intervals_ms[1:] / 1000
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
    return times_s, intervals_ms, gaps_end_s.searchsorted(times_s, "right")
