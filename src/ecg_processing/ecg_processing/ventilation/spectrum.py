"""What the spectrum of the last seconds of impedance says of the breathing and of the pulse."""

from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats, Ints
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

# The paper looks above 1 Hz, but a drowsy heart is often slower than that.
CARDIAC_BAND = slice(*np.searchsorted(HZ, [0.72, 3.0]))
LOBE_BINS = 4  # half the width of a peak
SIDE_BINS = np.arange(LOBE_BINS, 16)
MIN_PROMINENCE = 9.0  # over the noise on either side
MIN_OVER_HARMONIC = 1.5
MIN_OVER_HARMONIC_IN_STEP = 5.0  # where the peak is at a multiple of the breathing rate
IN_STEP_HZ = 0.05
STRONG_HARMONICS = 4
PULSE_STEADY_S = 8
PULSE_STEADY_SHARE = 0.12


class Spectra(NamedTuple):
    """One entry, or one row at HZ, for each second."""

    density: Floats  # the signal's variance for each Hz
    steady: Floats  # the steps' power, in no unit; here a random walk is flat
    breathing_hz: Floats  # rough: only good enough to choose a filter by
    noise: Floats  # RMS in the breathing band, if the noise there is as it is just above
    rhythm: Floats  # how far the breathing band's peak stands above the rest of `steady`


class SpectrumAnalyser:
    """Takes a spectrum of the impedance at the end of each second."""

    def __init__(self) -> None:
        self._steps = SlidingWindows(WINDOW_S * GRID_HZ, GRID_HZ)
        self._shares = SlidingWindows((STEADY_S + 1) * len(HZ), len(HZ))

    def analyse(self, steps: Floats) -> Spectra:
        """Take a row of steps for each second, and return their spectra."""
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


class CardiacRate:
    """Finds the heart's rate from its ripple on the impedance."""

    def __init__(self) -> None:
        self._trail = SlidingWindows(PULSE_STEADY_S)

    def bpm(self, spectra: Spectra) -> Floats:
        """For each second; NaN unless a peak has stood out at much the same rate for a while."""
        recent = np.sort(self._trail.windows(_peak_bpm(spectra)), axis=1)
        middle = recent[:, PULSE_STEADY_S // 2]
        steady = recent[:, -1] - recent[:, 0] < PULSE_STEADY_SHARE * middle
        return np.where(steady, middle, np.nan)


def _peak_bpm(spectra: Spectra) -> Floats:
    """The strongest rhythm above breathing, or 0 if it may be noise or a breath's harmonic."""
    power = spectra.steady / np.maximum(HZ, BIN_HZ)  # tilted to favour the heart's fundamental
    rows = np.arange(len(power))[:, None]
    peak = CARDIAC_BAND.start + power[:, CARDIAC_BAND].argmax(axis=1)[:, None]
    left, top, right = power[rows, peak + np.arange(-1, 2)].T
    sides = np.concatenate([power[rows, peak - SIDE_BINS], power[rows, peak + SIDE_BINS]], 1)
    noise = np.sort(sides, axis=1)[:, len(SIDE_BINS)]
    stands_out = top > np.maximum(MIN_PROMINENCE * noise, _harmonic_bar(power, peak, spectra))
    stands_out &= (top > left) & (top > right)
    offset = (right - left) / np.where(stands_out, 2 * (2 * top - left - right), np.inf)
    return np.where(stands_out, 60 * BIN_HZ * (peak[:, 0] + offset), 0.0)


def _harmonic_bar(power: Floats, peak: Ints, spectra: Spectra) -> Floats:
    """Harmonics shrink as they rise, so the heart must top what lies a breathing rate below it."""
    breathing_hz = spectra.breathing_hz
    apart = np.rint(np.maximum(breathing_hz / BIN_HZ, LOBE_BINS + 2)).astype(int)
    below = np.maximum(peak - apart[:, None] + np.arange(-2, 3), 0)
    multiple = np.minimum(np.rint(HZ[peak[:, 0]] / breathing_hz), STRONG_HARMONICS)
    in_step = np.abs(HZ[peak[:, 0]] - multiple * breathing_hz) < IN_STEP_HZ
    bar: Floats = np.take_along_axis(power, below, axis=1).max(axis=1)
    return bar * np.where(in_step, MIN_OVER_HARMONIC_IN_STEP, MIN_OVER_HARMONIC)
