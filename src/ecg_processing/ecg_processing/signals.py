"""Small pieces of signal processing that the heart's and the breathing's code share."""

import math

import numpy as np
from scipy import ndimage, signal

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import Rows

# Turns four neighbouring samples into the coefficients of the cubic through them.
_NEIGHBOURS = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))


def ramp(value: float, low: float, high: float) -> float:
    """A score that runs in a straight line from 0 at `low` to 1 at `high`, and stays there."""
    score = (value - low) / (high - low)
    if score >= 1:
        return 1.0
    return 0.0 if score <= 0 else score


class FadingMean:
    """An exponential moving average along the last axis of a stream, starting from zero."""

    def __init__(self, time_constant: float, *leading_shape: int) -> None:
        """The time constant is in samples."""
        self._kept = math.exp(-1 / time_constant)
        self._state = np.zeros((*leading_shape, 1))

    def push(self, values: Rows) -> Floats:
        """Take at least one sample, and return the average after each."""
        means: Floats
        means, self._state = signal.lfilter(
            [1 - self._kept], [1, -self._kept], values, zi=self._state
        )
        return means


def apply_symmetric(taps: Floats, values: Rows) -> Floats:
    """Filter with an odd number of symmetric taps, wherever they fit inside `values`."""
    reach = len(taps) // 2
    filtered: Floats = ndimage.correlate1d(values, taps, output=np.float64)[reach:-reach]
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
