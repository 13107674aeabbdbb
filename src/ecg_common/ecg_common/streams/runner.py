"""The one runner of a stage, in a node and in an analysis alike."""

import math
from collections.abc import Callable, Sequence
from typing import Generic

from ecg_common.streams.timeline import MAX_GAP_S, SILENT_S, StageT, Timeline
from ecg_common.topics import INPUTS, Item


class StageRunner(Generic[StageT]):
    """A stage's timeline, and the watchdog that moves it on while every input is silent.

    The caller brings the clock: a node its own, and an analysis the time that its run has reached.
    """

    def __init__(self, make_stage: Callable[[], StageT]) -> None:
        self.timeline = Timeline(make_stage)
        self._wanted = frozenset(self.timeline.stage.inputs)
        self._heard_s = math.inf

    def hear(self, now_s: float) -> None:
        """A periodic input has spoken."""
        self._heard_s = now_s

    def watch(self, now_s: float) -> list[Item]:
        """What the silence since then decides."""
        silent_s = now_s - self._heard_s
        return self.timeline.advance(silent_s) if silent_s > SILENT_S else []

    def skip(self, step_s: float) -> None:
        """The clock has jumped, which is no silence."""
        self._heard_s += step_s

    def restart(self) -> None:
        """The input is about to go on from another moment, as when a replay seeks."""
        self._heard_s = math.inf
        self.timeline.expect_jump()

    def run_slice(self, items: Sequence[Item], now_s: float) -> list[Item]:
        """The results of a slice of a run, in which every topic has got to `now_s`."""
        mine = [item for item in items if item[0] in self._wanted]
        periodic = [item for item in mine if item[0].rate_hz]
        results: list[Item] = []
        if periodic:
            resumed_s = min(record.time_s for _, record in periodic)
            # After a long silence a new stage takes over, so the old one must speak till then.
            if resumed_s - self._heard_s > MAX_GAP_S:
                results += self.watch(resumed_s)
        if mine:
            results += self.timeline.process(mine)
        if periodic:
            # Results are stamped earlier than they arrive, and go on as long as their stage does.
            only_inputs = {topic for topic, _ in periodic}.issubset(INPUTS)
            self.hear(self.timeline.now_s if only_inputs else now_s)
        return results + self.watch(now_s)
