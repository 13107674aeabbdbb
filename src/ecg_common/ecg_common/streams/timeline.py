"""Running a stage, in a node and in an analysis alike."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from ecg_common.records import Discontinuity, JumpKind
from ecg_common.stage import Stage
from ecg_common.streams.admission import Admission
from ecg_common.streams.jumps import MAX_GAP_S
from ecg_common.topics import DISCONTINUITY, INPUTS, Item

StageT = TypeVar("StageT", bound=Stage)

# Both judged.
SILENT_S = 1.5  # with no input at all for this long, a stage is moved on by the clock
MAX_SILENCE_S = 24 * 3600.0  # a clock that leaps mustn't cause a flood of results

LATE_INPUTS = "late_inputs"  # a stage's count of what came after its second was decided
_COUNTED = {
    "clock_jumps": f"steps of the clock, or pauses of over {MAX_GAP_S / 60:g} minutes",
    "loops": "times that the run starts again",
}


class Timeline(Generic[StageT]):
    """Keeps a stage on one unbroken stretch of time, and moves it on while every input is silent.

    At each `Discontinuity` a new stage takes over. It inherits from the old one, except after a
    loop. The caller brings the clock: a node its own, and an analysis the time that its run has
    reached.
    """

    def __init__(self, make_stage: Callable[[], StageT]) -> None:
        self._make_stage = make_stage
        self.admission = Admission()
        self.stage = self._new_stage()
        self._wanted = frozenset(self.stage.inputs)
        self._now_s = -math.inf  # the newest stamp since the last jump
        self._reached_s = -math.inf  # the same, or how far silence has moved the stage on
        self._heard_s = math.inf  # on the caller's clock
        self._lateness = ""  # which input was last found late, and by how much

    def process(self, items: Sequence[Item]) -> list[Item]:
        """Admit the items, and return the stage's results."""
        return self.run(self.admission.admit(items))

    def admit(self, items: Iterable[Item]) -> list[Item]:
        """Admit those of the items that the stage reads."""
        return self.admission.admit([item for item in items if item[0] in self._wanted])

    def run(self, admitted: Sequence[Item]) -> list[Item]:
        """The results of items that `admission` has admitted."""
        results: list[Item] = []
        batch: list[Item] = []
        for item in admitted:
            if item[0] is DISCONTINUITY:
                results += self._feed(batch) + self.stage.finish()
                batch = []
                self._replace_stage(item[1])
            else:
                batch.append(item)
        return results + self._feed(batch)

    def run_slice(self, admitted: Sequence[Item], now_s: float) -> list[Item]:
        """The results of an admitted slice of a run, in which every topic has got to `now_s`."""
        results: list[Item] = []
        for topic, jump in admitted:
            # If the run went on while this stage's inputs paused, it speaks for that time first.
            if topic is DISCONTINUITY and jump.from_s == self._now_s and jump.step_s > 0:
                results += self.watch(jump.time_s)
        if admitted:
            results += self.run(admitted)
        if periodic := {topic for topic in dict(admitted) if topic.rate_hz}:
            # Results are stamped earlier than they arrive, and go on as long as their stage does.
            self.hear(self._now_s if periodic.issubset(INPUTS) else now_s)
        return results + self.watch(now_s)

    def finish(self) -> list[Item]:
        """The data has ended: what the stage still has to say."""
        return self.stage.finish()

    def hear(self, now_s: float) -> None:
        """Note that a periodic input has spoken."""
        self._heard_s = now_s

    def watch(self, now_s: float) -> list[Item]:
        """What the silence since an input last spoke decides."""
        silent_s = now_s - self._heard_s
        if not silent_s > SILENT_S or self._now_s == -math.inf:
            return []
        self._reached_s = self._now_s + min(silent_s, MAX_SILENCE_S)
        return self.stage.advance(self._reached_s)

    def skip(self, jump: Discontinuity) -> None:
        """The caller's clock has jumped, which is no silence."""
        self._heard_s += jump.step_s
        self.admission.jumps.clock_was_set = jump.kind is JumpKind.CLOCK_SET and jump.step_s > 0

    def follow_clock(self, now_s: float) -> list[Item]:
        """Move the stage on by the host's clock, as no input has ever come."""
        jumps = self.admission.jumps.mark_clock(now_s)
        return (self.run(jumps) if jumps else []) + self.stage.advance(now_s)

    def expect_jump(self) -> None:
        """A replay is about to go to another moment, so the wait for it is no silence."""
        self._heard_s = math.inf
        self.admission.expect_jump()

    def counters(self) -> dict[str, int]:
        """Counts of trouble so far, the stage's own and its admission's."""
        return {**self.stage.counters(), **self.admission.jumps.counts}

    def describe(self, counter: str, count: int) -> str:
        """One of the counters, in words for the user."""
        if counter == LATE_INPUTS and self._lateness:
            return f"{self._lateness} (late so far: {count})"
        return f"{_COUNTED.get(counter, counter.replace('_', ' '))}: {count}"

    def _feed(self, batch: Sequence[Item]) -> list[Item]:
        late_before = self.stage.counters().get(LATE_INPUTS, 0)
        results = self.stage.process(batch)
        if newest_s := [record.last_s for topic, record in dict(batch).items() if topic.rate_hz]:
            if self.stage.counters().get(LATE_INPUTS, 0) > late_before:
                periodic = (item for item in batch if item[0].rate_hz)
                self._explain_lateness(min(periodic, key=lambda item: item[1].last_s))
            self._now_s = max(self._now_s, *newest_s)
            self._reached_s = max(self._reached_s, self._now_s)
        return results

    def _explain_lateness(self, oldest: Item) -> None:
        topic, record = oldest
        behind_s = self._reached_s - record.last_s
        self._lateness = (
            f"{self.admission.notices.name_of(topic)}: its messages came {behind_s:.1f} s behind"
            " their time, too late to be used; find what delays them, such as a busy computer or"
            f" a slow network, or set lateness_s to {math.ceil(max(behind_s, 0)) + 1}"
        )

    def _new_stage(self) -> StageT:
        stage = self._make_stage()
        stage.notices = self.admission.notices
        return stage

    def _replace_stage(self, jump: Discontinuity) -> None:
        previous, self.stage = self.stage, self._new_stage()
        self._now_s = self._reached_s = -math.inf
        if jump.kind is not JumpKind.LOOP:
            self.stage.inherit(previous)
            self.stage.resume(jump)
