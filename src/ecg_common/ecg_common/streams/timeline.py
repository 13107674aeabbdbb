"""Keeping a stage on one unbroken stretch of time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Record
from ecg_common.stage import Stage
from ecg_common.topics import STANDING, Item, Topic

StageT = TypeVar("StageT", bound=Stage)

# All judged.
# A topic's stamps may go back or skip ahead this far before it counts as a jump of the clock.
MAX_BACK_S = 1.5
MAX_GAP_S = 600.0
# Records from before a jump are looked out for during this long after it.
STRAGGLER_S = 10.0
# A jump back to this near a topic's first stamp is a looped bag.
LOOP_S = 1.0
# With no input at all for this long, a stage is moved on by the clock.
SILENT_S = 1.5
# When a jump is expected, as after a seek, a gap this long is taken for it.
EXPECTED_GAP_S = 6.0
# A message that is older than this on arrival is no backlog.
MAX_BACKLOG_S = 60.0


def unbroken(stamps_s: Floats) -> Iterator[tuple[int, int]]:
    """The ranges that have neither a jump nor a NaN in them."""
    steps_s = np.diff(stamps_s)
    breaks = np.flatnonzero(~((steps_s >= -MAX_BACK_S) & (steps_s <= MAX_GAP_S))) + 1
    for start, stop in pairwise([0, *breaks.tolist(), len(stamps_s)]):
        if not np.isnan(stamps_s[start]):
            yield start, stop


class Timeline(Generic[StageT]):
    """Drives a stage, and replaces it whenever the stamps jump.

    After a step of the clock the new stage inherits from the old. After a loop it starts afresh.
    """

    def __init__(self, make_stage: Callable[[], StageT]) -> None:
        self._make_stage = make_stage
        self.stage = make_stage()
        self.now_s = -math.inf  # the newest stamp since the last jump
        self.clock_was_set = False  # the next jump is known to be no pause in the drive
        self._unheard_s = -math.inf  # how far the stage was moved on before any input
        self._expected_until_s = -math.inf
        self._first_s: dict[Topic[Any], float] = {}
        self._last_s: dict[Topic[Any], float] = {}
        self._jump: tuple[float, float] | None = None  # from, to
        # Run info and changed settings, by topic and node.
        self._first_standing: dict[tuple[Topic[Any], str], Item] = {}
        self._standing_after_jump: dict[tuple[Topic[Any], str], Item] = {}
        self._counts: Counter[str] = Counter()

    def process(self, items: Sequence[Item]) -> list[Item]:
        results: list[Item] = []
        batch: list[Item] = []
        for item in items:
            topic, record = item
            if topic in STANDING:
                self._first_standing.setdefault((topic, record.node), item)
                if self.now_s < self._expected_until_s:
                    self._standing_after_jump[topic, record.node] = item
            elif topic.rate_hz:
                if self._is_straggler(topic, record):
                    self._counts["dropped_at_clock_jumps"] += 1
                    continue
                if self._is_on_another_clock(topic, record):
                    self._counts["dropped_on_another_clock"] += 1
                    continue
                if self._has_jumped(topic, record):
                    results += self.stage.process(batch) + self.stage.finish()
                    batch = self._replace_stage(topic, record)
                self._first_s.setdefault(topic, record.time_s)
                self._last_s[topic] = record.last_s
                self.now_s = max(self.now_s, record.last_s)
                self._unheard_s = -math.inf
            batch.append(item)
        return results + self.stage.process(batch)

    def advance(self, silent_s: float) -> list[Item]:
        """Nothing at all has arrived for `silent_s`."""
        if self.now_s == -math.inf:
            return []
        # Longer silences will end in a jump, and a clock that leaps mustn't cause a flood of ticks.
        return self.stage.advance(self.now_s + min(silent_s, 24 * 3600.0))

    def advance_unheard(self, now_s: float) -> list[Item]:
        """No input has ever come, and the host's clock says `now_s`."""
        if self._unheard_s > -math.inf and not -MAX_BACK_S < now_s - self._unheard_s < MAX_GAP_S:
            previous, self.stage = self.stage, self._make_stage()
            self.stage.inherit(previous)
        self._unheard_s = now_s
        return self.stage.advance(now_s)

    def expect_jump(self) -> None:
        """Take the next gap for a step of the clock, though it be short.

        Run info and changed settings that come meanwhile are for the stage after the jump.
        """
        if self.now_s >= self._expected_until_s:
            self._standing_after_jump.clear()
        self._expected_until_s = self.now_s + STRAGGLER_S

    def finish(self) -> list[Item]:
        return self.stage.finish()

    def counters(self) -> dict[str, int]:
        return {**self.stage.counters(), **self._counts}

    def _has_jumped(self, topic: Topic[Any], record: Record) -> bool:
        if self._unheard_s > -math.inf:
            return not -MAX_BACKLOG_S < record.time_s - self._unheard_s < MAX_GAP_S
        max_gap_s = EXPECTED_GAP_S if self.now_s < self._expected_until_s else MAX_GAP_S
        if topic not in self._last_s:
            return self._jump is None and record.time_s > self.now_s + max_gap_s > -math.inf
        went_back = record.time_s < self._last_s[topic] - MAX_BACK_S
        return went_back or record.time_s > self.now_s + max_gap_s

    def _is_on_another_clock(self, topic: Topic[Any], record: Record) -> bool:
        """Whatever the door let through, no topic may make a stage work through ages of time."""
        if topic in self._last_s or self.now_s == -math.inf:
            return False
        is_far_ahead = self._jump is not None and record.time_s > self.now_s + MAX_GAP_S
        return is_far_ahead or record.last_s < min(self._last_s.values()) - MAX_GAP_S

    def _is_straggler(self, topic: Topic[Any], record: Record) -> bool:
        """Whether a topic that hasn't made the last jump yet is still on the old time."""
        if self._jump is None or topic in self._last_s:
            return False
        from_s, to_s = self._jump
        if self.now_s > to_s + STRAGGLER_S:
            self._jump = None
            return False
        return abs(record.time_s - from_s) < abs(record.time_s - self.now_s)

    def _replace_stage(self, topic: Topic[Any], record: Record) -> list[Item]:
        """Start a new stage, and return the items that it must see first."""
        looped = abs(record.time_s - self._first_s.get(topic, math.inf)) < LOOP_S
        previous, self.stage = self.stage, self._make_stage()
        from_s = max(self.now_s, self._unheard_s)
        self._jump = (from_s, record.time_s)
        self._counts["loops" if looped else "clock_jumps"] += 1
        self._last_s.clear()
        self.now_s = self._unheard_s = self._expected_until_s = -math.inf
        was_set, self.clock_was_set = self.clock_was_set, False
        standing, self._standing_after_jump = self._standing_after_jump, {}
        if looped:
            return list(self._first_standing.values())
        self.stage.inherit(previous)
        if was_set:
            self.stage.clock_stepped(record.time_s - from_s)
        return list(standing.values())
