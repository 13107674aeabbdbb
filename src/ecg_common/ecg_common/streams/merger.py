"""Deciding when a stage that reads several streams may speak for a moment in time."""

import math
from collections.abc import Hashable, Iterable


class Merger:
    """Tracks how far each periodic input has got, and hands out whole-second ticks.

    A tick is due once every live input has passed it. An input more than `lateness_s` behind the
    foremost is absent, and isn't waited for. So lateness changes when a tick is decided, but not
    what is decided, unless data comes later than that.
    """

    def __init__(self, inputs: Iterable[Hashable], lateness_s: float) -> None:
        self._marks = dict.fromkeys(inputs, -math.inf)
        self._lateness_s = lateness_s
        self._start_s = math.inf
        self._foremost_s = -math.inf
        self._decided_s = -math.inf
        self.late = 0

    def passed(self, source: Hashable, first_s: float, last_s: float | None = None) -> None:
        """Note a record that covers `first_s` to `last_s`: its input has nothing earlier left."""
        last_s = first_s if last_s is None else last_s
        self.late += last_s < self._decided_s
        self._marks[source] = max(self._marks[source], last_s)
        self._start_s = min(self._start_s, first_s)
        self._foremost_s = max(self._foremost_s, last_s)

    def advance(self, now_s: float) -> None:
        """Let time go on with no input, so that the silent ones become absent."""
        if self._start_s < math.inf:
            self._foremost_s = max(self._foremost_s, now_s)

    @property
    def horizon_s(self) -> float:
        """The time that every live input has passed."""
        oldest_live_s = self._foremost_s - self._lateness_s
        # An input that has yet to speak gets the same grace, counted from the start.
        marks = (max(mark, self._start_s) for mark in self._marks.values())
        live = [mark for mark in marks if mark >= oldest_live_s]
        return min(*live, self._foremost_s) if live else oldest_live_s

    def ticks(self, final: bool = False) -> range:
        """The seconds that have become due. `final` stops waiting, as the data has ended."""
        if self._start_s == math.inf:
            return range(0)
        first = math.floor(max(self._decided_s, self._start_s)) + 1
        due = range(first, math.floor(self._foremost_s if final else self.horizon_s) + 1)
        if due:
            self._decided_s = due[-1]
        return due
