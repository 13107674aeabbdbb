"""Finding the offset and the drift between two devices' clocks, from the beats that both saw.

No two stretches of a heart's intervals are alike. So each window of our beats is slid along the
reference's beats to where its intervals fit best, and a line is drawn through those offsets.
"""

import math
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats

# All judged.
WINDOW_BEATS = 24
VOTING_WINDOWS = 24  # these are spread over the run, and propose the line
NEAR_S = 60.0  # offsets up to this are tried first, as that is much quicker than trying all
MAX_DRIFT = 0.005  # a ceramic resonator's; a crystal's is a fiftieth of it
AGREEING_S = 0.1  # two offsets this close are the same
MAX_INTERVAL_ERROR_S = 0.05  # a larger error counts as this, so that a false beat weighs little
MAX_MEDIAN_ERROR_S = 0.025  # of a beat's time, once the clocks are aligned
OVERLAP_S = 1.5  # a beat of ours with no reference beat this near lies outside the reference
ENOUGH_BEATS = 60
MIN_BEATS = 10


class Alignment(NamedTuple):
    """At `start_s` on the run's clock, the reference's clock is `offset_s` ahead of it."""

    start_s: float
    offset_s: float = 0.0
    drift: float = 0.0  # what the reference's clock gains in each second

    def to_reference(self, times_s: Floats) -> Floats:
        """What the reference's clock showed at these times of the run."""
        return times_s + self.offset_s + self.drift * (times_s - self.start_s)

    def to_run(self, reference_s: Floats) -> Floats:
        """The run's time at these readings of the reference's clock."""
        return self.start_s + (reference_s - self.start_s - self.offset_s) / (1 + self.drift)


class AlignmentError(Exception):
    """The two series of beats can't be put on one clock. Its text says why."""


class _Match(NamedTuple):
    """Where one window of our beats fits the reference best."""

    time_s: float
    offset_s: float
    is_clear: bool  # no other place fits nearly as well


