"""Gromer's detector: a QRS is a local maximum within a band around the usual height."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_processing.heart.detectors.amplitude import AmplitudeDetector

BAND = (0.7, 1.2)
WINDOW_S = 2.0  # holds a beat of the slowest heart
MAXIMA = 10
STRIDE_S = 1.0  # from one window to the next


class PeakBandDetector(AmplitudeDetector):
    """Takes maxima of 70 to 120 % of the median of ten windows' maxima, at least 0.3 s apart.

    Departures from Gromer et al. (2019):
    - The window is 2 s, for the paper's 400 samples at a rate that it doesn't give.
    - The ten maxima are a second apart. The paper takes one each sample, so
      that its median would hardly resist an outlier.
    - The lead is band-passed and rectified. The paper filters without saying how, and leaves
      polarity to a second, reversed channel.
    - A maximum must be the largest within 0.18 s, and not only above its two neighbours.
    - Times are refined below one sample, and a beat has a confidence, from how far it stands out
      and how steady the last beats were.
    """

    memory_s = WINDOW_S + (MAXIMA - 1) * STRIDE_S

    def height_band(self, signal: Floats) -> tuple[float, float]:
        stride = round(STRIDE_S * self.rate_hz)
        newest_first = np.nan_to_num(np.abs(signal[::-1]))
        pieces = np.maximum.reduceat(newest_first, np.arange(0, len(signal), stride)).tolist()
        width = round(WINDOW_S / STRIDE_S)
        starts = range(min(max(len(pieces) - width + 1, 1), MAXIMA))
        maxima = [top for start in starts if (top := max(pieces[start : start + width]))]
        reference = float(np.median(maxima)) if maxima else math.nan
        return BAND[0] * reference, BAND[1] * reference
