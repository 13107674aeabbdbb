"""A run cut into the stretches that a study compares, each with its measures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.records import BreathSource, Condition, Context, RhythmKind
from ecg_common.settings import Settings
from ecg_common.topics import Topic
from ecg_processing.heart.stretch import EPOCH_S, IntervalSeries, Span
from ecg_recording.runs import run_name
from wheelbeat.analysis.columns import RAGGED_S, median, unaccounted_s
from wheelbeat.analysis.drivers import Stint, find_stints
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.laps import find_laps
from wheelbeat.analysis.outline import RunOutline
from wheelbeat.analysis.record_tables import TopicTables
from wheelbeat.analysis.sleepiness import FALSE_START_MS, false_starts, sleepiness
from wheelbeat.analysis.spans import ABUTS_S, CONTEXT_SPANS
from wheelbeat.analysis.track import TRACK

# All judged.
MOST_ABNORMAL_SHARE = 0.05  # of a segment's time in an irregular or very fast rhythm
MAIN_DRIVER_SHARE = 0.95  # a change of driver is typed in a few seconds late
MOST_EPOCHS = 10_000  # a month; beyond it the clock has leapt, and empty epochs get no row

# A segment has a column for the median of each of these fields.
MEDIANS: tuple[tuple[Topic[Any], str], ...] = (
    (topics.DRIVING_BEHAVIOUR, "weaving"),
    (topics.DRIVING_BEHAVIOUR, "sdlp_m"),
    (topics.DRIVING_BEHAVIOUR, "steering_reversals_per_min"),
)
_ABNORMAL = {RhythmKind.IRREGULAR: "irregular", RhythmKind.VERY_FAST: "very fast"}

SegmentRow = dict[str, Any]
S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Segment:
    """A stretch of the run, which may be in several pieces."""

    kind: str
    label: str
    spans_s: tuple[Span, ...]  # in order, on the run's own clock


class Segments:
    """The segments of a finished run. The keys of a row are the columns of `segments.csv`."""

    def __init__(
        self, run: RunOutline, tables: TopicTables, labels: RunLabels, least_coverage: float
    ) -> None:
        self.tables = tables
        self.labels = labels
        self._run = run
        self._least_coverage = least_coverage  # by normal intervals, for HRV to be trusted
        self._measured: dict[tuple[Span, ...], SegmentRow] = {}

    @cached_property
    def intervals(self) -> IntervalSeries:
        """The normal intervals, from which each segment's HRV is measured."""
        beats = self.tables[topics.BEATS]
        normal_ms = np.where(beats["normal"] > 0, beats["interval_ms"], np.nan)
        return IntervalSeries(np.ascontiguousarray(beats["time_s"]), normal_ms)

    @cached_property
    def whole_s(self) -> Span:
        """The run, with the beat that may lie on its very end."""
        return self._run.start_s, float(np.nextafter(self._run.end_s, math.inf))

    def as_driven(self, settings: S) -> S:
        """The settings with this run's first driver. A later lap still names the first lap's."""
        first = self.stints[0]
        if not (first.statuses and isinstance(settings, MonitorSettings)):
            return settings
        return replace(settings, driver_id=first.driver_id)

    @cached_property
    def stints(self) -> list[Stint]:
        """Each driver's unbroken times at the wheel, in order."""
        return find_stints(self.tables, *self.whole_s, self.labels.driver)

    @cached_property
    def drivers(self) -> dict[str, list[Span]]:
        """Each driver's time, by name."""
        found: dict[str, list[Span]] = defaultdict(list)
        for stint in self.stints:
            found[stint.name].append((stint.start_s, stint.end_s))
        return dict(found)

    @cached_property
    def rows(self) -> list[SegmentRow]:
        """With the columns of `segments.csv`. The first is the whole run's."""
        return [self.row(segment) for segment in self._segments]

    def to_compare(self) -> Iterator[Segment]:
        """The laps, the drivers if there are several, and each driver's part of a named span."""
        for segment in self._segments:
            if segment.kind == "lap" or (segment.kind == "driver" and len(self.drivers) > 1):
                yield segment
            elif segment.kind == "custom":
                for own_s in self.drivers.values():
                    part_s = _overlaps(segment.spans_s, own_s)
                    if _length_s(part_s) > (1 - MAIN_DRIVER_SHARE) * _length_s(segment.spans_s):
                        yield replace(segment, spans_s=part_s)

    def warnings(self) -> list[str]:
        """What of the user's tables doesn't fit this run."""
        found = []
        if self.labels.driver and len(self.drivers) > 1:
            found.append(
                f"the table of runs names one driver, {self.labels.driver}, and the run has"
                f" {len(self.drivers)}: its own ids are kept"
            )
        for label in dict.fromkeys(span.label for span in self.labels.spans):
            if not any((row["kind"], row["label"]) == ("custom", label) for row in self.rows):
                found.append(f"the span {label} lies outside the run, and has no segment")
        if count := false_starts(self.tables):
            found.append(
                f"reactions under {FALSE_START_MS:g} ms, left out as false starts: {count}"
            )
        return found

    @cached_property
    def _segments(self) -> list[Segment]:
        return list(self._each_segment())

    def _each_segment(self) -> Iterator[Segment]:
        run = self._run
        yield Segment("run", run.name, (self.whole_s,))
        for lap in run.laps:
            yield Segment("lap", run_name(lap.path), ((lap.start_s, lap.end_s),))
        if not run.laps:
            for number, span_s in enumerate(find_laps(self.tables[TRACK]), 1):
                yield Segment("lap", str(number), (span_s,))
        for driver_id, spans_s in self.drivers.items():
            yield Segment("driver", driver_id, tuple(spans_s))
        yield from self._epochs()
        yield from self._by_context()
        yield from self._by_rating()
        for span in self.labels.spans:
            on_clock = (run.origin_s + span.start_s, run.origin_s + span.end_s)
            if inside := _overlaps([on_clock], [self.whole_s]):
                yield Segment("custom", span.label, inside)

    def _epochs(self) -> Iterator[Segment]:
        start_s, end_s = self.whole_s
        count = max(math.ceil((end_s - start_s - RAGGED_S) / EPOCH_S), 1)
        numbers: Sequence[int] = range(count)
        if count > MOST_EPOCHS:
            known = np.unique((self.intervals.times_s - start_s) // EPOCH_S).astype(int)
            numbers = known[(known >= 0) & (known < count)].tolist()
        for number in numbers:
            first_s = start_s + number * EPOCH_S
            yield Segment("epoch", str(number + 1), ((first_s, min(first_s + EPOCH_S, end_s)),))

    def _by_context(self) -> Iterator[Segment]:
        """All of a driver's time in one context is one segment."""
        pieces = self.tables[CONTEXT_SPANS]
        if not pieces["context"].any():
            return
        for stints_s in self.drivers.values():
            for context in Context:
                chosen = pieces["context"] == context
                spans_s = _joined(pieces["time_s"][chosen], pieces["end_s"][chosen])
                if inside := _overlaps(spans_s, stints_s):
                    yield Segment("context", context.name.lower(), inside)

    def _by_rating(self) -> Iterator[Segment]:
        """A rating speaks for the time since that driver's rating before it."""
        ratings = self.tables[topics.KSS]
        for start_s, end_s in sorted(span for each in self.drivers.values() for span in each):
            # The last rating is often given just after the signals have ended.
            until_s = math.inf if end_s == self.whole_s[1] else end_s
            own = (ratings["time_s"] > start_s) & (ratings["time_s"] <= until_s)
            edges_s = [start_s, *np.minimum(ratings["time_s"][own], end_s).tolist()]
            for span_s, rating in zip(pairwise(edges_s), ratings["rating"][own], strict=True):
                if span_s[1] > span_s[0]:
                    yield Segment("kss", f"{rating:.0f}", (span_s,))

    def row(self, segment: Segment) -> SegmentRow:
        """The segment's measures, with its times as in the results."""
        spans_s = segment.spans_s
        if spans_s not in self._measured:
            self._measured[spans_s] = self._measures(spans_s)
        return {
            "kind": segment.kind,
            "label": segment.label,
            "driver_id": self._driver_of(spans_s),
            "condition": self.labels.condition,
            "start_s": spans_s[0][0] - self._run.origin_s,
            "end_s": spans_s[-1][1] - self._run.origin_s,
            "duration_s": _length_s(spans_s),
            **self._measured[spans_s],
            **self._sleepiness(segment),
        }

    def _sleepiness(self, segment: Segment) -> SegmentRow:
        """Ratings and tests often come just before or after the signals, with the car parked."""
        spans_s = segment.spans_s
        if segment.kind in ("run", "driver", "kss"):
            spans_s = tuple(
                (
                    start_s if start_s > self._run.start_s else -math.inf,
                    end_s if end_s < self._run.end_s else math.inf,
                )
                for start_s, end_s in spans_s
            )
        own_rating = {"kss": float(segment.label)} if segment.kind == "kss" else {}
        return sleepiness(self.tables, spans_s) | own_rating

    def _driver_of(self, spans_s: Sequence[Span]) -> str:
        if len(self.drivers) == 1:
            return next(iter(self.drivers))
        times_s = {name: _length_s(_overlaps(spans_s, own)) for name, own in self.drivers.items()}
        main = max(times_s, key=times_s.__getitem__)
        if times_s[main] >= MAIN_DRIVER_SHARE * _length_s(spans_s):
            return main
        return "+".join(name for name, time_s in times_s.items() if time_s)

    def _measures(self, spans_s: Sequence[Span]) -> SegmentRow:
        duration_s = _length_s(spans_s)
        conditions = self._during(topics.SIGNAL_QUALITY, "condition", spans_s)
        # Seconds are counted by their middles, so in short spans they needn't add up to its time.
        missing_s = unaccounted_s(duration_s, len(conditions) + len(spans_s) - 1)
        seconds = len(conditions) + missing_s
        has_heart = self.tables[topics.SIGNAL_QUALITY].row_count > 0
        good = np.count_nonzero(conditions == Condition.GOOD)
        figures = self.intervals.measures(spans_s)
        rhythms = self._during(topics.HEART_RHYTHM, "rhythm", spans_s)
        abnormal = {name: _share(rhythms == kind, seconds) for kind, name in _ABNORMAL.items()}
        if sum(abnormal.values()) > MOST_ABNORMAL_SHARE:
            figures["heart_rate_bpm"] = self._rate_of_all_beats(spans_s)
        doubt = self._doubt(figures, abnormal)
        return {
            "usable_share": good / seconds if has_heart and seconds else math.nan,
            **figures,
            "abnormal_rhythm_share": sum(abnormal.values()) if has_heart else math.nan,
            "hrv_trusted": int(not doubt),
            "reason": doubt,
            **self._breathing(spans_s, duration_s),
            **{name: median(self._during(topic, name, spans_s)) for topic, name in MEDIANS},
            **self._eyes(spans_s, duration_s),
        }

    def _doubt(self, figures: dict[str, float], abnormal: dict[str, float]) -> str:
        """Why the segment's HRV isn't to be trusted, if it isn't."""
        if (share := sum(abnormal.values())) > MOST_ABNORMAL_SHARE:
            kinds = " or ".join(name for name, each in abnormal.items() if each)
            return f"the rhythm was {kinds} for {100 * share:.0f} % of it"
        if math.isnan(figures["rmssd_ms"]):
            return "too few normal intervals"
        if figures["coverage"] < self._least_coverage:
            return f"normal intervals cover only {100 * figures['coverage']:.0f} % of it"
        return ""

    def _rate_of_all_beats(self, spans_s: Sequence[Span]) -> float:
        """An abnormal rhythm has no normal intervals, but it has a rate."""
        intervals_ms = self._during(topics.BEATS, "interval_ms", spans_s, lag_s=0.0)
        trusted = self._during(topics.BEATS, "trusted", spans_s, lag_s=0.0) > 0
        intervals_ms = intervals_ms[trusted & (intervals_ms > 0)]
        return 60_000 / float(intervals_ms.mean()) if len(intervals_ms) else math.nan

    def _breathing(self, spans_s: Sequence[Span], duration_s: float) -> SegmentRow:
        """Measured breathing, or that estimated from the ECG if there is more. Never a mix."""
        rates = self._during(topics.VENTILATION, "breaths_per_min", spans_s)
        origins = self._during(topics.VENTILATION, "source", spans_s)
        known = np.isfinite(rates)
        sources = (BreathSource.IMPEDANCE, BreathSource.ECG)
        source = max(sources, key=lambda each: np.count_nonzero(known & (origins == each)))
        chosen = known & (origins == source)
        return {
            "breaths_per_min": median(rates[chosen]),
            "breathing_coverage": min(_share(chosen, duration_s), 1.0),
            "breathing_source": source.name.lower() if chosen.any() else "",
        }

    def _eyes(self, spans_s: Sequence[Span], duration_s: float) -> SegmentRow:
        """From each second's own figures, so that no window reaches into another segment."""
        closed_s = self._during(topics.EYES, "closed_s", spans_s)
        is_measured = np.isfinite(closed_s)
        seen_s, closures, closures_s = (
            float(self._during(topics.EYES, name, spans_s)[is_measured].sum())
            for name in ("seen_share", "closures", "closures_s")
        )
        has_camera = self.tables[topics.EYES].row_count > 0 and duration_s > 0
        return {
            "eyes_seen_share": min(seen_s / duration_s, 1.0) if has_camera else math.nan,
            "perclos": float(closed_s[is_measured].sum()) / seen_s if seen_s else math.nan,
            "blink_duration_s": closures_s / closures if closures else math.nan,
            "blinks_per_min": 60 * closures / seen_s if seen_s else math.nan,
        }

    def _during(
        self, topic: Topic[Any], name: str, spans_s: Sequence[Span], lag_s: float = 0.5
    ) -> Floats:
        """A column's values in these spans. A second's row is stamped `lag_s` after its middle."""
        table = self.tables[topic]
        bounds = np.searchsorted(table["time_s"], np.add(spans_s, lag_s)).tolist()
        column = table[name]
        return np.concatenate([column[first:end] for first, end in bounds])


def _share(chosen: Bools, whole: float) -> float:
    return int(np.count_nonzero(chosen)) / whole if whole else 0.0


def _length_s(spans_s: Sequence[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans_s)


def _joined(starts_s: Floats, ends_s: Floats) -> list[Span]:
    """Sorted pieces as whole spans."""
    if not len(starts_s):
        return []
    apart = starts_s[1:] > ends_s[:-1] + ABUTS_S
    firsts_s, lasts_s = starts_s[np.append(True, apart)], ends_s[np.append(apart, True)]
    return list(zip(firsts_s.tolist(), lasts_s.tolist(), strict=True))


def _overlaps(spans_s: Sequence[Span], others_s: Sequence[Span]) -> tuple[Span, ...]:
    common = ((max(a, c), min(b, d)) for a, b in spans_s for c, d in others_s)
    return tuple((start_s, end_s) for start_s, end_s in common if end_s > start_s)
