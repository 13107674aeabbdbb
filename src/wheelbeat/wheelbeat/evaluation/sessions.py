"""A driver's stretch of a run: what the monitor said, and when the driver was really sleepy.

The truth comes from the driver's Karolinska ratings (KSS), or from labelled spans of time.
docs/guides/validation.md gives the rules in words.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.records import State

# From EU regulation 2021/1341.
MAY_WARN_KSS = 7
MUST_WARN_KSS = 8
RATING_S = 300.0  # a rating describes the five minutes before it
# All judged.
MAX_RATING_S = 600.0  # a rating that comes later than this says nothing of now
REPEATED_RATING_S = 60.0  # a rating sooner than this after another only repeats it
MAX_LEARNING_S = 1800.0
MARK_REACH_S = 60.0  # a driver who marks a moment was drowsy for this long on either side

# The time of each alert, and the number of the episode that it belongs to.
Alerts = list[tuple[float, int]]


class SourceOutput(NamedTuple):
    """What one source of evidence would have said by itself."""

    scores: Floats  # for each of the session's seconds; more is drowsier
    alerts: Alerts | None  # None for a source that only supports others, and never alerts alone


class SleepySpell(NamedTuple):
    """Consecutive ratings of 7 or more, or labels that say as much."""

    from_s: float  # an alert is in time from here
    until_s: float  # to here
    severe_s: float  # the first rating of 8 or more; NaN if there is none
    needs_warning: bool


@dataclass(frozen=True)
class Session(ABC):
    """One driver's stretch of one run. Each array has a value for each of `times_s`."""

    driver: str
    times_s: Floats
    states: Ints
    scores: Floats  # more is drowsier; NaN where no alert could be raised
    alerts: Alerts
    run: str = field(default="", kw_only=True)
    driver_assumed: bool = field(default=False, kw_only=True)  # nothing says who drove
    sources: dict[str, SourceOutput] = field(default_factory=dict, kw_only=True)
    speeds_mps: Floats | None = field(default=None, kw_only=True)
    start_hour: float = field(default=math.nan, kw_only=True)  # local time of day, from 0 to 24

    @abstractmethod
    def labels(self, times_s: Floats) -> Floats:
        """1 where the driver was drowsy, 0 where awake, and NaN where neither is sure."""

    @abstractmethod
    def would_be_false(self, times_s: Floats) -> Bools:
        """Whether an alert at each of these times would be a false one."""

    @property
    @abstractmethod
    def spells(self) -> list[SleepySpell]:
        """The driver's sleepy spells, in order."""

    @cached_property
    def awake_hours(self) -> float:
        """The time in which the monitor could have raised a false alert."""
        return float((self.would_be_false(self.times_s) & self._could_alert).sum() / 3600)

    @cached_property
    def learnt_s(self) -> float:
        """When the monitor could first alert, but half an hour into the session at the latest."""
        first_s = [*self.times_s[self._could_alert][:1], *(t for t, _ in self.alerts[:1])]
        return float(min([*first_s, self.times_s[0] + MAX_LEARNING_S]))

    def hour_at(self, time_s: float) -> float:
        """The local time of day, from 0 to 24; NaN if the run doesn't say."""
        return float(self.start_hour + (time_s - self.times_s[0]) / 3600) % 24

    @property
    def _could_alert(self) -> Bools:
        """The driving alone can raise an alert, although it never calls a driver awake."""
        could_alert: Bools = (self.states >= State.AWAKE) | ~np.isnan(self.scores)
        return could_alert


@dataclass(frozen=True)
class RatedSession(Session):
    """A session with the driver's own KSS ratings."""

    rated_s: Floats
    ratings: Ints

    def labels(self, times_s: Floats) -> Floats:
        """1 where the ratings around a time agree on drowsy, 0 on awake, else NaN."""
        before, sleepy = self._rating_before(times_s), self.ratings >= MAY_WARN_KSS
        after = np.minimum(before + 1, len(sleepy) - 1)
        before = np.maximum(before, 0)
        turning = (sleepy[before] != sleepy[after]) & (self.rated_s[after] - times_s <= RATING_S)
        inside = (times_s >= self._rated_from_s) & (times_s <= self.times_s[-1])
        return np.where(inside & ~turning, sleepy[before], np.nan)

    def would_be_false(self, times_s: Floats) -> Bools:
        """An alert is false after a rating below 7, unless it is in time for a spell."""
        false: Bools = times_s >= self._rated_from_s
        false &= self.ratings[np.maximum(self._rating_before(times_s), 0)] < MAY_WARN_KSS
        for spell in self.spells:
            false &= (times_s < spell.from_s) | (times_s > spell.until_s)
        return false

    @cached_property
    def spells(self) -> list[SleepySpell]:
        """Each unbroken series of ratings of 7 or more."""
        return [self._spell(first, last) for first, last in self._sleepy_series()]

    @property
    def _rated_from_s(self) -> float:
        return float(max(self.rated_s[0] - RATING_S, self.times_s[0]))

    def _rating_before(self, times_s: Floats) -> Ints:
        return np.searchsorted(self.rated_s, times_s, "right") - 1

    def _sleepy_series(self) -> Iterator[tuple[int, int]]:
        numbered = enumerate(self.ratings)
        for sleepy, group in groupby(numbered, lambda each: each[1] >= MAY_WARN_KSS):
            if sleepy:
                indices = [index for index, _ in group]
                yield indices[0], indices[-1]

    def _spell(self, first: int, last: int) -> SleepySpell:
        rated_s, ratings = self.rated_s, self.ratings
        gap_s = rated_s[first] - rated_s[first - 1] if first else 0.0
        from_s = float(rated_s[first] - np.clip(gap_s, RATING_S, MAX_RATING_S))
        severe = first + np.flatnonzero(ratings[first : last + 1] >= MUST_WARN_KSS)
        severe_s = float(rated_s[severe[0]]) if len(severe) else math.nan
        for index in severe:
            # The next rating must confirm it, if there is one.
            later = int(np.searchsorted(rated_s, rated_s[index] + REPEATED_RATING_S))
            if later == len(ratings) or ratings[later] >= MUST_WARN_KSS:
                gap_s = rated_s[later] - rated_s[index] if later < len(ratings) else 0.0
                until_s = float(rated_s[index] + np.clip(gap_s, RATING_S, MAX_RATING_S))
                return SleepySpell(from_s, until_s, severe_s, needs_warning=True)
        until_s = float(rated_s[last + 1]) if last + 1 < len(ratings) else math.inf
        return SleepySpell(from_s, until_s, severe_s, needs_warning=False)


