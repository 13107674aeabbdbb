"""The places where the first network sees a possible R peak, and how they lie to one another.

Arrays may have leading axes, for groups of candidates or for the batches of training.
"""

import math

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.buffers import Rows
from ecg_processing.signals import cut_around

# All judged, and fixed by the weights that were trained with them.
LEAST_CHANCE = 0.01
# A peak is taken from the first frame in which it is this old; frames are 33 ms apart.
RIPE_S = 0.228
OLDEST_PEAK_S = 0.272  # bounds the latency: a peak that seems a little older is moved to this age
OVERDUE_S = 0.285
WAVE_OFFSETS = np.arange(-12, 24)  # slope samples from the peak: 0.1 s before to 0.2 s after

REMEMBERED = 48  # earlier candidates that each is compared with
FADING_S = 8.0
LAG_BINS = 44
LAG_RANGE_S = (0.12, 2.8)
AHEAD_S = 0.13  # a beat that is due this much later speaks against one now

_BINS_PER_LOG = (LAG_BINS - 2) / math.log(LAG_RANGE_S[1] / LAG_RANGE_S[0])


def is_ripe(chances: Rows, ages_s: Rows) -> Bools:
    """Which frames show a possible peak. The first of each run of them is a candidate."""
    ripe: Bools = (chances > LEAST_CHANCE) & (ages_s >= RIPE_S) & (ages_s < OVERDUE_S)
    return ripe


def cut_waves(slope: Rows, positions: Floats) -> tuple[Rows, Floats]:
    """Return the slope around each position, scaled to length one, and the log of its size."""
    waves = cut_around(slope, positions, WAVE_OFFSETS)
    sizes = np.sqrt((waves**2).sum(axis=-1, keepdims=True) + 1e-250)
    return (waves / sizes).astype(np.float32), np.log(sizes)


class Lags:
    """The times from each of the newest candidates back to those before it."""

    def __init__(self, times_s: Rows, newest: int) -> None:
        order = np.arange(times_s.shape[-1])
        places_back = order[-newest:, None] - order
        remembered = (places_back > 0) & (places_back <= REMEMBERED)
        lags_s = (times_s[..., -newest:, None] - times_s[..., None, :]).astype(np.float32)
        # How much each earlier candidate still counts: (newest, all). None fades to a denormal.
        recent = remembered & (lags_s < 5 * FADING_S)
        self.fading: Rows = recent * np.exp(np.clip(lags_s, 0, 5 * FADING_S) / -FADING_S)

        near = np.flatnonzero(remembered & (lags_s < LAG_RANGE_S[1]))
        later, earlier = np.divmod(near, len(order))
        self._earlier = earlier + later // newest * len(order)
        near_s = np.clip(lags_s.ravel()[near] + np.array([[0.0], [AHEAD_S]]), *LAG_RANGE_S)
        self._upper_share, bins = np.modf(np.log(near_s / LAG_RANGE_S[0]) * _BINS_PER_LOG)
        self._shape = (2, *lags_s.shape[:-1], LAG_BINS)
        self._cells = bins.astype(np.int64) + later * LAG_BINS
        self._cells[1] += math.prod(self._shape[1:])

    def profiles(self, beliefs: Rows) -> Rows:
        """How much of a beat lies at each lag behind each candidate, and behind AHEAD_S later."""
        weights = beliefs.ravel()[self._earlier]
        upper = weights * self._upper_share
        cells, size = self._cells.ravel(), math.prod(self._shape)
        profiles = np.bincount(cells, (weights - upper).ravel(), size)
        profiles = profiles + np.bincount(cells + 1, upper.ravel(), size)
        return profiles.reshape(self._shape).astype(np.float32)
