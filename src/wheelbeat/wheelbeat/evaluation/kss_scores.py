"""Scoring alerts against a driver's own sleepiness ratings, by docs/guides/validation.md."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.records import State

# KSS, from EU regulation 2021/1341.
MAY_WARN = 7
MUST_WARN = 8
# Judged.
RATING_S = 300.0  # a rating describes the five minutes before it
MAX_RATING_S = 600.0  # a later one than this says nothing of now
REPEATED_S = 60.0  # a rating sooner than this after another only repeats it
MAX_LEARNING_S = 1800.0
MAX_TIMERS = 600
Z_90 = 1.645


class SleepyPeriod(NamedTuple):
    """Consecutive ratings of 7 or more, or labels that say as much."""

    from_s: float  # a warning counts from here
    until_s: float  # to here
    severe_s: float  # the first rating of 8 or more; NaN if there is none
    needs_warning: bool


@dataclass(frozen=True)
class LabelledSession(ABC):
    """One driver's stretch of one run: what the monitor said, and what was true."""

    driver: str
    times_s: Floats
    states: Ints
    scores: Floats  # more is drowsier; NaN where no alert could be raised
    alerts: list[tuple[float, int]]  # time and episode
    parts: dict[str, Floats] = field(default_factory=dict, kw_only=True)  # each one's own scores
    hold_s: float = field(default=MonitorSettings.drowsy_hold_s, kw_only=True)
    assumed: bool = field(default=False, kw_only=True)  # nothing says who drove

    @abstractmethod
    def labels(self, times_s: Floats) -> Floats:
        """1 where the driver was drowsy, 0 where awake, and NaN where neither is sure."""

    @abstractmethod
    def would_be_false(self, times_s: Floats) -> Bools:
        """Whether a warning at each time would be a false one."""

    @property
    @abstractmethod
    def spells(self) -> list[SleepyPeriod]: ...

    @cached_property
    def awake_hours(self) -> float:
        """The time in which the monitor could have raised a false alert."""
        return float((self.would_be_false(self.times_s) & self._watching).sum() / 3600)

    @cached_property
    def learnt_s(self) -> float:
        """Until the monitor could first alert, or for half an hour at most, nothing is missed."""
        watched_s = self.times_s[self._watching]
        return float(min([*watched_s[:1], self.times_s[0] + MAX_LEARNING_S]))

    @property
    def _watching(self) -> Bools:
        """The driving alone can raise an alert, although it never calls a driver awake."""
        watching: Bools = (self.states >= State.AWAKE) | ~np.isnan(self.scores)
        return watching


@dataclass(frozen=True)
class Session(LabelledSession):
    """A session with the driver's own KSS ratings."""

    rated_s: Floats
    ratings: Ints

    def labels(self, times_s: Floats) -> Floats:
        """1 where the ratings around a time agree on drowsy, 0 on awake, else NaN."""
        before, sleepy = self._before(times_s), self.ratings >= MAY_WARN
        after = np.minimum(before + 1, len(sleepy) - 1)
        before = np.maximum(before, 0)
        turning = (sleepy[before] != sleepy[after]) & (self.rated_s[after] - times_s <= RATING_S)
        inside = (times_s >= self._rated_from_s) & (times_s <= self.times_s[-1])
        return np.where(inside & ~turning, sleepy[before], np.nan)

    def would_be_false(self, times_s: Floats) -> Bools:
        false: Bools = times_s >= self._rated_from_s
        false &= self.ratings[np.maximum(self._before(times_s), 0)] < MAY_WARN
        for spell in self.spells:
            false &= (times_s < spell.from_s) | (times_s > spell.until_s)
        return false

    @cached_property
    def spells(self) -> list[SleepyPeriod]:
        return [self._spell(first, last) for first, last in self._sleepy_stretches()]

    @property
    def _rated_from_s(self) -> float:
        return float(max(self.rated_s[0] - RATING_S, self.times_s[0]))

    def _before(self, times_s: Floats) -> Ints:
        return np.searchsorted(self.rated_s, times_s, "right") - 1

    def _sleepy_stretches(self) -> Iterator[tuple[int, int]]:
        for sleepy, group in groupby(enumerate(self.ratings), lambda each: each[1] >= MAY_WARN):
            if sleepy:
                indices = [index for index, _ in group]
                yield indices[0], indices[-1]

    def _spell(self, first: int, last: int) -> SleepyPeriod:
        rated_s, ratings = self.rated_s, self.ratings
        gap_s = rated_s[first] - rated_s[first - 1] if first else 0.0
        from_s = float(rated_s[first] - np.clip(gap_s, RATING_S, MAX_RATING_S))
        severe = first + np.flatnonzero(ratings[first : last + 1] >= MUST_WARN)
        severe_s = float(rated_s[severe[0]]) if len(severe) else math.nan
        for index in severe:
            # It must be borne out by the next rating, if there is one.
            later = int(np.searchsorted(rated_s, rated_s[index] + REPEATED_S))
            if later == len(ratings) or ratings[later] >= MUST_WARN:
                gap_s = rated_s[later] - rated_s[index] if later < len(ratings) else 0.0
                until_s = float(rated_s[index] + np.clip(gap_s, RATING_S, MAX_RATING_S))
                return SleepyPeriod(from_s, until_s, severe_s, needs_warning=True)
        until_s = float(rated_s[last + 1]) if last + 1 < len(ratings) else math.inf
        return SleepyPeriod(from_s, until_s, severe_s, needs_warning=False)


