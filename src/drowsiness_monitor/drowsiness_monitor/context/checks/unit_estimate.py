"""Finding out which of several ways a sensor counts, from how each agrees with the others."""

import math
from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Floats, Ints

SET_ASIDE = -1

# All judged, and counted in seconds that hold evidence.
FADING = 0.99  # old evidence fades, so that no belief is beyond recall
CERTAIN_FITS = 4  # a candidate is certain after this many fits in a row,
CERTAIN_LEAD = 3.0  # if each rival has this many more misses
DOUBT_LEAD = 1.5  # a rival with this lead casts doubt
CLEARING_FITS = 3
LASTING_S = 15.0  # of any kind: a sensor is set aside this long before the user is told


class UnitEstimate:
    """Which of several units or signs a sensor uses.

    The first candidate is assumed until another is certain. While the evidence contradicts the
    assumed one, the sensor is set aside, which makes its values unknown.
    """

    def __init__(self, candidates: Sequence[str], given: str, patience: int) -> None:
        """A `given` candidate is final. `patience` misses in a row set the sensor aside."""
        self.candidates = list(candidates)
        self.is_open = given not in self.candidates
        self._patience = patience
        self._choice = 0 if self.is_open else self.candidates.index(given)
        self._set_aside = False
        self._misses = [0.0] * len(self.candidates)
        self._fits = [0] * len(self.candidates)  # in a row
        self._misses_in_a_row = 0
        self._changes = [(-math.inf, self._choice)]  # from when each state holds
        self._aside_from_s = math.inf
        self.was_lastingly_aside = False  # in a spell that has ended
        self.confirmed_s = math.inf if self.is_open else -math.inf  # when the belief first fitted

    @property
    def finding(self) -> str | None:
        """The candidate that has replaced the first by evidence."""
        return self.candidates[self._choice] if self.is_open and self._choice else None

    def is_lastingly_aside(self, time_s: float) -> bool:
        """Whether by then the sensor has been set aside for longer than a passing doubt."""
        return time_s - self._aside_from_s >= LASTING_S

    def weigh(self, from_s: Floats, misses: Floats) -> None:
        """Take a row for each second, from 0 (a fit) to 1, and say when each takes effect."""
        if not self.is_open:
            return
        for time_s, row in zip(from_s.tolist(), misses.tolist(), strict=True):
            self._weigh(row)
            if self._fits[self._choice]:
                self.confirmed_s = min(self.confirmed_s, time_s)
            state = SET_ASIDE if self._set_aside else self._choice
            if state != self._changes[-1][1]:
                self._changes.append((time_s, state))
                self.was_lastingly_aside |= self.is_lastingly_aside(time_s)
                self._aside_from_s = time_s if self._set_aside else math.inf

    def at(self, times_s: Floats) -> Ints:
        """The candidate's number at each time, or `SET_ASIDE`. One for all if it doesn't change."""
        if times_s[0] >= self._changes[-1][0]:
            return np.array([self._changes[-1][1]])
        from_s, states = zip(*self._changes, strict=True)
        return np.array(states)[np.maximum(np.searchsorted(from_s, times_s, "right") - 1, 0)]

    def forget(self, before_s: float) -> None:
        """Drop the changes of belief from before a time."""
        while len(self._changes) > 1 and self._changes[1][0] < before_s:
            del self._changes[0]
        self._changes[0] = (-math.inf, self._changes[0][1])

    def start_from_belief(self) -> None:
        """Time starts anew, and the present belief holds from its beginning."""
        self.forget(math.inf)
        self.was_lastingly_aside = False
        self._aside_from_s = -math.inf if self._set_aside else math.inf
        self.confirmed_s = -math.inf if self.confirmed_s < math.inf else math.inf

    def _weigh(self, row: list[float]) -> None:
        self._misses = [FADING * old + new for old, new in zip(self._misses, row, strict=True)]
        self._fits = [old + 1 if new < 0.5 else 0 for old, new in zip(self._fits, row, strict=True)]
        least, runner_up = sorted(self._misses)[:2]
        best = self._misses.index(least)
        if self._fits[best] >= CERTAIN_FITS and runner_up - least >= CERTAIN_LEAD:
            self._choice = best
        fits = self._fits[self._choice]
        self._misses_in_a_row = 0 if fits else self._misses_in_a_row + 1
        is_outdone = self._misses[self._choice] - least >= DOUBT_LEAD
        if not fits:
            self._set_aside |= is_outdone or self._misses_in_a_row >= self._patience
        elif fits >= CLEARING_FITS:
            self._set_aside = False