class Alertness(IntEnum):
    """What a label says of the driver."""

    UNSCORED = 0
    AWAKE = 1
    TIRED = 2  # a warning is allowed, as at KSS 7
    DROWSY = 3  # a warning is needed, as at KSS 8


class LabelledSpan(NamedTuple):
    """A stretch of time with one label."""

    start_s: float
    end_s: float
    alertness: Alertness


ALWAYS_AWAKE = LabelledSpan(-math.inf, math.inf, Alertness.AWAKE)


def spans_around(marks_s: Iterable[float]) -> list[LabelledSpan]:
    """Turn marked moments into spans: drowsy around each mark, and awake otherwise."""
    drowsy = (LabelledSpan(t - MARK_REACH_S, t + MARK_REACH_S, Alertness.DROWSY) for t in marks_s)
    return [ALWAYS_AWAKE, *drowsy]


@dataclass(frozen=True)
class LabelledSession(Session):
    """A session with labelled spans, of which a later one in the list outranks an earlier one.

    Time outside the spans isn't scored.
    """

    spans: list[LabelledSpan]

    def labels(self, times_s: Floats) -> Floats:
        """1 where the label is tired or drowsy, 0 where an alert would be false, else NaN."""
        awake = np.where(self.would_be_false(times_s), 0.0, np.nan)
        return np.where(self._alertness_at(times_s) >= Alertness.TIRED, 1.0, awake)

    def would_be_false(self, times_s: Floats) -> Bools:
        """An alert is false in awake time, unless it is in time for a spell or within one."""
        false: Bools = self._alertness_at(times_s) == Alertness.AWAKE
        for spell, seconds in zip(self.spells, self._sleepy_seconds, strict=True):
            end_s = max(spell.until_s, self.times_s[seconds[-1]])
            false &= (times_s < spell.from_s) | (times_s > end_s)
        return false

    @cached_property
    def spells(self) -> list[SleepySpell]:
        """Tired or drowsy time with no break of over five minutes."""
        return [self._spell(seconds) for seconds in self._sleepy_seconds]

    @cached_property
    def alertness(self) -> Ints:
        """The label of each of the session's seconds."""
        alertness = np.full(len(self.times_s), Alertness.UNSCORED.value)
        for start_s, end_s, level in self.spans:
            first, last = np.searchsorted(self.times_s, (start_s, end_s))
            alertness[first:last] = level
        return alertness

    @cached_property
    def _sleepy_seconds(self) -> list[Ints]:
        sleepy = np.flatnonzero(self.alertness >= Alertness.TIRED)
        breaks = np.flatnonzero(np.diff(self.times_s[sleepy]) > RATING_S) + 1
        return np.split(sleepy, breaks) if len(sleepy) else []

    def _alertness_at(self, times_s: Floats) -> Ints:
        seconds = np.searchsorted(self.times_s, times_s, "right") - 1
        inside = (seconds >= 0) & (times_s <= self.times_s[-1])
        return np.where(inside, self.alertness[seconds], Alertness.UNSCORED.value)

    def _spell(self, seconds: Ints) -> SleepySpell:
        times_s = self.times_s[seconds]
        from_s, end_s = float(times_s[0] - RATING_S), float(times_s[-1])
        drowsy_s = times_s[self.alertness[seconds] == Alertness.DROWSY]
        if not len(drowsy_s):
            return SleepySpell(from_s, end_s, math.nan, needs_warning=False)
        severe_s = float(drowsy_s[0])
        allowed_s = min(max(end_s - severe_s, RATING_S), MAX_RATING_S)
        return SleepySpell(from_s, severe_s + allowed_s, severe_s, needs_warning=True)
