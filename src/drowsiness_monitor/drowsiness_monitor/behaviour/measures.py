"""The three measures of driving behaviour: weaving, lane position and steering reversals."""

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, bridged
from drowsiness_monitor.context.sway import sway
from ecg_common.arrays import Floats

# For weaving. These were chosen on drivers D1 to D3 of UAH-DriveSet.
# The filter passes 0.1 to 0.3 Hz. The road's bends are slower, and brisk steering is faster.
SWAY_HZ = 0.2
FILTER_S = 10
# Manoeuvres are brief and weaving goes on, so it shows in the calmer moments.
CALM_QUANTILE = 0.35
# A faster driver keeps neither yaw rate nor sideways acceleration the same, so go halfway.
SPEED_EXPONENT = 0.5
REFERENCE_SPEED_MPS = 25.0

# Passing a cyclist, or a camera that follows the wrong line, would swell minutes of the SDLP.
EXCURSION_SIGMAS = 3.0  # chosen on drivers D1 to D3 of UAH-DriveSet
MIN_EXCURSION_M = 0.5  # judged
SIGMAS_PER_MEDIAN_DEVIATION = 1.4826

# For reversals, from Markkula and Engström (2006), whose method SAE J2944 adopts.
CUTOFF_HZ = 0.6
FILTER_ORDER = 2


def sway_deg_s(yaw_rate: Floats, speed_mps: Floats) -> Floats:
    """The amplitude of the yaw rate's sway around each frame; NaN near a gap."""
    amplitude = sway(yaw_rate, SWAY_HZ, FILTER_S)
    scale = (speed_mps / REFERENCE_SPEED_MPS) ** SPEED_EXPONENT
    scaled: Floats = np.degrees(amplitude) * scale
    return scaled


def weaving(sways_deg_s: Floats) -> float:
    """The sway that goes on even in the calmer moments, in °/s."""
    return float(np.quantile(sways_deg_s, CALM_QUANTILE))


def sdlp_m(offsets_m: Floats) -> float:
    """The standard deviation of lane position, without brief excursions far beyond the rest."""
    away_m = np.abs(offsets_m - np.median(offsets_m))
    sigma_m = SIGMAS_PER_MEDIAN_DEVIATION * float(np.median(away_m))
    usual = away_m <= max(EXCURSION_SIGMAS * sigma_m, MIN_EXCURSION_M)
    return float(np.std(offsets_m[usual], ddof=1))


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
