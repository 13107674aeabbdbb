"""Sample entropy and detrended fluctuation of beat intervals, in which NaN marks a break."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Floats

# Richman and Moorman's usual choice.
PATTERN_LENGTH = 2
TOLERANCE_SD = 0.2
BOX_SIZES = np.arange(4, 12)  # beats, as NeuroKit2 takes them for the short-term exponent
# All judged.
FEWEST_PATTERNS = 100  # or boxes, were they to start at every beat
MOST_PATTERNS = 3000  # the work grows with their square, and they are numbered in 16 bits
ROWS_AT_ONCE = 128
FLAT_MS = 1e-3  # a paced or simulated heart varies by no more than rounding does


def unbroken(intervals_ms: Floats, length: int) -> Floats:
    """A row for each run of that many intervals with no break in it."""
    if len(intervals_ms) < length:
        return np.empty((0, length))
    breaks = np.cumsum(np.append(0, np.isnan(intervals_ms)))
    rows: Floats = sliding_window_view(intervals_ms, length)[breaks[length:] == breaks[:-length]]
    return rows


def sample_entropy(intervals_ms: Floats) -> float:
    """Beyond `MOST_PATTERNS`, that many are compared, drawn evenly from the whole stretch."""
    patterns = unbroken(intervals_ms, PATTERN_LENGTH + 1)
    if len(patterns) < FEWEST_PATTERNS:
        return math.nan
    tolerance_ms = TOLERANCE_SD * float(np.nanstd(intervals_ms, ddof=1))
    if tolerance_ms < FLAT_MS:
        return math.nan
    if len(patterns) > MOST_PATTERNS:
        patterns = patterns[np.linspace(0, len(patterns) - 1, MOST_PATTERNS).astype(int)]
    short, long = _count_matches(patterns, tolerance_ms)
    return math.log(short / long) if long else math.nan


def _count_matches(patterns: Floats, tolerance_ms: float) -> tuple[int, int]:
    """The pairs that agree in all but the last interval, and those that agree in all."""
    # In order of the first interval, a pattern's matches can only lie just behind it.
    first, *middle, last = patterns[np.argsort(patterns[:, 0])].T.copy()
    places = np.arange(len(patterns), dtype=np.int16)
    reaches = np.searchsorted(first, first + tolerance_ms, "right").astype(np.int16)
    short = long = 0
    for start in range(0, len(patterns), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        others = slice(start, reaches[rows][-1])
        alike = (places[others] > places[rows, None]) & (places[others] < reaches[rows, None])
        for column in middle:
            alike &= np.abs(column[rows, None] - column[others]) <= tolerance_ms
        short += int(np.count_nonzero(alike))
        alike &= np.abs(last[rows, None] - last[others]) <= tolerance_ms
        long += int(np.count_nonzero(alike))
    return short, long


def dfa_alpha1(intervals_ms: Floats) -> float:
    """Peng's exponent, from boxes that overlap by half. A box with a break in it is left out."""
    if len(unbroken(intervals_ms, int(BOX_SIZES[-1]))) < FEWEST_PATTERNS:
        return math.nan
    fluctuations_ms = np.array([_fluctuation(intervals_ms, int(size)) for size in BOX_SIZES])
    if not fluctuations_ms.min() > FLAT_MS:
        return math.nan
    log_sizes = np.log(BOX_SIZES) - np.log(BOX_SIZES).mean()
    return float(log_sizes @ np.log(fluctuations_ms) / (log_sizes @ log_sizes))


def _fluctuation(intervals_ms: Floats, size: int) -> float:
    """The RMS of the running sum about its straight line, in boxes of this size."""
    starts = np.arange(0, len(intervals_ms) - size, size // 2)
    residuals = intervals_ms[starts[:, None] + np.arange(size)] @ _to_residuals(size)
    residuals = residuals[~np.isnan(residuals[:, 0])].ravel()
    return math.sqrt(residuals @ residuals / len(residuals)) if len(residuals) else math.nan


@cache
def _to_residuals(size: int) -> Floats:
    """A matrix that takes a box's running sum, and then takes its straight line out."""
    ramp = np.arange(size) - (size - 1) / 2
    detrend = np.eye(size) - 1 / size - np.outer(ramp, ramp) / (ramp @ ramp)
    matrix: Floats = np.tri(size).T @ detrend
    return matrix
