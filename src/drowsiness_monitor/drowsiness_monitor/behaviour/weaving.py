"""Weaving: how much the car's heading keeps swaying, at the pace of slow corrections."""

from functools import cache

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, Values
from ecg_common.arrays import Floats

# These were chosen on drivers D1 to D3 of UAH-DriveSet.
# The filter passes 0.1 to 0.3 Hz. The road's bends are slower, and brisk steering is faster.
SWAY_HZ = 0.2
FILTER_S = 10
# Manoeuvres are brief and weaving goes on, so it shows in the calmer moments.
CALM_QUANTILE = 0.35
# A faster driver keeps neither yaw rate nor sideways acceleration the same, so go halfway.
SPEED_EXPONENT = 0.5
REFERENCE_SPEED_MPS = 25.0


def sway_deg_s(yaw_rate: Floats, speed_mps: Floats) -> Floats:
    """The amplitude of the yaw rate's sway around each frame; NaN near a gap."""
    amplitude = np.abs(np.convolve(yaw_rate, _kernel(), "same"))
    scale = (speed_mps / REFERENCE_SPEED_MPS) ** SPEED_EXPONENT
    sway: Floats = np.degrees(amplitude) * scale
    return sway


def weaving(sways_deg_s: Floats) -> float:
    return float(np.quantile(sways_deg_s, CALM_QUANTILE))


@cache
def _kernel() -> Values:
    """A complex wave in a Hann window, blind to a steady curve and to a steadily tightening one."""
    times_s = np.linspace(-FILTER_S / 2, FILTER_S / 2, FILTER_S * FRAME_HZ + 1)
    window = np.hanning(len(times_s))
    wave = np.exp(2j * np.pi * SWAY_HZ * times_s)
    trend = np.polyval(np.polyfit(times_s, wave, 1, w=np.sqrt(window)), times_s)
    kernel = window * (wave - trend)
    gain = abs(kernel @ wave.conj()) / 2
    scaled: Values = kernel / gain
    return scaled
