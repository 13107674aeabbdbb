"""Steering wheel reversals, as Markkula and Engström (2006) and SAE J2944 define them."""

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, bridged
from ecg_common.arrays import Floats

# From the paper.
CUTOFF_HZ = 0.6
FILTER_ORDER = 2


def reversals(angle_deg: Floats, gap_deg: float) -> Floats:
    """1 in each frame where a reversal ends, 0 in the others, and NaN where the angle is."""
    unknown = np.isnan(angle_deg)
    if unknown.all():
        return angle_deg
    smooth_deg = _lowpassed(bridged(angle_deg))
    direction = np.sign(np.diff(smooth_deg))
    stationary = [0, *(np.flatnonzero(direction[1:] != direction[:-1]) + 1).tolist()]
    counts = np.zeros(len(angle_deg))
    counts[_rises(smooth_deg, stationary, gap_deg)] = 1
    counts[_rises(-smooth_deg, stationary, gap_deg)] = 1
    return np.where(unknown, np.nan, counts)


def _lowpassed(angle_deg: Floats) -> Floats:
    """A Butterworth filter run forwards and backwards, applied as its squared gain.

    SciPy's `sosfiltfilt` gives the same away from the ends, but importing it takes 70 MB.
    """
    mirrored = np.concatenate((angle_deg, angle_deg[::-1]))
    warped = np.tan(np.pi * np.fft.rfftfreq(len(mirrored))) / np.tan(np.pi * CUTOFF_HZ / FRAME_HZ)
    smooth: Floats = np.fft.irfft(np.fft.rfft(mirrored) / (1 + warped ** (2 * FILTER_ORDER)))
    return smooth[: len(angle_deg)]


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
