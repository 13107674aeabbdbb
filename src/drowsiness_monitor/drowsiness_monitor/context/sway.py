"""How strongly a signal swings at about one frequency."""

from functools import cache

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, Values
from ecg_common.arrays import Floats


def sway(frames: Floats, frequency_hz: float, filter_s: int) -> Floats:
    """The amplitude in the `filter_s` around each frame; NaN near a gap."""
    real, imaginary = (
        np.convolve(frames, part, "same") for part in _kernel(frequency_hz, filter_s)
    )
    amplitude: Floats = np.hypot(real, imaginary)
    return amplitude


@cache
def _kernel(frequency_hz: float, filter_s: int) -> Values:
    """A complex wave in a Hann window, blind to a steady curve and to a steadily tightening one."""
    times_s = np.linspace(-filter_s / 2, filter_s / 2, filter_s * FRAME_HZ + 1)
    window = np.hanning(len(times_s))
    wave = np.exp(2j * np.pi * frequency_hz * times_s)
    trend = np.polyval(np.polyfit(times_s, wave, 1, w=np.sqrt(window)), times_s)
    kernel = window * (wave - trend)
    gain = abs(kernel @ wave.conj()) / 2
    parts: Values = np.array([kernel.real, kernel.imag]) / gain
    return parts
