"""Small pieces of signal processing that the heart's and the breathing's code share.

They use NumPy alone: importing SciPy's filters would cost every process 20 to 70 MB.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import Rows

OUTPUTS_AT_ONCE = 24  # of a filter, which is fastest as a product of matrices
WINDOWS_AT_ONCE = 400  # more would leave the cache

# Turns four neighbouring samples into the coefficients of the cubic through them.
_NEIGHBOURS = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))


def ramp(value: float, low: float, high: float) -> float:
    """A score that runs in a straight line from 0 at `low` to 1 at `high`, and stays there."""
    score = (value - low) / (high - low)
    if score >= 1:
        return 1.0
    return 0.0 if score <= 0 else score


class FadingSum:
    """A filter of one pole: each output is its input plus `kept` times the output before."""

    def __init__(self, kept: float) -> None:
        self._kept, self._last = kept, 0.0

    def push(self, values: Rows) -> Floats:
        """Take the next samples, which must be finite, and return the sum after each."""
        sums = _fading_sums(values, self._kept, self._last)
        if len(sums):
            self._last = float(sums[-1])
        return sums


def _fading_sums(values: Rows, kept: float, last: float) -> Floats:
    """One matrix sums up each row of the values. What the rows pass on is a fading sum again."""
    count, matrix = len(values), _fading_matrix(kept)
    rows = np.concatenate((values, np.zeros(-count % len(matrix)))).reshape(-1, len(matrix))
    rows[:1, 0] += kept * last
    if len(rows) > 1:
        rows[1:, 0] += kept * _fading_sums(rows[:-1] @ matrix[:, -1], kept ** len(matrix), 0.0)
    sums: Floats = (rows @ matrix).ravel()[:count]
    return sums


@lru_cache(maxsize=64)
def _fading_matrix(kept: float) -> Floats:
    places = np.arange(OUTPUTS_AT_ONCE)
    matrix: Floats = np.triu(kept ** np.abs(places - places[:, None]))
    matrix[matrix < 1e-30] = 0.0  # so that no product is slowed by being nearly nothing
    return matrix


class FadingMean:
    """An exponential moving average that starts from zero. Its time constant is in samples."""

    def __init__(self, time_constant: float) -> None:
        self._kept = math.exp(-1 / time_constant)
        self._sum = FadingSum(self._kept)

    def push(self, values: Rows) -> Floats:
        """Take the next samples, and return the average after each."""
        return self._sum.push(values) * (1 - self._kept)


class Taps:
    """A filter's taps. A long signal meets them as a matrix, which is three times as fast."""

    def __init__(self, taps: Floats) -> None:
        self._taps = taps
        self._matrix = np.zeros((len(taps) - 1 + OUTPUTS_AT_ONCE, OUTPUTS_AT_ONCE))
        for output in range(OUTPUTS_AT_ONCE):
            self._matrix[output : output + len(taps), output] = taps

    def __len__(self) -> int:
        return len(self._taps)

    def apply(self, values: Rows) -> Floats:
        """Correlate with the taps, wherever they fit inside `values`, which are no fewer."""
        count = len(values) - len(self) + 1
        if count < OUTPUTS_AT_ONCE**2:
            return np.asarray(np.correlate(values, self._taps), np.float64)
        known = np.concatenate((values, np.zeros(OUTPUTS_AT_ONCE - 1)))
        unknown = np.flatnonzero(np.isnan(values))
        known[unknown] = 0.0  # or the matrix's zeros would spread them
        windows = sliding_window_view(known, len(self._matrix))[::OUTPUTS_AT_ONCE]
        rows = np.empty((len(windows), OUTPUTS_AT_ONCE))
        for part in (slice(i, i + WINDOWS_AT_ONCE) for i in range(0, len(rows), WINDOWS_AT_ONCE)):
            np.matmul(windows[part].copy(), self._matrix, out=rows[part])
        filtered = rows.ravel()[:count]
        for run in np.split(unknown, np.flatnonzero(np.diff(unknown) > len(self)) + 1):
            if len(run):
                filtered[max(run[0] - len(self) + 1, 0) : run[-1] + 1] = np.nan
        return filtered


def interpolate(values: Rows, positions: Floats) -> Floats:
    """Read `values` between samples. Each position needs two samples on either side."""
    whole = positions.astype(np.int64).ravel()
    part = positions.ravel() - whole
    terms = _CUBIC @ values.take(_NEIGHBOURS[:, None] + whole)
    result: Floats = terms[0] + part * (terms[1] + part * (terms[2] + part * terms[3]))
    return result.reshape(positions.shape)


def cut_around(values: Rows, positions: Floats, offsets: Ints) -> Floats:
    """As `interpolate`, for a row of consecutive offsets from each position. NaN becomes zero."""
    whole = positions.astype(np.int64)[..., None]
    weights = (positions[..., None] - whole) ** np.arange(len(_NEIGHBOURS)) @ _CUBIC
    neighbours = values.take(whole[..., None] + (_NEIGHBOURS[:, None] + offsets))
    rows: Floats = (weights[..., None, :] @ neighbours)[..., 0, :]
    rows[np.isnan(rows)] = 0.0
    return rows
