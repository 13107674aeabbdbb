"""Small pieces of signal processing that the heart's and the breathing's code share.

They use NumPy alone: importing SciPy's filters would cost every process 20 to 70 MB.
"""

import math

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import Rows

TAPS_AT_ONCE = 8  # NumPy has a much faster loop for so few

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
        # The sum is taken in parts, so that dividing by the fading can't overflow.
        part_length = min(math.ceil(-100 / math.log(kept)), 8192)
        self._fading = kept ** np.arange(1, part_length + 1)
        self._last = 0.0

    def push(self, values: Rows) -> Floats:
        """Take the next samples, which must be finite, and return the sum after each."""
        sums = np.empty(len(values))
        for start in range(0, len(values), len(self._fading)):
            part = values[start : start + len(self._fading)]
            fading, end = self._fading[: len(part)], start + len(part)
            sums[start:end] = (self._last + (part / fading).cumsum()) * fading
            self._last = sums[end - 1]
        return sums


class FadingMean:
    """An exponential moving average that starts from zero. Its time constant is in samples."""

    def __init__(self, time_constant: float) -> None:
        self._kept = math.exp(-1 / time_constant)
        self._sum = FadingSum(self._kept)

    def push(self, values: Rows) -> Floats:
        """Take the next samples, and return the average after each."""
        return self._sum.push(values) * (1 - self._kept)


def apply_taps(taps: Floats, values: Rows) -> Floats:
    """Correlate with the taps, wherever they fit inside `values`, which are no fewer."""
    filtered = np.zeros(len(values) - len(taps) + 1)
    for start in range(0, len(taps), TAPS_AT_ONCE):
        some = taps[start : start + TAPS_AT_ONCE]
        filtered += np.correlate(values[start:], some)[: len(filtered)]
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
