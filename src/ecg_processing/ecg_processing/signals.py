"""Small pieces of signal processing that the heart's and the breathing's code share."""

import math

import numpy as np
from scipy import ndimage
from scipy.linalg.blas import dtbsv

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


class RecursiveFilter:
    """What `scipy.signal.lfilter([1], denominator, …)` does, for a stream that starts from zero.

    The recursion is a banded triangular system, and is solved as one. Importing scipy.signal for
    it would cost every process 70 MB and over a second.
    """

    def __init__(self, *denominator: float) -> None:
        """The first coefficient is 1."""
        self._denominator = np.array(denominator)
        self._last_outputs = np.zeros(len(denominator) - 1)

    def push(self, values: Rows) -> Floats:
        """Take the next samples, and return the output for each."""
        order = len(self._last_outputs)
        # Inputs that bring the filter from rest to where it stopped.
        lead_in = np.convolve(self._last_outputs, self._denominator)[:order]
        bands = np.tile(self._denominator, (order + len(values), 1)).T
        outputs: Floats = dtbsv(order, bands, np.concatenate((lead_in, values)), lower=1, diag=1)
        self._last_outputs = outputs[-order:].copy()
        return outputs[order:]


class FadingMean:
    """An exponential moving average that starts from zero. Its time constant is in samples."""

    def __init__(self, time_constant: float) -> None:
        self._kept = math.exp(-1 / time_constant)
        self._sum = RecursiveFilter(1, -self._kept)

    def push(self, values: Rows) -> Floats:
        """Take the next samples, and return the average after each."""
        return self._sum.push(values) * (1 - self._kept)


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