@dataclass
class Tally:
    warned: int = 0
    missed: int = 0
    false_alerts: int = 0
    awake_hours: float = 0.0
    warnings_s: list[float] = field(default_factory=list)  # before the first rating of 8 or more

    def add(self, session: LabelledSession, alerts: Sequence[tuple[float, int]]) -> None:
        for spell in session.spells:
            inside_s = [time_s for time_s, _ in alerts if spell.from_s <= time_s <= spell.until_s]
            if inside_s:
                self.warned += 1
                if not math.isnan(spell.severe_s):
                    self.warnings_s.append(spell.severe_s - inside_s[0])
            elif spell.needs_warning and spell.until_s > session.learnt_s:
                self.missed += 1
        starts_s = {episode: time_s for time_s, episode in reversed(alerts)}
        self.false_alerts += int(session.would_be_false(np.array([*starts_s.values()])).sum())
        self.awake_hours += session.awake_hours

    @property
    def events(self) -> int:
        return self.warned + self.missed

    @property
    def sensitivity(self) -> float:
        return self.warned / self.events if self.events else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.sensitivity, self.events)

    @property
    def false_per_hour(self) -> float:
        return self.false_alerts / self.awake_hours if self.awake_hours else math.nan

    @property
    def median_warning_s(self) -> float:
        return float(np.median(self.warnings_s)) if self.warnings_s else math.nan


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    """The 90 % confidence interval of a share, which is sound for small counts."""
    if not count:
        return math.nan, math.nan
    total = count + Z_90**2
    middle = (share * count + Z_90**2 / 2) / total
    reach = Z_90 / total * math.sqrt(count * share * (1 - share) + Z_90**2 / 4)
    return max(middle - reach, 0.0), min(middle + reach, 1.0)


def tally(sessions: Sequence[LabelledSession], timer_s: float | None = None) -> Tally:
    """Of the monitor's alerts, or of a timer that first goes off after `timer_s`."""
    result = Tally()
    for session in sessions:
        result.add(session, session.alerts if timer_s is None else _timer(session, timer_s))
    return result


def best_timer_s(sessions: Sequence[LabelledSession]) -> float:
    """With hindsight, the timer that does best with no more false alerts than the monitor."""
    allowed = tally(sessions).false_alerts
    best_s, best = math.inf, 0.0
    for timer_s in timers_s(sessions):
        result = tally(sessions, timer_s)
        if result.false_alerts <= allowed and result.sensitivity > best:
            best_s, best = timer_s, result.sensitivity
    return best_s


def timers_s(sessions: Sequence[LabelledSession]) -> list[float]:
    """Every whole minute of the longest session, or a few hundred of them, evenly spread."""
    longest_s = max(session.times_s[-1] - session.times_s[0] for session in sessions)
    step_s = 60 * max(math.ceil(longest_s / 60 / MAX_TIMERS), 1)
    return [float(timer_s) for timer_s in range(step_s, math.ceil(longest_s), step_s)]


def _timer(session: LabelledSession, timer_s: float) -> list[tuple[float, int]]:
    start_s, end_s = session.times_s[[0, -1]]
    times_s = np.arange(min(start_s + timer_s, end_s), end_s, MAX_RATING_S)
    return [(time_s, number) for number, time_s in enumerate(times_s.tolist())]
