"""What the filtered lead says about each peak that a detector found."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History
from ecg_common.records import Flag, Lead
from ecg_processing.heart.detectors.base import Peak
from ecg_processing.heart.lead_buffer import LeadBuffer

# All judged. Times are from the R peak.
STEP_S = 0.008
QUIET_S = np.arange(-0.25, -0.06, STEP_S)  # the isoelectric stretch, with its P wave
SHAPE_S = np.arange(-0.06, 0.11, STEP_S)
APEX_REACH_S = 0.05
AFTER_S = 0.12  # how much filtered signal a peak needs behind it
BASELINE_POINTS = 4  # the last of the quiet ones: the PR segment

REMEMBERED = 8  # complexes that a new one is compared with
HIGHEST_SNR_DB = 80.0
TINY = 1e-280
# A beat's worth rises from nothing to full over these ranges.
SNR_RANGE_DB = (5.0, 30.0)
RECURRENCE_RANGE = (0.6, 1.0)
UNMEASURED = 0.8  # at the start, or beside a gap

_CENTRED = QUIET_S - QUIET_S.mean()
# Takes the best straight line out of a quiet stretch.
_DETREND = (
    np.eye(len(QUIET_S)) - 1 / len(QUIET_S) - np.outer(_CENTRED, _CENTRED / (_CENTRED @ _CENTRED))
)


class Detection(NamedTuple):
    """A beat as one lead shows it."""

    time_s: float
    lead: Lead
    unbroken_since_s: float  # the end of the lead's last gap
    confidence: float = 1.0
    trusted: bool = True
    amplitude: float = np.nan
    snr_db: float = np.nan
    likeness: float = np.nan  # correlation with most of the last complexes: low if it is ectopic
    recurrence: float = np.nan  # with the two most like it: low if it is an artefact
    worth: float = 1.0  # to the signal's quality: from its confidence, SNR and recurrence


class ComplexMeter:
    """Measures amplitude, SNR and shape.

    SNR is Choi's: R amplitude over noise amplitude in the isoelectric stretch, here an RMS. The
    P wave lies in that stretch, and at a high rate the T wave does too. They recur and noise
    doesn't, so the stretch is compared with the one of the beat before, where that leaves less.
    """

    def __init__(self, lead: Lead, rate_hz: float) -> None:
        self._lead = lead
        self._offsets = np.append(QUIET_S, SHAPE_S) * rate_hz
        reach = round(APEX_REACH_S * rate_hz)
        self._apex = np.arange(-reach, reach + 1)
        self._quiet = History(np.full((1, len(QUIET_S)), np.nan))
        self._shapes = History(np.full((REMEMBERED, len(SHAPE_S)), np.nan))

    def measure(self, trace: LeadBuffer, peaks: Sequence[Peak]) -> list[Detection]:
        """Measure each peak. Those that are only the step to or from a rail are left out."""
        positions, confidences, trusted = zip(*peaks, strict=True)
        indices = np.array(positions) - trace.start
        around = trace.filtered_at(indices[:, None] + self._offsets)
        quiet, shapes = around[:, : len(QUIET_S)], around[:, len(QUIET_S) :]
        apex = np.rint(indices).astype(np.int64)[:, None] + self._apex
        complexes = trace.filtered.take(apex, mode="clip")
        amplitudes = _height(complexes - quiet[:, -BASELINE_POINTS:].mean(axis=1, keepdims=True))
        ratios = amplitudes / (self._noise(quiet) + TINY)
        snrs_db = np.minimum(20 * np.log10(ratios + TINY), HIGHEST_SNR_DB)
        # The step to or from a rail can look like a QRS. A clipped R peak is too short to be NaN.
        railed = (trace.flags.take(apex, mode="clip") & Flag.CLIPPED).any(axis=1)
        railed &= np.isnan(complexes).any(axis=1)

        likenesses, recurrences = self._compare(shapes)
        worths = confidences * _score(snrs_db, SNR_RANGE_DB) * _score(recurrences, RECURRENCE_RANGE)

        rows = zip(
            trace.times_at(indices).tolist(),
            [self._lead] * len(peaks),
            _gap_ends(trace, indices),
            confidences,
            trusted,
            *(figure.tolist() for figure in (amplitudes, snrs_db, likenesses, recurrences, worths)),
            strict=True,
        )
        return list(map(Detection._make, compress(rows, (~railed).tolist())))

    def _noise(self, quiet: Floats) -> Floats:
        stretches = self._quiet.extend(quiet @ _DETREND)
        alone = (stretches[1:] ** 2).mean(axis=1)
        compared = ((stretches[1:] - stretches[:-1]) ** 2).mean(axis=1) / 2
        return np.asarray(np.sqrt(np.fmin(alone, compared)), np.float64)

    def _compare(self, shapes: Floats) -> tuple[Floats, Floats]:
        """Return each complex's likeness and recurrence: NaN until there are enough to compare."""
        slopes = shapes - shapes.mean(axis=1, keepdims=True)
        slopes /= np.sqrt((slopes**2).sum(axis=1, keepdims=True)) + TINY
        rows = np.arange(len(shapes))
        earlier = self._shapes.extend(slopes).take(rows[:, None] + np.arange(REMEMBERED), axis=0)
        best_first = -np.sort(-np.einsum("ijk,ik->ij", earlier, slopes), axis=1)
        return best_first[:, REMEMBERED // 2 - 1], best_first[:, 1]


def _score(values: Floats, limits: tuple[float, float]) -> Floats:
    return np.where(np.isnan(values), UNMEASURED, np.interp(values, limits, (0.0, 1.0)))


def _height(complexes: Floats) -> Floats:
    """The largest excursion of each row, refined by a parabola: at 125 Hz samples miss the apex."""
    sizes = np.abs(complexes)
    rows, at = np.arange(len(sizes)), sizes[:, 1:-1].argmax(axis=1) + 1
    before, top, after = sizes[rows, at - 1], sizes[rows, at], sizes[rows, at + 1]
    shift = np.clip((after - before) / (2 * np.maximum(2 * top - before - after, 0) + TINY), -1, 1)
    heights: Floats = top + shift * (after - before) / 4
    return heights


def _gap_ends(trace: LeadBuffer, indices: Floats) -> list[float]:
    """The time of the last unusable sample before each index."""
    unusable = np.flatnonzero(np.isnan(trace.filtered))
    ends_s = np.append(-np.inf, trace.times_s[unusable])
    return list(ends_s[np.searchsorted(unusable, indices)].tolist())
