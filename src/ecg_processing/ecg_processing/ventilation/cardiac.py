"""The heart's rate, from its ripple on the impedance."""

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import SlidingWindows
from ecg_processing.ventilation.spectrum import BIN_HZ, HZ, Spectra

# The paper looks above 1 Hz, but a drowsy heart is often slower than that.
BAND = slice(*np.searchsorted(HZ, [0.72, 3.0]))
LOBE_BINS = 4  # half the width of a peak
SIDE_BINS = np.arange(LOBE_BINS, 16)
MIN_PROMINENCE = 9.0  # over the noise on either side
MIN_OVER_HARMONIC = 1.5
MIN_OVER_HARMONIC_IN_STEP = 5.0  # where the peak is at a multiple of the breathing rate
IN_STEP_HZ = 0.05
STRONG_HARMONICS = 4
STEADY_S = 8
STEADY_SHARE = 0.12


class CardiacRate:
    def __init__(self) -> None:
        self._trail = SlidingWindows(STEADY_S)

    def bpm(self, spectra: Spectra) -> Floats:
        """For each second; NaN unless a peak has stood out at much the same rate for a while."""
        recent = np.sort(self._trail.windows(_peak_bpm(spectra)), axis=1)
        middle = recent[:, STEADY_S // 2]
        steady = recent[:, -1] - recent[:, 0] < STEADY_SHARE * middle
        return np.where(steady, middle, np.nan)


def _peak_bpm(spectra: Spectra) -> Floats:
    """The strongest rhythm above breathing, or 0 if it may be noise or a breath's harmonic."""
    power = spectra.steady / np.maximum(HZ, BIN_HZ)  # tilted to favour the heart's fundamental
    rows = np.arange(len(power))[:, None]
    peak = BAND.start + power[:, BAND].argmax(axis=1)[:, None]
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
