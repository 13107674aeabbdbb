"""Choi's threshold, and the height of R peaks against it."""

import math
from dataclasses import dataclass, field

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition, Context, EcgBlock, Lead
from ecg_common.topics import ECG_FILTERED, SIGNAL_QUALITY
from ecg_processing.heart.complexes import ComplexMeter
from ecg_processing.heart.detectors.base import Peak
from ecg_processing.heart.detectors.histogram import histogram_threshold
from ecg_processing.heart.lead_buffer import LeadBuffer
from wheelbeat.analysis.columns import by_span
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.spans import CONTEXT_SPANS
from wheelbeat.analysis.stored_wave import WavePiece
from wheelbeat.report.r_waves import WINDOW_S

MIN_IDLE_S = 5  # judged
CARRIED_S = 0.6  # more than a beat's measurement needs to either side


@dataclass(frozen=True)
class Threshold:
    """The height that an R peak must pass. As in the paper, it is set once, at idle."""

    height: float = math.nan
    at_idle: bool = False
    seconds: int = 0
    samples: Floats = field(default_factory=lambda: np.empty(0))  # over the baseline, R upwards


def main_lead(results: Results) -> Lead:
    """The electrode that the table grades: the wheel, unless it was never followed."""
    leads = results.unreviewed[SIGNAL_QUALITY]["lead"]
    return Lead.SEAT if Lead.SEAT in leads and Lead.WHEEL not in leads else Lead.WHEEL


def find_threshold(results: Results, lead: Lead) -> Threshold:
    """Set the threshold from a minute of good signal at idle, or else from the first usable one."""
    quality = results.unreviewed[SIGNAL_QUALITY]
    followed = quality["lead"] == lead
    good = followed & (quality["condition"] == Condition.GOOD)
    idle = good & (by_span(results.tables[CONTEXT_SPANS], quality["time_s"] - 0.5) == Context.IDLE)
    at_idle = bool(idle.sum() >= MIN_IDLE_S)
    noisy = followed & (quality["condition"] == Condition.NOISY)
    chosen: Bools = idle if at_idle else good if good.sum() >= MIN_IDLE_S else good | noisy
    ends_s = quality["time_s"][chosen][:WINDOW_S]

    parts, period_s = [np.empty(0)], math.nan
    for piece in results.waves[ECG_FILTERED]:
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


def measure_peaks(pieces: list[WavePiece], times_s: Floats, lead: Lead) -> tuple[Floats, Floats]:
    """The R height and the SNR at each of these sorted times; NaN where there is no signal.

    They are measured as the heart stage does it, but also where its detector found nothing.
    """
    measures = np.full((len(times_s), 2), np.nan)
    tail, end_s = np.empty(0), -math.inf
    for piece in pieces:
        # The end of the piece before is carried over, so that a beat on the seam is seen whole.
        tail = tail if abs(piece.time_s - end_s) < 2 * piece.period_s else np.empty(0)
        samples = np.concatenate((tail, piece.samples()))
        start_s, end_s = piece.time_s - len(tail) * piece.period_s, piece.end_s
        first, last = np.searchsorted(times_s, ((start_s + piece.time_s) / 2, end_s))
        if last > first:
            trace = _trace(start_s, piece.period_s, samples)
            positions = (times_s[first:last] - start_s) / piece.period_s
            peaks = [Peak(position, 1.0, True) for position in positions.tolist()]
            seen = ComplexMeter(lead, trace.rate_hz).measure(trace, peaks)
            measures[first:last] = [(detection.amplitude, detection.snr_db) for detection in seen]
        tail = samples[-math.ceil(CARRIED_S / piece.period_s) :]
    return measures[:, 0], measures[:, 1]


def _trace(time_s: float, period_s: float, samples: Floats) -> LeadBuffer:
    flags = np.zeros(len(samples), np.uint8)
    block = EcgBlock(
        time_s, samples=samples, flags=flags, sample_period_s=period_s, nominal_rate_hz=1 / period_s
    )
    trace = LeadBuffer(block)
    trace.extend(block.times_s, flags, filtered=samples, raw=samples)
    return trace
