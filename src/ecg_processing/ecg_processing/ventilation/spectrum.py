"""What the spectrum of the last seconds of impedance says, second by second."""

from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import SlidingWindows
from ecg_processing.ventilation.grid import GRID_HZ

WINDOW_S = 16
POINTS = 320
BIN_HZ = GRID_HZ / POINTS
HZ = np.arange(0, 3.6, BIN_HZ)
BREATHING = slice(*np.searchsorted(HZ, [0.06, 0.7]))
ABOVE_BREATHING = slice(*np.searchsorted(HZ, [0.75, 2.0]))
BACKGROUND = slice(BREATHING.start, ABOVE_BREATHING.stop)
# The steady spectrum is the mean of one window every few seconds, over this long.
STEADY_S = 16
STEADY_EVERY_S = 4

_TAPER = np.hanning(WINDOW_S * GRID_HZ + 2)[1:-1]
_STEP_GAIN = 2 * np.sin(np.pi * np.maximum(HZ, BIN_HZ) / GRID_HZ)
# Turns the power of the steps into the variance for each Hz of the signal itself.
_TO_DENSITY = 2 / GRID_HZ / np.sum(_TAPER**2) / _STEP_GAIN**2


class Spectra(NamedTuple):
    """One entry, or one row at HZ, for each second."""

    density: Floats  # the signal's variance for each Hz
    steady: Floats  # the steps' power, in no unit; here a random walk is flat
    breathing_hz: Floats  # rough: only good enough to choose a filter by
    noise: Floats  # RMS in the breathing band, if the noise there is as it is just above
    rhythm: Floats  # how far the breathing band's peak stands above the rest of `steady`


class SpectrumAnalyser:
    def __init__(self) -> None:
        self._steps = SlidingWindows(WINDOW_S * GRID_HZ, GRID_HZ)
        self._shares = SlidingWindows((STEADY_S + 1) * len(HZ), len(HZ))

    def analyse(self, steps: Floats) -> Spectra:
        windows = self._steps.windows(steps.ravel())
        centred = windows - windows.mean(axis=1, keepdims=True)  # a steady drift is no breath
        transform = np.fft.rfft(centred * _TAPER, POINTS)[:, : len(HZ)]
        power = transform.real**2 + transform.imag**2
        density = power * _TO_DENSITY
        breathing_hz = HZ[BREATHING][(density[:, BREATHING] * HZ[BREATHING]).argmax(axis=1)]
        # The lower quartile passes between the peaks of the ripple and of the breaths' harmonics.
        floor = _quantile(density[:, ABOVE_BREATHING], 0.25) / -np.log(0.75)
        noise = np.sqrt(floor * (HZ[BREATHING.stop] - HZ[BREATHING.start]))
        # As shares, so that a loud window counts for no more than a quiet one.
        shares = _ratio(power, power.sum(axis=1, keepdims=True))
        recent = self._shares.windows(shares.ravel()).reshape(len(steps), -1, len(HZ))
        steady = recent[:, ::STEADY_EVERY_S].sum(axis=1)
        rhythm = _ratio(steady[:, BREATHING].max(axis=1), _quantile(steady[:, BACKGROUND], 0.5))
        return Spectra(density, steady, breathing_hz, noise, rhythm)


def _quantile(rows: Floats, share: float) -> Floats:
    return np.sort(rows, axis=1)[:, int(rows.shape[1] * share)]


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.inf)
