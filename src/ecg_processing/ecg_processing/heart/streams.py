"""Small pieces of signal processing whose results don't depend on how a stream is cut."""

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import Rows

# Turns four neighbouring samples into the coefficients of the cubic through them.
_NEIGHBOURS = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True)).T


class FadingMean:
    """An exponential moving average down each column, starting from zero."""

    def __init__(self, time_constant: float) -> None:
        self._rate = 1 / time_constant
        self._gain = -np.expm1(-self._rate)
        self._last: Floats | float = 0.0

    def push(self, rows: Rows) -> Floats:
        """Take at least one row, and under 500 time constants of them, past which it overflows."""
        growth = np.exp(self._rate * np.arange(1, len(rows) + 1))[:, None]
        means: Floats = rows * (self._gain * growth)
        means[0] += self._last
        np.cumsum(means, axis=0, out=means)
        means /= growth
        self._last = means[-1].copy()
        return means


def interpolate(values: Rows, positions: Floats) -> Floats:
    """Read `values` between samples. Each position needs two samples on either side."""
    whole = positions.astype(np.int64)
    part = positions - whole
    terms = values[whole[..., None] + _NEIGHBOURS] @ _CUBIC
    result: Floats = terms[..., 0] + part * (
        terms[..., 1] + part * (terms[..., 2] + part * terms[..., 3])
    )
    return result
