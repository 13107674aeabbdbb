"""Weaving: how much the car's heading keeps swaying, at the pace of slow corrections."""

import numpy as np

from drowsiness_monitor.context.sway import sway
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
    amplitude = sway(yaw_rate, SWAY_HZ, FILTER_S)
    scale = (speed_mps / REFERENCE_SPEED_MPS) ** SPEED_EXPONENT
    scaled: Floats = np.degrees(amplitude) * scale
    return scaled


def weaving(sways_deg_s: Floats) -> float:
    return float(np.quantile(sways_deg_s, CALM_QUANTILE))
