"""Choi's detector: a threshold just above where the ECG's samples crowd together."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_processing.heart.detectors.amplitude import AmplitudeDetector

WINDOW_S = 60.0
CYCLE_S = 2.0  # holds an R peak of the slowest heart
BINS = 25  # from the baseline to the usual R peak
DENSE = 2.0  # a crowded bin, against the usual one on the R wave's flank
HIGHEST_EDGE = 0.5  # of the usual R peak
MARGIN = 0.3  # of the way from the dense region's edge to the usual R peak


def histogram_threshold(filtered: Floats, rate_hz: float) -> float:
    """Choi's threshold for a window of filtered ECG, in which NaN samples are ignored.

    It is a height above the baseline in the R peaks' direction, as `Beat.amplitude` is, and NaN
    for a window with under two seconds of signal.
    """
    known = filtered[~np.isnan(filtered)]
    cycle = round(CYCLE_S * rate_hz)
    if len(known) < cycle:
        return math.nan
    heights = known - np.median(known[:: math.ceil(rate_hz / 100)])
    cycles = heights[len(heights) % cycle :].reshape(-1, cycle)
    up, down = float(np.median(cycles.max(axis=1))), -float(np.median(cycles.min(axis=1)))
    peak = max(up, down)
    if not peak > 0:
        return math.nan
    shares = heights / (up if up >= down else -down)
    counts = np.bincount((shares[(shares > 0) & (shares < 1)] * BINS).astype(int), minlength=BINS)
    flank = max(float(np.median(counts[BINS // 2 :])), 1.0)
    dense = np.flatnonzero(counts[: round(HIGHEST_EDGE * BINS)] > DENSE * flank)
    edge = (int(dense.max(initial=0)) + 1) / BINS
    return peak * (edge + MARGIN * (1 - edge))


class HistogramDetector(AmplitudeDetector):
    """Takes maxima above the dense region (baseline, P and T) of the last minute's histogram.

    Departures from Choi, Lee and Kong (2018):
    - The paper sets one threshold from a minute at idle. Here the minute slides, and the threshold
      is renewed each second. In the first two seconds it is half of the largest height so far.
    - It gives neither the dense region's edge nor the margin: see the constants above.
    - The lead is band-passed and rectified, so polarity and a tall T wave don't matter.
    - A maximum must be the largest within 0.18 s, and come 0.3 s after the last beat.
    - Times are refined below one sample, and a beat has a confidence, from how far it stands out
      and how steady the last beats were.
    """

    memory_s = WINDOW_S

    def height_band(self, signal: Floats) -> tuple[float, float]:
        threshold = histogram_threshold(signal, self.rate_hz)
        if math.isnan(threshold):
            threshold = float(np.nanmax(np.abs(signal))) / 2
        return threshold, math.inf
