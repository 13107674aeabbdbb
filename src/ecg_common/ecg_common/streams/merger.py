"""Deciding when a stage that reads several streams may speak for a moment in time."""

import math
from collections import deque
from collections.abc import Hashable, Iterable

from ecg_common.records import Beat, HeartRate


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


class BeatWatermark:
    """Finds the times up to which every beat has arrived.

    Beats may stop at any time, so only a heart rate's count of them shows that none is still to
    come. The two travel on different topics, and either may arrive first. A heart rate waits here
    until the beats that it has counted are in.
    """

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._waiting: deque[HeartRate] = deque()
        self._last_beat: Beat | None = None
        self._settled_count = 0  # the count of the last heart rate that was let go

    def add(self, record: Beat | HeartRate) -> None:
        """Note a beat or a heart rate as it arrives."""
        if isinstance(record, Beat):
            self._last_beat = record
        else:
            self._waiting.append(record)

    def complete_times_s(self, final: bool = False) -> list[float]:
        """The times, oldest first, up to which the beats have newly become complete.

        Beats that are `patience_s` overdue are given up on, and with `final` all of them are.
        """
        times_s = []
        while self._waiting and (final or self._is_complete(self._waiting[0])):
            rate = self._waiting.popleft()
            self._settled_count = rate.beat_count
            times_s.append(rate.time_s)
        return times_s

    def _is_complete(self, rate: HeartRate) -> bool:
        if rate.beat_count == self._settled_count:
            return True
        last = self._last_beat
        if last and (last.index + 1 >= rate.beat_count or last.time_s > rate.time_s):
            return True
        # Those beats were lost, or were sent before we listened.
        return rate.time_s <= self._waiting[-1].time_s - self._patience_s
