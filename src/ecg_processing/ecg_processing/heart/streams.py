"""Small pieces of signal processing whose results don't depend on how a stream is cut."""

from functools import lru_cache

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import Rows

# Turns four neighbouring samples into the coefficients of the cubic through them.
_NEIGHBOURS = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))
# Measured: between these sizes, two matrix products are quicker than np.convolve.
_LONG_SIGNAL = 2000
_PRODUCT_TAPS = range(12, 130)


class FadingMean:
    """An exponential moving average down each column, starting from zero."""

    def __init__(self, time_constant: float) -> None:
        self._rate = 1 / time_constant
        self._last: Floats | float = 0.0

    def push(self, rows: Rows) -> Floats:
        """Take at least one row, and under 500 time constants of them, past which it overflows."""
        growth, decay = _growth_and_decay(self._rate, len(rows))
        means: Floats = rows * growth
        means[0] += self._last
        means.cumsum(axis=0, out=means)
        means *= decay
        self._last = means[-1].copy()
        return means


@lru_cache(maxsize=16)
def _growth_and_decay(rate: float, count: int) -> tuple[Floats, Floats]:
    growth = np.exp(rate * np.arange(1, count + 1))[:, None]
    return -np.expm1(-rate) * growth, 1 / growth


class Convolution:
    """Gives what `np.convolve(values, taps, "valid")` does, and sooner for a long signal."""

    def __init__(self, taps: Floats) -> None:
        self._taps = taps

    def __call__(self, values: Rows) -> Floats:
        width = len(self._taps) - 1
        is_long = len(values) > _LONG_SIGNAL and len(self._taps) in _PRODUCT_TAPS
        if not is_long or np.isnan(values.sum()):  # a product would spread NaN too far
            return np.asarray(np.convolve(values, self._taps, "valid"), np.float64)
        rows = np.concatenate((values, np.zeros(-len(values) % width))).reshape(-1, width)
        own, following = _toeplitz_halves(self._taps.tobytes())
        result: Floats = rows[:-1] @ own
        result += rows[1:] @ following
        return result.ravel()[: len(values) - width]


@lru_cache(maxsize=8)
def _toeplitz_halves(taps: bytes) -> tuple[Floats, Floats]:
    """What a row of samples, and the row after it, add to a row of the result."""
    reverse = np.frombuffer(taps)[::-1]
    width = len(reverse) - 1
    lags = np.arange(2 * width)[:, None] - np.arange(width)
    matrix = np.where((lags >= 0) & (lags <= width), reverse.take(lags, mode="clip"), 0.0)
    return matrix[:width], matrix[width:]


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