def find_alignment(beats_s: Floats, reference_s: Floats, start_s: float) -> Alignment:
    """Align two sorted series of one heart's beats. Either may have gaps and some false beats."""
    if min(len(beats_s), len(reference_s)) < MIN_BEATS:
        raise AlignmentError("there are too few trusted beats to compare")
    windows = np.array_split(beats_s, max(len(beats_s) // WINDOW_BEATS, 1))
    voters = windows[:: math.ceil(len(windows) / VOTING_WINDOWS)]
    as_stamped = _refined(Alignment(start_s), beats_s, reference_s)
    stamps_fit = _fits(as_stamped, beats_s, reference_s)
    # A lead that was on the run's clock all along moves only for a clearly better fit.
    to_beat = 0.9 * _misfit(as_stamped, beats_s, reference_s) if stamps_fit else math.inf
    for reach_s in (NEAR_S, math.inf):
        matches = [_best_match(window, reference_s, 0.0, reach_s) for window in voters]
        voted = _refined(_line_through(matches, start_s), beats_s, reference_s)
        best = voted if _misfit(voted, beats_s, reference_s) < to_beat else as_stamped
        _check_for_steps(best, windows, reference_s)
        if _fits(best, beats_s, reference_s) and _is_unique(best, beats_s, reference_s):
            return best
    # A paced heart fits at any whole number of beats, so its stamps are all there is to go by.
    if stamps_fit:
        return as_stamped
    raise AlignmentError("no offset and drift make the two series of beats agree")


def _nearest(reference_s: Floats, times_s: Floats) -> Floats:
    """The time from each of `times_s`, an array of any shape, to the nearest reference beat."""
    after = np.clip(np.searchsorted(reference_s, times_s), 1, len(reference_s) - 1)
    back_s, on_s = reference_s[after - 1] - times_s, reference_s[after] - times_s
    return np.where(np.abs(back_s) < np.abs(on_s), back_s, on_s)


def _interval_error_s(errors_s: Floats) -> Floats:
    """The mean error of the intervals, along the last axis, given the error of each beat."""
    steps_s = np.minimum(np.abs(np.diff(errors_s)), MAX_INTERVAL_ERROR_S)
    return np.asarray(steps_s.mean(axis=-1))


def _best_match(window_s: Floats, reference_s: Floats, around_s: float, reach_s: float) -> _Match:
    """Lay the window's middle beat on each reference beat within reach of the offset expected."""
    middle_s = float(window_s[len(window_s) // 2])
    first, last = np.searchsorted(reference_s, middle_s + around_s + np.array([-reach_s, reach_s]))
    offsets_s = reference_s[first:last] - middle_s
    if len(offsets_s) < 2:
        return _Match(middle_s, math.nan, is_clear=False)
    errors_s = _interval_error_s(_nearest(reference_s, window_s + offsets_s[:, None]))
    best, second = np.argsort(errors_s)[:2]
    return _Match(middle_s, float(offsets_s[best]), bool(errors_s[best] < errors_s[second] / 2))


def _line_through(matches: list[_Match], start_s: float) -> Alignment:
    """Of the lines through one or two of the matches, the one that most others lie on."""
    found = [match for match in matches if math.isfinite(match.offset_s)]
    lines = [Alignment(start_s, match.offset_s) for match in found]
    for one, other in combinations(found, 2):
        drift = (other.offset_s - one.offset_s) / (other.time_s - one.time_s)
        if abs(drift) <= MAX_DRIFT:
            lines.append(Alignment(start_s, one.offset_s - drift * (one.time_s - start_s), drift))
    times_s, offsets_s, is_clear = np.array(found, np.float64).reshape(-1, 3).T

    def votes(line: Alignment) -> float:
        agree = np.abs(line.to_reference(times_s) - times_s - offsets_s) < AGREEING_S
        return float(np.sum(agree * (1 + is_clear)))

    return max(lines, key=votes, default=Alignment(start_s))


def _refined(line: Alignment, beats_s: Floats, reference_s: Floats) -> Alignment:
    """Fit the line to all the beats that it pairs, and then to those that it pairs closely."""
    for tolerance_s in (AGREEING_S, AGREEING_S, MAX_MEDIAN_ERROR_S):
        errors_s = _nearest(reference_s, line.to_reference(beats_s))
        paired = np.abs(errors_s) < tolerance_s
        if paired.sum() < MIN_BEATS:
            break
        drift, offset_s = np.polyfit(beats_s[paired] - line.start_s, errors_s[paired], 1).tolist()
        line = Alignment(line.start_s, line.offset_s + offset_s, line.drift + drift)
    return line


def _errors_in_overlap_s(line: Alignment, beats_s: Floats, reference_s: Floats) -> Floats:
    errors_s = _nearest(reference_s, line.to_reference(beats_s))
    return errors_s[np.abs(errors_s) < OVERLAP_S]


def _misfit(line: Alignment, beats_s: Floats, reference_s: Floats) -> float:
    errors_s = _errors_in_overlap_s(line, beats_s, reference_s)
    return float(_interval_error_s(errors_s)) if len(errors_s) >= MIN_BEATS else math.inf


def _fits(line: Alignment, beats_s: Floats, reference_s: Floats) -> bool:
    errors_s = _errors_in_overlap_s(line, beats_s, reference_s)
    if len(errors_s) < min(ENOUGH_BEATS, 0.8 * len(beats_s), 0.8 * len(reference_s)):
        return False
    return bool(np.median(np.abs(errors_s)) < MAX_MEDIAN_ERROR_S and abs(line.drift) <= MAX_DRIFT)


def _is_unique(line: Alignment, beats_s: Floats, reference_s: Floats) -> bool:
    """Whether the intervals fit better, by more than chance, than they do one beat further on."""
    one_beat_on = line._replace(offset_s=line.offset_s + float(np.median(np.diff(reference_s))))
    count = len(_errors_in_overlap_s(line, beats_s, reference_s))
    share = max(1 - 4 / math.sqrt(count), 0.5)
    return _misfit(line, beats_s, reference_s) < share * _misfit(one_beat_on, beats_s, reference_s)


def _check_for_steps(line: Alignment, windows: list[Floats], reference_s: Floats) -> None:
    """Refuse a clock that jumps, since the beats beyond the jump would all count as wrong."""
    departures_s = []
    for window_s in windows:
        expected_s = float(np.mean(line.to_reference(window_s) - window_s))
        match = _best_match(window_s, reference_s, expected_s, NEAR_S)
        if match.is_clear:
            departures_s.append(match.offset_s - expected_s)
    # One window may fit elsewhere by chance, but not two in a row at the same offset.
    confirmed_s = [a for a, b in pairwise(departures_s) if abs(a - b) < AGREEING_S / 2]
    on_line = [abs(departure_s) < AGREEING_S for departure_s in confirmed_s]
    if any(on_line) and not all(on_line):
        step_s = max(map(abs, confirmed_s))
        raise AlignmentError(f"one of the two clocks jumps by {step_s:.1f} s during the run")
