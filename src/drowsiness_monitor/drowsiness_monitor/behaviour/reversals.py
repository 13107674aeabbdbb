"""Steering wheel reversals, as Markkula and Engström (2006) and SAE J2944 define them."""

import numpy as np
from scipy import signal

from drowsiness_monitor.context.frames import FRAME_HZ, bridged
from ecg_common.arrays import Floats

# From the paper.
CUTOFF_HZ = 0.6
FILTER_ORDER = 2
_LOWPASS = signal.butter(FILTER_ORDER, CUTOFF_HZ, fs=FRAME_HZ, output="sos")


def reversals(angle_deg: Floats, gap_deg: float) -> Floats:
    """1 in each frame where a reversal ends, 0 in the others, and NaN where the angle is."""
    unknown = np.isnan(angle_deg)
    if unknown.all():
        return angle_deg
    smooth_deg = signal.sosfiltfilt(_LOWPASS, bridged(angle_deg))
    direction = np.sign(np.diff(smooth_deg))
    stationary = [0, *(np.flatnonzero(direction[1:] != direction[:-1]) + 1).tolist()]
    counts = np.zeros(len(angle_deg))
    counts[_rises(smooth_deg, stationary, gap_deg)] = 1
    counts[_rises(-smooth_deg, stationary, gap_deg)] = 1
    return np.where(unknown, np.nan, counts)


def _rises(angle_deg: Floats, stationary: list[int], gap_deg: float) -> list[int]:
    """The stationary points that lie more than the gap above the lowest since the last such."""
    ends = []
    start_deg = np.inf
    for frame in stationary:
        if angle_deg[frame] > start_deg + gap_deg:
            ends.append(frame)
            start_deg = angle_deg[frame]
        else:
            start_deg = min(start_deg, angle_deg[frame])
    return ends
