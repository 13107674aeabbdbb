"""Keeping a replay's topics in step, however fast it runs."""

import math
from collections.abc import Hashable, Iterable
from operator import itemgetter
from typing import Any

from ecg_common import slicing
from ecg_common.records import Series
from ecg_common.streams.jumps import MAX_BACK_S, MAX_BACKLOG_S, JumpDetector
from ecg_common.topics import RUN_INFO, Item, Topic

# Where a record lies in a replay: its epoch, and its stamp.
_Place = tuple[int, float]


class Gate:
    """Holds records until every steady topic has caught up with them, and lets them out in order.

    At ten times real time, a hiccup of 0.2 s would put an input 2 s behind, and a stage would
    count it as absent. The gate instead gives up on a topic after `patience_s` on the wall clock,
    whose readings its caller passes in.
    """

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._jumps = JumpDetector(straggler_s=MAX_BACKLOG_S)  # fast topics drift far apart
        self._held: list[tuple[_Place, Item]] = []
        self._places: dict[Hashable, _Place] = {}
        self._heard_s: dict[Topic[Any], float] = {}
        self._busy_s = -math.inf
        self._first_s: dict[Hashable, float] = {}
        self._released: _Place = (0, -math.inf)

    def expect(self, topics: Iterable[Topic[Any]], wall_s: float) -> None:
        """Wait for these too, though they have yet to speak."""
        for topic in topics:
            if topic.steady:
                self._heard_s.setdefault(topic, wall_s)

    def is_idle(self, wall_s: float) -> bool:
        """Whether the replay is paused, over, or playing a stretch with nothing in it."""
        return wall_s - self._busy_s > self._patience_s

    def let_through(self, items: Iterable[Item], wall_s: float) -> list[Item]:
        """Take the items in, and return those that have become due."""
        for topic, record in items:
            newest_epoch = self._jumps.epoch
            place = self._place(topic, record)
            self._held.append((place, (topic, record)))
            if topic.steady:
                # A pause counts against nobody, and nor does the rest between a loop's rounds.
                if self.is_idle(wall_s) or place[0] > newest_epoch:
                    self._heard_s = dict.fromkeys(self._heard_s, wall_s)
                self._heard_s[topic] = self._busy_s = wall_s
        limit = min(
            (
                self._places.get(topic, (self._released[0], -math.inf))
                for topic, heard_s in self._heard_s.items()
                if wall_s - heard_s <= self._patience_s
            ),
            default=(math.inf, math.inf),
        )
        self._held = [part for entry in self._held for part in _cut(*entry, limit)]
        self._held.sort(key=itemgetter(0))
        due = [entry for entry in self._held if entry[0] <= limit]
        del self._held[: len(due)]
        self._released = max([self._released, *(place for place, item in due if item[0].steady)])
        return [item for _, item in due]

    def _place(self, topic: Topic[Any], record: Any) -> _Place:
        source = (topic, record.node) if topic is RUN_INFO else topic
        if topic.rate_hz:
            epoch = self._jumps.epoch_of(topic, record.time_s, record.last_s)
        else:
            # A rare topic's first message may come again before the others show the loop.
            epoch = self._places.get(source, (0, -math.inf))[0]
            is_again = record.time_s < self._first_s.get(source, -math.inf) + MAX_BACK_S
            if is_again and (epoch, record.time_s + MAX_BACK_S) < self._released:
                epoch += 1
            self._first_s.setdefault(source, record.time_s)
        self._places[source] = max(epoch, self._released[0]), record.last_s
        return self._places[source]


def _cut(place: _Place, item: Item, limit: tuple[float, float]) -> list[tuple[_Place, Item]]:
    """One poll of a fast replay brings seconds of a series, of which the first may be due."""
    (epoch, last_s), (topic, record) = place, item
    if isinstance(record, Series) and epoch == limit[0] and record.time_s < limit[1] < last_s:
        parts = slicing.cut(record, limit[1])
        return [((epoch, part.last_s), (topic, part)) for part in parts if part]
    return [(place, item)]
