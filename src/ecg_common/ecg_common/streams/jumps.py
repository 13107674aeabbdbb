"""The rules by which time has jumped. No other code decides that."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.records import Discontinuity, JumpKind, Record
from ecg_common.topics import DISCONTINUITY, ECG_RAW, Item, Topic

# All judged.
# A topic's stamps may go back or skip ahead this far before it counts as a jump.
MAX_BACK_S = 1.5
MAX_GAP_S = 600.0
# When a jump is expected, as after a seek, a gap this long is taken for it.
EXPECTED_GAP_S = 6.0
# Records from before a jump are looked out for during this long after it.
STRAGGLER_S = 10.0
# A jump to this near a topic's first stamp is a looped bag.
LOOP_S = 1.0
# A message that is older than this on arrival is no backlog.
MAX_BACKLOG_S = 60.0
# An earlier time is counted from a boot, or from a simulation's start.
YEAR_2000_S = 9.5e8

_WHOLE_RUN = Topic("run", Record, 1, "All of a run's topics, taken as one.")


def unbroken(stamps_s: Floats) -> Iterator[tuple[int, int]]:
    """The ranges of one topic's stamps that have neither a jump nor a NaN in them."""
    breaks: list[int] = []
    if len(stamps_s) > 1:  # live, most batches are one message
        steps_s = stamps_s[1:] - stamps_s[:-1]
        breaks = (np.flatnonzero(~((steps_s >= -MAX_BACK_S) & (steps_s <= MAX_GAP_S))) + 1).tolist()
    for start, stop in pairwise([0, *breaks, len(stamps_s)]):
        if not math.isnan(stamps_s[start]):
            yield start, stop


