"""Taking out a drift so steep that the wave would never turn."""

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import SlidingWindows
from ecg_processing.ventilation.grid import GRID_HZ
from ecg_processing.ventilation.spectrum import BREATHING, HZ, Spectra

PERIODS = 2
LIMITS_S = (6, 16)
TOLERATED = 0.12  # of the steps' own spread


class DriftRemover:
    """The mean step over whole breaths is drift.

    A little of it is left in, since uneven breaths have a mean too, and taking that out would
    distort them as a high-pass filter does.
    """

    def __init__(self) -> None:
        length = LIMITS_S[1] * GRID_HZ
        self._steps = SlidingWindows(length, GRID_HZ)
        self._ages = np.arange(length, 0, -1)

    def level(self, raw: Floats, smoothed: Floats, spectra: Spectra) -> Floats:
        """The smoothed steps less the drift, which the raw ones show sooner."""
        # Unlike the spectra's own rate, this one isn't drawn to the drift.
        hz = HZ[BREATHING][(spectra.steady[:, BREATHING] / np.sqrt(HZ[BREATHING])).argmax(axis=1)]
        span_s = np.clip(PERIODS / hz, *LIMITS_S)
        cells = np.rint(span_s * GRID_HZ)[:, None]
        weights = (self._ages <= cells) / cells
        windows = self._steps.windows(raw.ravel())
        drift = np.sum(weights * windows, axis=1, keepdims=True)
        spread = np.sqrt(np.sum(weights * (windows - drift) ** 2, axis=1, keepdims=True))
        levelled: Floats = smoothed - drift + drift.clip(-TOLERATED * spread, TOLERATED * spread)
        return levelled
