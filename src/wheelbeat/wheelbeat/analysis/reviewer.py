"""Applying a user's review to the results as they stream by."""

import math
import statistics
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ecg_common import topics
from ecg_common.records import Beat, Condition, EventKind, HeartRhythm, Hrv, RhythmKind, Ventilation
from ecg_common.topics import Item, Topic
from ecg_processing.heart.hrv import HrvWindow
from ecg_processing.heart.rhythm import LONGEST_INTERVAL_S, NORMAL_MS
from ecg_processing.heart.settings import HeartSettings
from ecg_recording.runs import Run
from wheelbeat.analysis.review_file import Review

REASON = "excluded by the review"
# All judged.
SAME_BEAT_S = 0.075  # an edit this near a detected beat is about that beat
IN_RHYTHM = 0.2  # a changed interval this near the last normal ones, as a share, is normal too
DECIDED_S = 5.0  # the heart stage has given every beat that is this old


class Reviewer:
    """Changes beats, heart rate, HRV and breathing. What the monitor decided stays as it was."""

    def __init__(self, review: Review, run: Run, settings: HeartSettings) -> None:
        self._review = review
        self._origin_s = origin_s = run.origin_s
        self._first_s = run.start_s
        self._settings = settings
        self._excluded_s = _merged(review.times_s("exclude"), origin_s)
        self._to_add_s = deque(origin_s + time_s for (time_s,) in review.times_s("add"))
        self._to_remove_s = [origin_s + time_s for (time_s,) in review.times_s("remove")]
        self._added = self._removed = self._excluded_seconds = 0
        self._window = HrvWindow(settings)
        self._changes_s: deque[float] = deque()  # of driver, which empty the window
        self._last: Beat | None = None
        self._normal_ms: deque[float] = deque(maxlen=5)
        self._to_judge = 0  # how many of the coming intervals an edit has touched
        self._broken = False  # by a gap or an exclusion since the last beat
        self._edited_s = -math.inf
        self._heard_s = -math.inf  # the last second of heart signal

    def apply(self, inputs: Sequence[Item], results: Sequence[Item]) -> list[Item]:
        """A slice's results, with the review's edits made."""
        for topic, record in inputs:
            if topic is topics.EVENTS and record.kind == EventKind.DRIVER_CHANGE:
                self._changes_s.append(record.time_s)
        # No window may hold a beat that is later than its end.
        in_order = sorted(results, key=lambda item: item[1].time_s)
        return [new for topic, record in in_order for new in self._reviewed(topic, record)]

    def finish(self) -> list[Item]:
        """The added beats that lie after the last detected one."""
        return list(self._add_until(self._heard_s + 1))

    def document(self) -> dict[str, Any]:
        """Which review was applied and what it changed, for the summary."""
        return {
            "path": str(self._review.path),
            "sha256": self._review.sha256,
            "excluded_s": self._excluded_seconds,
            "beats_added": self._added,
            "beats_removed": self._removed,
        }

    def warnings(self) -> list[str]:
        """That the review was applied, and which of its edits found nothing to change."""
        name = self._review.path.name
        found = [
            f"the review {name} was applied: {self._excluded_seconds} s excluded, beats added:"
            f" {self._added}, removed: {self._removed}"
        ]
        if self._to_remove_s:
            first_s = self._to_remove_s[0] - self._origin_s
            found.append(
                f"{name}: there was no beat to remove at {len(self._to_remove_s)} of its times,"
                f" the first at {first_s:.3f} s"
            )
        if left_out := len(self._review.times_s("add")) - self._added:
            found.append(
                f"{name}: {left_out} of its beats weren't added, as they lie outside the signal,"
                " in an excluded stretch or on another"
            )
        return found

    def _reviewed(self, topic: Topic[Any], record: Any) -> Iterator[Item]:
        time_s = record.time_s
        if topic is topics.BEATS:
            yield from self._beat(record)
        elif topic is topics.HRV:
            yield topic, self._hrv(record)
        elif topic is topics.SIGNAL_QUALITY:
            self._heard_s = time_s
            yield from self._add_until(time_s - DECIDED_S)
            excluded = self._is_excluded(time_s - 0.5)
            self._excluded_seconds += excluded
            unknown = {"quality": 0.0, "condition": Condition.UNKNOWN, "snr_db": math.nan}
            yield topic, replace(record, **unknown) if excluded else record
        elif topic is topics.HEART_RHYTHM:
            yield topic, self._rhythm(record)
        elif topic is topics.HEART_RATE and self._is_excluded(time_s - 0.5):
            yield topic, replace(record, heart_rate_bpm=math.nan, reason=REASON)
        elif topic is topics.VENTILATION and self._is_excluded(time_s - 0.5):
            yield topic, Ventilation(time_s, reason=REASON)
        elif topic is not topics.BREATHS or not self._is_excluded(time_s):
            yield topic, record

    def _rhythm(self, original: HeartRhythm) -> HeartRhythm:
        if self._is_excluded(original.time_s - 0.5):
            return HeartRhythm(original.time_s, RhythmKind.UNKNOWN, reason=REASON)
        if original.rhythm in (RhythmKind.IRREGULAR, RhythmKind.VERY_FAST):
            self._window = HrvWindow(self._settings)  # as the heart stage empties its own
        return original

    def _is_excluded(self, time_s: float) -> bool:
        return bisect_right(self._excluded_s, time_s) % 2 == 1

    def _beat(self, beat: Beat) -> Iterator[Item]:
        yield from self._add_until(beat.time_s - SAME_BEAT_S)
        removed = self._take_removal(beat.time_s)
        # A beat that is added on a detected one moves it, or confirms it.
        replaced = bool(self._to_add_s) and self._to_add_s[0] < beat.time_s + SAME_BEAT_S
        after_added = self._last is not None and self._last.time_s == self._edited_s
        self._broken |= math.isnan(beat.interval_ms) and not (after_added or replaced)
        if removed or replaced or self._is_excluded(beat.time_s):
            self._to_judge, self._edited_s = 2, beat.time_s
            yield from self._add_until(beat.time_s + SAME_BEAT_S)
        else:
            yield self._passed_on(beat)

    def _take_removal(self, time_s: float) -> bool:
        first = bisect_left(self._to_remove_s, time_s - SAME_BEAT_S)
        end = bisect_right(self._to_remove_s, time_s + SAME_BEAT_S)
        del self._to_remove_s[first:end]
        self._removed += end > first
        return end > first

    def _add_until(self, until_s: float) -> Iterator[Item]:
        while self._to_add_s and self._to_add_s[0] < until_s:
            time_s = self._to_add_s.popleft()
            earliest_s = self._last.time_s + SAME_BEAT_S if self._last else self._first_s
            if time_s >= earliest_s and not self._is_excluded(time_s):
                self._added += 1
                self._to_judge, self._edited_s = 3, time_s
                yield self._passed_on(Beat(time_s, 0, math.nan, 1.0, trusted=True, normal=False))

    def _passed_on(self, beat: Beat) -> Item:
        last, edges_s = self._last, self._excluded_s
        if last and bisect_right(edges_s, last.time_s) != bisect_right(edges_s, beat.time_s):
            self._broken = True
            self._to_judge, self._edited_s = max(self._to_judge, 1), beat.time_s
        if self._to_judge:
            self._to_judge -= 1
            beat = self._judged(beat)
        beat = replace(beat, index=last.index + 1 if last else 0)
        while self._changes_s and self._changes_s[0] <= beat.time_s:
            self._changes_s.popleft()
            self._window = HrvWindow(self._settings)
        self._window.add(beat)
        if beat.normal:
            self._normal_ms.append(beat.interval_ms)
        self._last, self._broken = beat, False
        return topics.BEATS, beat

    def _judged(self, beat: Beat) -> Beat:
        """With its interval from the beat that is now before it."""
        last = self._last
        if not last or self._broken or beat.time_s - last.time_s > LONGEST_INTERVAL_S:
            return replace(beat, interval_ms=math.nan, normal=False)
        interval_ms = 1000 * (beat.time_s - last.time_s)
        if beat.normal and abs(interval_ms - beat.interval_ms) < 0.01:
            return beat
        usual_ms = statistics.median(self._normal_ms or [interval_ms])
        fits = abs(interval_ms / usual_ms - 1) < IN_RHYTHM
        fits &= NORMAL_MS[0] <= interval_ms <= NORMAL_MS[1]
        return replace(beat, interval_ms=interval_ms, normal=fits and beat.trusted and last.trusted)

    def _hrv(self, original: Hrv) -> Hrv:
        """Measured again only while an edit lies in its windows."""
        time_s = original.time_s
        if self._is_excluded(time_s):
            return Hrv(time_s, original.window_s, 0.0, reason=REASON)
        reach_s = max(original.window_s, original.spectral_window_s) + DECIDED_S
        if time_s - self._edited_s > reach_s:
            return original
        lapsed = not self._last or time_s - self._last.time_s > DECIDED_S
        self._window.mark(time_s, lapsed)
        return self._window.take()[0]


def _merged(spans_s: Sequence[tuple[float, ...]], origin_s: float) -> list[float]:
    """The starts and ends, in turn, of sorted spans that may overlap."""
    edges_s: list[float] = []
    for start_s, end_s in spans_s:
        if edges_s and origin_s + start_s <= edges_s[-1]:
            edges_s[-1] = max(edges_s[-1], origin_s + end_s)
        else:
            edges_s += [origin_s + start_s, origin_s + end_s]
    return edges_s
