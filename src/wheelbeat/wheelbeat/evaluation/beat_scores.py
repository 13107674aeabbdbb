"""Matching detected beats to reference beats, and the figures that follow from it."""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints

TOLERANCE_S = 0.15  # as in ANSI/AAMI EC57


class Reference(NamedTuple):
    """The labelled beats of one record."""

    times_s: Floats
    normal: Bools
    unscored_s: tuple[tuple[float, float], ...] = ()  # spans, such as flutter, that don't count

    def scores(self, times_s: Floats) -> Bools:
        """Say which of these times lie where the record is scored."""
        scored = np.ones(len(times_s), bool)
        for start, end in self.unscored_s:
            scored &= (times_s < start) | (times_s > end)
        return scored


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else math.nan


@dataclass(frozen=True)
class BeatScore:
    """How detected beats match labelled ones. Scores add up, and a share of nothing is NaN."""

    labelled: int = 0
    detected: int = 0
    matched: int = 0
    trusted: int = 0
    trusted_matched: int = 0
    intervals: int = 0  # between normal beats that were both matched
    interval_square_error_ms2: float = 0.0

    def __add__(self, other: "BeatScore") -> "BeatScore":
        return BeatScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def missed(self) -> int:
        """The number of labelled beats that weren't detected."""
        return self.labelled - self.matched

    @property
    def false(self) -> int:
        """The number of detections where no beat is labelled."""
        return self.detected - self.matched

    @property
    def sensitivity(self) -> float:
        """The percentage of labelled beats that were detected."""
        return _percent(self.matched, self.labelled)

    @property
    def precision(self) -> float:
        """The percentage of detections that are labelled beats."""
        return _percent(self.matched, self.detected)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision, in percent."""
        return _percent(2 * self.matched, self.labelled + self.detected)

    @property
    def trusted_precision(self) -> float:
        """The percentage of trusted beats that are right."""
        return _percent(self.trusted_matched, self.trusted)

    @property
    def trusted_sensitivity(self) -> float:
        """The percentage of labelled beats that were found and trusted."""
        return _percent(self.trusted_matched, self.labelled)

    @property
    def interval_error_ms(self) -> float:
        """The RMS error of the intervals between normal beats."""
        if not self.intervals:
            return math.nan
        return math.sqrt(self.interval_square_error_ms2 / self.intervals)


def match(reference_s: Floats, detected_s: Floats, tolerance_s: float = TOLERANCE_S) -> Ints:
    """Pair sorted times one to one, nearest first. Return each reference's detection, or -1."""
    first = np.searchsorted(detected_s, reference_s - tolerance_s, "left")
    counts = np.searchsorted(detected_s, reference_s + tolerance_s, "right") - first
    references = np.repeat(np.arange(len(reference_s)), counts)
    detections = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    order = np.argsort(np.abs(reference_s[references] - detected_s[detections]), kind="stable")

    partners, taken = [-1] * len(reference_s), set()
    for label, beat in zip(references[order].tolist(), detections[order].tolist(), strict=True):
        if partners[label] < 0 and beat not in taken:
            partners[label] = beat
            taken.add(beat)
    return np.array(partners, np.int64)


def score(reference: Reference, detected_s: Floats, trusted: Bools | None = None) -> BeatScore:
    """Score one record's beats, given in order of time. Without `trusted`, all of them are."""
    trusted = np.ones(len(detected_s), bool) if trusted is None else trusted
    counted = reference.scores(reference.times_s)
    labels_s, normal = reference.times_s[counted], reference.normal[counted]
    partners = match(labels_s, detected_s)
    found = partners >= 0
    scored = reference.scores(detected_s)
    scored[partners[found]] = True

    errors_ms = np.full(len(labels_s), np.nan)
    timed = found & normal
    errors_ms[timed] = 1000 * (detected_s[partners[timed]] - labels_s[timed])
    interval_errors_ms = np.diff(errors_ms)[timed[1:] & timed[:-1]]
    return BeatScore(
        labelled=len(labels_s),
        detected=int(scored.sum()),
        matched=int(found.sum()),
        trusted=int((trusted & scored).sum()),
        trusted_matched=int(trusted[partners[found]].sum()),
        intervals=len(interval_errors_ms),
        interval_square_error_ms2=float(np.sum(interval_errors_ms**2)),
    )
