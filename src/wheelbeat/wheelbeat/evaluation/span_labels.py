"""Drowsiness given as labelled spans or as marks, and how alerts are scored against it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from wheelbeat.evaluation.kss_scores import MAX_RATING_S, RATING_S, LabelledSession, SleepyPeriod

# Judged: a driver who marks a moment of drowsiness was drowsy for this long on either side.
MARK_REACH_S = 60.0


class Alertness(IntEnum):
    UNSCORED = 0
    AWAKE = 1
    TIRED = 2  # a warning is allowed, as at KSS 7
    DROWSY = 3  # a warning is needed, as at KSS 8


class LabelledSpan(NamedTuple):
    start_s: float
    end_s: float
    alertness: Alertness


ALWAYS_AWAKE = LabelledSpan(-math.inf, math.inf, Alertness.AWAKE)


def spans_around(marks_s: Iterable[float]) -> list[LabelledSpan]:
    """Drowsy around each mark, and awake otherwise."""
    drowsy = (LabelledSpan(t - MARK_REACH_S, t + MARK_REACH_S, Alertness.DROWSY) for t in marks_s)
    return [ALWAYS_AWAKE, *drowsy]


@dataclass(frozen=True)
class SpanSession(LabelledSession):
    """Where spans overlap, the later one in the list holds. Time outside them isn't scored."""

    spans: list[LabelledSpan]

    def labels(self, times_s: Floats) -> Floats:
        alertness = self._at(times_s)
        awake = np.where(self.would_be_false(times_s), 0.0, np.nan)
        return np.where(alertness >= Alertness.TIRED, 1.0, awake)

    def would_be_false(self, times_s: Floats) -> Bools:
        false: Bools = (self._at(times_s) == Alertness.AWAKE) & ~self._near_spell(times_s)
        return false

    @cached_property
    def spells(self) -> list[SleepyPeriod]:
        return [self._spell(seconds) for seconds in self._sleepy_stretches]

    @cached_property
    def _alertness(self) -> Ints:
        """In each of the session's seconds."""
        alertness = np.full(len(self.times_s), Alertness.UNSCORED.value)
        for start_s, end_s, level in self.spans:
            first, last = np.searchsorted(self.times_s, (start_s, end_s))
            alertness[first:last] = level
        return alertness

    @cached_property
    def _sleepy_stretches(self) -> list[Ints]:
        """The seconds of each spell. A break of up to five minutes doesn't end one."""
        sleepy = np.flatnonzero(self._alertness >= Alertness.TIRED)
        breaks = np.flatnonzero(np.diff(self.times_s[sleepy]) > RATING_S) + 1
        return np.split(sleepy, breaks) if len(sleepy) else []

    def _at(self, times_s: Floats) -> Ints:
        seconds = np.searchsorted(self.times_s, times_s, "right") - 1
        inside = (seconds >= 0) & (times_s <= self.times_s[-1])
        return np.where(inside, self._alertness[seconds], Alertness.UNSCORED.value)

    def _near_spell(self, times_s: Floats) -> Bools:
        near = np.zeros(len(times_s), bool)
        for spell, seconds in zip(self.spells, self._sleepy_stretches, strict=True):
            end_s = max(spell.until_s, self.times_s[seconds[-1]])
            near |= (times_s >= spell.from_s) & (times_s <= end_s)
        return near

    def _spell(self, seconds: Ints) -> SleepyPeriod:
        times_s = self.times_s[seconds]
        from_s, end_s = float(times_s[0] - RATING_S), float(times_s[-1])
        drowsy_s = times_s[self._alertness[seconds] == Alertness.DROWSY]
        if not len(drowsy_s):
            return SleepyPeriod(from_s, end_s, math.nan, needs_warning=False)
        severe_s = float(drowsy_s[0])
        allowed_s = min(max(end_s - severe_s, RATING_S), MAX_RATING_S)
        return SleepyPeriod(from_s, severe_s + allowed_s, severe_s, needs_warning=True)
