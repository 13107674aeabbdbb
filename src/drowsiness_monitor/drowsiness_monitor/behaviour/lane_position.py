"""The standard deviation of lane position (SDLP)."""

import numpy as np

from ecg_common.arrays import Floats

# Passing a cyclist, or a camera that follows the wrong line, would swell minutes of the figure.
EXCURSION_SIGMAS = 3.0  # chosen on drivers D1 to D3 of UAH-DriveSet
MIN_EXCURSION_M = 0.5  # judged
SIGMAS_PER_MEDIAN_DEVIATION = 1.4826


def sdlp_m(offsets_m: Floats) -> float:
    """Without brief excursions far beyond the rest of the lane keeping."""
    away_m = np.abs(offsets_m - np.median(offsets_m))
    sigma_m = SIGMAS_PER_MEDIAN_DEVIATION * float(np.median(away_m))
    usual = away_m <= max(EXCURSION_SIGMAS * sigma_m, MIN_EXCURSION_M)
    return float(np.std(offsets_m[usual], ddof=1))
