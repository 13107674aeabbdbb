"""Choi's threshold, and the height of R peaks against it."""

import math
from dataclasses import dataclass, field

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition, Context, Lead
from ecg_common.topics import ECG_FILTERED, SIGNAL_QUALITY
from ecg_processing.heart.detectors.histogram import histogram_threshold
from ecg_tools.report.collector import Collected
from ecg_tools.report.stored_wave import Piece
from ecg_tools.report.table import by_span

WINDOW_S = 60  # the paper's N
MIN_IDLE_S = 5
PEAK_REACH_S = 0.06  # either side of a beat: two leads don't peak at quite the same time
BASELINE_REACH_S = 0.2


@dataclass(frozen=True)
class Threshold:
    """As in the paper, it is set once, at idle, and then held against the whole drive."""

    height: float = math.nan
    at_idle: bool = False
    seconds: int = 0
    samples: Floats = field(default_factory=lambda: np.empty(0))  # over the baseline, R upwards


def main_lead(run: Collected) -> Lead:
    """The electrode that the table grades: the wheel, unless it was never followed."""
    leads = run.tables[SIGNAL_QUALITY]["lead"]
    return Lead.SEAT if Lead.SEAT in leads and Lead.WHEEL not in leads else Lead.WHEEL


def find_threshold(run: Collected, lead: Lead) -> Threshold:
    quality = run.tables[SIGNAL_QUALITY]
    followed = quality["lead"] == lead
    good = followed & (quality["condition"] == Condition.GOOD)
    idle = good & (by_span(run.spans, quality["time_s"] - 0.5) == Context.IDLE)
    at_idle = bool(idle.sum() >= MIN_IDLE_S)
    noisy = followed & (quality["condition"] == Condition.NOISY)
    chosen: Bools = idle if at_idle else good if good.sum() >= MIN_IDLE_S else good | noisy
    ends_s = quality["time_s"][chosen][:WINDOW_S]

    parts, period_s = [np.empty(0)], math.nan
    for piece in run.waves[ECG_FILTERED]:
        if ((ends_s > piece.time_s) & (ends_s - 1 < piece.end_s)).any():
            times_s = piece.time_s + piece.period_s * np.arange(piece.count)
            parts.append(piece.samples()[np.isin(np.ceil(times_s), np.round(ends_s))])
            period_s = piece.period_s
    samples = np.concatenate(parts)
    samples = samples[np.isfinite(samples)]
    if not len(samples):
        return Threshold()
    height = histogram_threshold(samples, 1 / period_s)
    samples -= np.median(samples)
    upwards = samples if np.percentile(samples, [0.5, 99.5]).sum() >= 0 else -samples
    return Threshold(height, at_idle, len(ends_s), upwards)


def peak_heights(pieces: list[Piece], times_s: Floats) -> Floats:
    """How far the ECG stands from its local baseline at each of these sorted times.

    This looks at the waveform and not at what a detector made of it. 0 where there is no signal.
    """
    heights = np.zeros(len(times_s))
    for piece in pieces:
        # A peak at the edge of a piece is seen from both sides, and the higher view counts.
        reach_s = (piece.time_s - PEAK_REACH_S, piece.end_s + PEAK_REACH_S)
        first, last = np.searchsorted(times_s, reach_s)
        if first == last:
            continue
        reach, near = (round(s / piece.period_s) for s in (BASELINE_REACH_S, PEAK_REACH_S))
        centres = np.rint((times_s[first:last] - piece.time_s) / piece.period_s).astype(int)
        padded = np.pad(np.nan_to_num(piece.samples()), 2 * reach + 1)
        windows = padded[centres[:, None] + reach + 1 + np.arange(2 * reach + 1)]
        peaks = windows[:, reach - near : reach + near + 1] - np.median(windows, axis=1)[:, None]
        heights[first:last] = np.maximum(heights[first:last], np.abs(peaks).max(axis=1))
    return heights
