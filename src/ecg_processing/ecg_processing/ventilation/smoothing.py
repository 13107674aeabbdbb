"""The filters that leave only breathing.

They work on steps, the differences from each tenth of a second to the next, and give the steps of
the breathing wave.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import SlidingWindows
from ecg_processing.ventilation.grid import GRID_HZ
from ecg_processing.ventilation.spectrum import BIN_HZ, BREATHING, HZ, Spectra

RIPPLE = slice(np.searchsorted(HZ, 0.74), None)
RIPPLE_MEMORY_S = 3

DRIFT_PERIODS = 2
DRIFT_SPAN_S = (6, 16)
TOLERATED_DRIFT = 0.12  # of the steps' own spread


class Smoothed(NamedTuple):
    """One row or entry for each second."""

    steps: Floats
    gain: Floats  # at the breathing rate, for depths to be corrected by
    ripple: Floats  # the RMS of what is left from above the breathing band


class Smoother(ABC):
    """A filter for the breathing band, whose output lags by `delay_s`."""

    delay_s: float

    @abstractmethod
    def smooth(self, steps: Floats, spectra: Spectra) -> Smoothed:
        """Filter a row of steps for each second, given those seconds' spectra."""


class AdaptiveSmoother(Smoother):
    """A Gaussian as wide as the present breaths allow."""

    delay_s = 1.0
    WIDTH_PER_PERIOD = 0.1
    WIDTH_LIMITS_S = (0.18, 0.4)

    def __init__(self) -> None:
        half = round(self.delay_s * GRID_HZ)
        self._offsets_s = np.arange(-half, half + 1) / GRID_HZ
        self._steps = SlidingWindows(len(self._offsets_s))
        self._waves = np.cos(2 * np.pi * np.outer(self._offsets_s, HZ[RIPPLE]))
        self._leveller = DriftRemover()
        self._ripples = SlidingWindows(RIPPLE_MEMORY_S)
        self._kernel = np.full((1, len(self._offsets_s)), 1 / len(self._offsets_s))

    def smooth(self, steps: Floats, spectra: Spectra) -> Smoothed:
        windows = self._steps.windows(steps.ravel()).reshape(*steps.shape, -1)
        width_s = np.clip(self.WIDTH_PER_PERIOD / spectra.breathing_hz, *self.WIDTH_LIMITS_S)
        kernels = np.exp(-((self._offsets_s / width_s[:, None]) ** 2) / 2)
        kernels /= kernels.sum(axis=1, keepdims=True)
        smoothed = np.einsum("sck,sk->sc", windows, kernels)
        # Cross over to the new kernel's wave, or each change would leave an offset for ever.
        change = np.diff(kernels, axis=0, prepend=self._kernel)
        smoothed[:, 0] -= np.sum(change.cumsum(axis=1) * windows[:, 0], axis=1)
        self._kernel = kernels[-1:]
        ripple = _ripple(spectra, np.einsum("sk,kf->sf", kernels, self._waves))
        gain = np.exp(-2 * (np.pi * width_s * spectra.breathing_hz) ** 2)
        levelled = self._leveller.level(steps, smoothed, spectra)
        return Smoothed(levelled, gain, self._ripples.windows(ripple).max(axis=1))


class PaperBand(Smoother):
    """Macías et al. name only the band. This is a causal second-order Butterworth filter for it."""

    delay_s = 0.0
    BAND_HZ = (0.1, 0.3)
    RESPONSE_S = 30

    def __init__(self) -> None:
        from scipy import signal  # slow to import, and the default method does without

        sections = signal.butter(2, self.BAND_HZ, "bandpass", fs=GRID_HZ, output="sos")
        self._response = signal.sosfilt(sections, signal.unit_impulse(self.RESPONSE_S * GRID_HZ))
        self._ripple_gains = np.abs(signal.sosfreqz(sections, HZ[RIPPLE], fs=GRID_HZ)[1])
        self._steps = SlidingWindows(len(self._response))

    def smooth(self, steps: Floats, spectra: Spectra) -> Smoothed:
        smoothed = np.einsum("ck,k->c", self._steps.windows(steps.ravel()), self._response[::-1])
        ripple = _ripple(spectra, self._ripple_gains)
        return Smoothed(smoothed.reshape(steps.shape), np.ones(len(steps)), ripple)


def _ripple(spectra: Spectra, gains: Floats) -> Floats:
    rms: Floats = np.sqrt(np.sum(spectra.density[:, RIPPLE] * gains**2, axis=1) * BIN_HZ)
    return rms


class DriftRemover:
    """The mean step over whole breaths is drift.

    A little of it is left in, since uneven breaths have a mean too, and taking that out would
    distort them as a high-pass filter does.
    """

    def __init__(self) -> None:
        length = DRIFT_SPAN_S[1] * GRID_HZ
        self._steps = SlidingWindows(length, GRID_HZ)
        self._ages = np.arange(length, 0, -1)

    def level(self, raw: Floats, smoothed: Floats, spectra: Spectra) -> Floats:
        """The smoothed steps less the drift, which the raw ones show sooner."""
        # Unlike the spectra's own rate, this one isn't drawn to the drift.
        hz = HZ[BREATHING][(spectra.steady[:, BREATHING] / np.sqrt(HZ[BREATHING])).argmax(axis=1)]
        span_s = np.clip(DRIFT_PERIODS / hz, *DRIFT_SPAN_S)
        cells = np.rint(span_s * GRID_HZ)[:, None]
        weights = (self._ages <= cells) / cells
        windows = self._steps.windows(raw.ravel())
        drift = np.sum(weights * windows, axis=1, keepdims=True)
        spread = np.sqrt(np.sum(weights * (windows - drift) ** 2, axis=1, keepdims=True))
        levelled: Floats = (
            smoothed - drift + drift.clip(-TOLERATED_DRIFT * spread, TOLERATED_DRIFT * spread)
        )
        return levelled