class JumpDetector:
    """Follows the stamps of periodic topics, in the order in which they arrive.

    The first topic to jump takes the others with it. One that is still on the old time just
    afterwards is a straggler. An epoch is the stretch between two jumps back, within which
    records can be sorted by their stamps.
    """

    def __init__(self, straggler_s: float = STRAGGLER_S) -> None:
        self.counts: Counter[str] = Counter()
        self.epoch = 0
        self.clock_was_set = False  # the next jump is known to be no pause
        self._straggler_s = straggler_s
        self._now_s = -math.inf  # the newest stamp since the last jump
        self._clock_s = -math.inf  # the host's last reading, until any input comes
        self._expected_until_s = -math.inf
        self._first_s: dict[Topic[Any], float] = {}
        self._last_s: dict[Topic[Any], float] = {}  # of the topics heard since the last jump
        self._last_before_s: dict[Topic[Any], float] = {}
        self._jump: Discontinuity | None = None  # while stragglers may come
        self._next_sample: int | None = None

    @property
    def expects_jump(self) -> bool:
        """Whether `expect_jump` was called a moment ago, and the jump has yet to come."""
        return self._now_s < self._expected_until_s

    def expect_jump(self) -> None:
        """A replay is about to go to another moment: take even a short gap for a jump."""
        self._expected_until_s = self._now_s + STRAGGLER_S

    def mark(self, items: Sequence[Item]) -> Iterator[Item]:
        """The items, with a `Discontinuity` before each jump, and without those out of step."""
        for item in items:
            topic, record = item
            if topic.rate_hz:
                first_s, last_s = record.time_s, record.last_s
                known_s = self._last_s.get(topic, math.inf)
                if known_s <= first_s <= self._now_s + EXPECTED_GAP_S and not self._jump:
                    # It just follows on, as nearly all do, so no rule below can apply.
                    self._last_s[topic] = last_s
                    if last_s > self._now_s:
                        self._now_s = last_s
                    yield item
                    continue
                if topic not in self._last_s and (cause := self._refusal(topic, first_s, last_s)):
                    self.counts[cause] += 1
                    continue
                if self._has_jumped(topic, first_s):
                    yield DISCONTINUITY, self._jump_to(first_s, topic)
                self._note(topic, first_s, last_s)
            yield item

    def jump_before(self, items: Sequence[Item]) -> Discontinuity | None:
        """Follow a whole run, slice by slice. Returns the jump that leads to this slice, if any."""
        periodic = [record for topic, record in items if topic.rate_hz]
        if not periodic:
            return None
        jump, start_s = None, periodic[0].time_s
        blocks = [record for topic, record in items if topic is ECG_RAW]
        if self._has_jumped(_WHOLE_RUN, start_s):
            # If the board's samples follow on, no time can have passed.
            self.clock_was_set = bool(blocks) and blocks[0].first_index == self._next_sample
            jump = self._jump_to(start_s)
        if blocks:
            self._next_sample = blocks[-1].end_index
        self._note(_WHOLE_RUN, start_s, max(record.last_s for record in periodic))
        return jump

    def mark_clock(self, now_s: float) -> list[Item]:
        """Follow the host's clock while no input has come. Returns its `Discontinuity`, if any."""
        marks: list[Item] = []
        if self._clock_s > -math.inf and not -MAX_BACK_S < now_s - self._clock_s < MAX_GAP_S:
            marks.append((DISCONTINUITY, self._jump_to(now_s)))
        self._clock_s = now_s
        return marks

    def epoch_of(self, topic: Topic[Any], first_s: float, last_s: float) -> int:
        """Follow one record, and say to which epoch it belongs."""
        if not topic.rate_hz:
            return self.epoch
        if self._jump and self._is_straggler(topic, first_s):
            return self.epoch - 1 if self._jump.step_s < 0 else self.epoch
        if self._has_jumped(topic, first_s):
            self._jump_to(first_s, topic)
        self._note(topic, first_s, last_s)
        return self.epoch

    def epochs_of(self, parts: Sequence[tuple[Topic[Any], Floats, Ints]]) -> list[Ints]:
        """`epoch_of` for many messages: `unbroken` stamps, numbered in order of arrival."""
        periodic = [(topic, stamps_s) for topic, stamps_s, _ in parts if topic.rate_hz]
        epochs = [np.full(len(stamps_s), self.epoch) for _, stamps_s, _ in parts]
        if not self._jump and not self._goes_back(periodic):
            for topic, stamps_s in periodic:
                self._note(topic, float(stamps_s[0]), float(stamps_s[-1]))
            return epochs
        arrivals = sorted(
            (number, part, row)
            for part, (_, _, numbers) in enumerate(parts)
            for row, number in enumerate(numbers.tolist())
        )
        for _, part, row in arrivals:
            topic, stamps_s, _ = parts[part]
            epochs[part][row] = self.epoch_of(topic, stamps_s[row], stamps_s[row])
        return epochs

    def _goes_back(self, parts: Sequence[tuple[Topic[Any], Floats]]) -> bool:
        last_s = dict(self._last_s)
        for topic, stamps_s in parts:
            if stamps_s[0] < last_s.get(topic, -math.inf) - MAX_BACK_S:
                return True
            last_s[topic] = stamps_s[-1]
        return False

    def _note(self, topic: Topic[Any], first_s: float, last_s: float) -> None:
        self._first_s.setdefault(topic, first_s)
        self._last_s[topic] = last_s
        if last_s > self._now_s:
            self._now_s = last_s
        self._clock_s = -math.inf
        if self._jump and self._now_s > self._jump.time_s + self._straggler_s:
            self._jump = None

    def _has_jumped(self, topic: Topic[Any], time_s: float) -> bool:
        if self._clock_s > -math.inf:
            return not -MAX_BACKLOG_S < time_s - self._clock_s < MAX_GAP_S
        max_gap_s = EXPECTED_GAP_S if self.expects_jump else MAX_GAP_S
        is_far_ahead = time_s > self._now_s + max_gap_s > -math.inf
        if topic not in self._last_s:
            return is_far_ahead and self._jump is None
        return is_far_ahead or time_s < self._last_s[topic] - MAX_BACK_S

    def _refusal(self, topic: Topic[Any], first_s: float, last_s: float) -> str:
        """The counter for a topic that is too far out of step to join the others, or nothing."""
        if self._is_straggler(topic, first_s):
            return "dropped_at_clock_jumps"
        if self._is_on_another_clock(first_s, last_s):
            return "dropped_on_another_clock"
        return ""

    def _is_straggler(self, topic: Topic[Any], time_s: float) -> bool:
        if self._jump is None or topic in self._last_s or not self._last_s:
            return False
        if abs(time_s - self._now_s) <= MAX_BACK_S:
            return False
        own_s = self._last_before_s.get(topic, self._jump.from_s)
        if topic in self._last_before_s and time_s < own_s - MAX_BACK_S:
            return False
        from_old_s = min(abs(time_s - own_s), abs(time_s - self._jump.from_s))
        return from_old_s < abs(time_s - self._now_s)

    def _is_on_another_clock(self, first_s: float, last_s: float) -> bool:
        """No topic that joins the others may make a stage work through ages of time."""
        if not self._last_s:
            return False
        is_far_ahead = self._jump is not None and first_s > self._now_s + MAX_GAP_S
        return is_far_ahead or last_s < min(self._last_s.values()) - MAX_GAP_S

    def _jump_to(self, time_s: float, topic: Topic[Any] | None = None) -> Discontinuity:
        from_s = max(self._now_s, self._clock_s)
        gained_the_date = from_s < YEAR_2000_S < time_s
        if topic in self._first_s and abs(time_s - self._first_s[topic]) < LOOP_S:
            kind = JumpKind.LOOP
        elif time_s < from_s or gained_the_date or self.clock_was_set or self.expects_jump:
            kind = JumpKind.CLOCK_SET
        else:
            kind = JumpKind.PAUSE
        self.counts["loops" if kind is JumpKind.LOOP else "clock_jumps"] += 1
        if time_s < from_s:
            self.epoch += 1
        self._jump = Discontinuity(time_s, from_s, kind)
        self._last_before_s, self._last_s = self._last_s, {}
        self._now_s = self._clock_s = self._expected_until_s = -math.inf
        self.clock_was_set = False
        return self._jump
