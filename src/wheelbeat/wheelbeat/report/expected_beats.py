"""The beats that occurred: the denominator of every detection rate."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition
from ecg_common.topics import BEATS, ECG_FILTERED, SIGNAL_QUALITY
from wheelbeat.analysis.columns import Columns, by_second
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.stored_wave import WavePiece, samples_around
from wheelbeat.evaluation.beat_scores import TOLERANCE_S, match

# All judged.
RHYTHM_BEATS = 15  # the local interval is the median of this many
IN_RHYTHM = 0.2  # an interval this near the local one, as a share of it, fits the rhythm
HIDES_A_BEAT = 1.6  # local intervals; a gap any shorter may be a slow beat
MAX_GAP_S = 86_400.0  # anything longer is a step of the clock
LONGEST_PAUSE_S = 6.5  # of a heart whose owner is still driving
SLOPE_STEP_S = 0.008
NEAR_S = np.arange(-25, 26, dtype=np.float64) * SLOPE_STEP_S  # where a guessed beat is looked for
HIDING_SLOPE = 0.35  # of the usual QRS's steepest: noise that is any steeper may hide one
FADED_SLOPE = 8.0  # times the median slope around it: a small QRS, and no T wave


@dataclass(frozen=True)
class ExpectedBeats:
    """Every beat that the heart made, whether or not the detector found it."""

    method: str  # "reference" or "estimated"
    times_s: Floats
    found: Bools  # by our detector
    located: Bools  # the ECG at that time is the beat's own, so its height can be measured
    false_s: Floats  # detections where the reference has no beat


def beats_that_occurred(results: Results) -> ExpectedBeats:
    """Count the beats on the reference, or else estimate them, from the run's start to its end."""
    beats, quality = results.unreviewed[BEATS], results.unreviewed[SIGNAL_QUALITY]
    detected_s, pieces = beats["time_s"], results.waves[ECG_FILTERED]

    reference = results.reference
    if reference and reference.alignment:
        reference_s = reference.beats["time_s"]
        kept = reference.is_usable(reference_s)
        partners = match(reference_s, detected_s)
        false_s = np.delete(detected_s, partners[partners >= 0])
        found = partners[kept] >= 0
        # Where the signal is bad and no beat was found, whatever stands there is noise.
        located = found | (by_second(quality, "condition", reference_s[kept]) == Condition.GOOD)
        return ExpectedBeats(
            "reference", reference_s[kept], found, located, false_s[reference.is_usable(false_s)]
        )

    times_s, found = estimate(beats, (results.run.start_s, results.run.end_s))
    kept = ~_in_pauses(pieces, times_s, found)
    return ExpectedBeats("estimated", times_s[kept], found[kept], found[kept], np.empty(0))


def _in_pauses(pieces: list[WavePiece], times_s: Floats, found: Bools) -> Bools:
    """Which of the filled-in beats fall where a clean ECG shows that the heart didn't beat."""
    paused = np.zeros(len(times_s), bool)
    found_s = times_s[found]
    if not len(found_s):
        return paused
    gaps_s = np.diff([-np.inf, *found_s, np.inf])[np.searchsorted(found_s, times_s)]
    doubted = ~found & (gaps_s <= LONGEST_PAUSE_S)
    if not doubted.any():
        return paused
    guesses_s = times_s[doubted]
    before_s = found_s[np.searchsorted(found_s, guesses_s) - 1]
    slopes, slopes_before = (
        np.abs(np.diff(samples_around(pieces, at_s, NEAR_S))) for at_s in (guesses_s, before_s)
    )
    steepest = slopes.max(axis=1)
    calm = steepest < HIDING_SLOPE * slopes_before.max(axis=1)
    paused[doubted] = calm & (steepest < FADED_SLOPE * np.median(slopes, axis=1))
    return paused


def estimate(beats: Columns, ends_s: tuple[float, float]) -> tuple[Floats, Bools]:
    """The believable beats, with the gaps between them filled at the local heart rate.

    Returns their times, and which of them were detected. `ends_s` are the signal's two ends.
    """
    detected_s, trusted = beats["time_s"], beats["trusted"] > 0
    timed = trusted & (beats["interval_ms"] > 0)
    if not timed.any():
        return np.empty(0), np.empty(0, bool)
    padded_s = np.pad(beats["interval_ms"][timed] / 1000, RHYTHM_BEATS // 2 + 1, "symmetric")
    # An early beat and its pause add up to two usual intervals, even in bigeminy.
    pairs_s = (padded_s[1:-1] + padded_s[:-2]) / 2
    rhythm_s = np.median(sliding_window_view(pairs_s, RHYTHM_BEATS), axis=1)
    local_s = np.interp(detected_s, detected_s[timed], rhythm_s)

    fits = np.abs(np.diff(detected_s) / local_s[1:] - 1) < IN_RHYTHM
    sure = trusted | (np.append(fits, False) & np.append(False, fits))
    sure[np.flatnonzero(sure)[_extra_beats(detected_s[sure], local_s[sure])]] = False
    guessed_s = _fill_gaps(detected_s[sure], local_s[sure], ends_s)
    doubtful_s = detected_s[~sure]
    partners = match(guessed_s, doubtful_s)
    guessed_s[partners >= 0] = doubtful_s[partners[partners >= 0]]

    times_s = np.concatenate([detected_s[sure], guessed_s])
    found = np.concatenate([np.ones(sure.sum(), bool), partners >= 0])
    order = np.argsort(times_s)
    return times_s[order], found[order]


def _extra_beats(sure_s: Floats, local_s: Floats) -> list[int]:
    """The detections that split one interval in two, as an artefact does, in a steady rhythm.

    Where the intervals to either side are short or long too, the heart itself is out of step.
    """
    misfits = np.abs((sure_s[2:] - sure_s[:-2]) / local_s[1:-1] - 1)
    fits = np.abs(np.diff(sure_s) / local_s[1:] - 1) < IN_RHYTHM
    fits = np.pad(fits, 1, constant_values=True)
    candidates = np.flatnonzero((misfits < IN_RHYTHM) & fits[:-3] & fits[3:])
    extra: set[int] = set()
    for index in (candidates[np.argsort(misfits[candidates])] + 1).tolist():
        if not extra & {index - 1, index + 1}:  # it is judged by its neighbours, so they stay
            extra.add(index)
    return sorted(extra)


def _fill_gaps(sure_s: Floats, local_s: Floats, ends_s: tuple[float, float]) -> Floats:
    gaps_s = np.diff(sure_s)
    lengths = gaps_s / ((local_s[1:] + local_s[:-1]) / 2)
    # The pause after a premature beat makes up for it, and hides nothing.
    lengths[1:] -= np.where(lengths[:-1] < 1 - IN_RHYTHM, 1 - lengths[:-1], 0)
    guesses = [np.empty(0)]
    for gap in np.flatnonzero((lengths >= HIDES_A_BEAT) & (gaps_s < MAX_GAP_S)):
        guesses.append(np.linspace(sure_s[gap], sure_s[gap + 1], round(lengths[gap]) + 1)[1:-1])
    for side, end_s in zip((0, -1), ends_s, strict=True):
        room_s = min(abs(end_s - sure_s[side]), MAX_GAP_S) - TOLERANCE_S
        steps_s = np.arange(local_s[side], room_s, local_s[side])
        guesses.append(sure_s[side] + np.copysign(steps_s, end_s - sure_s[side]))
    return np.sort(np.concatenate(guesses))
