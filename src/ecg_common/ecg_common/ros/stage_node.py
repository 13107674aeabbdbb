"""The ROS node around a stage, which heart, ventilation, context, eyes and monitor all share.

Start at `poll`. It takes the messages that have arrived, has them admitted, runs the stage and
publishes its results. The rest reports the node's health, and deals with replays and restarts.
"""

import json
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic

from ecg_common.process import STARTED_S
from ecg_common.records import Record, ReplayState, RunInfo
from ecg_common.ros.inputs import NodeInputs
from ecg_common.ros.node import OK, WARN, Health, S, WheelbeatNode
from ecg_common.settings import Spec
from ecg_common.streams.gate import Gate
from ecg_common.streams.jumps import MAX_GAP_S
from ecg_common.streams.settings import SensorSettings, inputs_named
from ecg_common.streams.timeline import SILENT_S, StageT, Timeline
from ecg_common.topics import (
    BACKLOG_S,
    CAMERA_DROWSINESS,
    CAR_SENSORS,
    INPUTS,
    REPLAY_STATE,
    RESULTS,
    RUN_INFO,
    VENTILATION,
    Item,
    Topic,
)

# All judged.
STALE_S = 5.0
PATIENCE_S = 1.5  # how long a replay waits for a topic, for each node that it has to pass
NEWS_S = 60.0  # a correction is a warning for this long, and then only a remark
RUN_INFO_PATIENCE_S = 4.0  # other people's bags have no run info

# A fast player falls behind its own clock, so the launch file names only those that need it.
RETIMED_INPUTS = Spec(
    " ".join(topic.name for topic in (*CAR_SENSORS, CAMERA_DROWSINESS)),
    "In a replay, the inputs whose stamps are checked against /clock. The launch file sets this.",
    bounds=None,
    choices=(),
    secret=False,
)


class StageNode(WheelbeatNode[S], ABC, Generic[S, StageT]):
    """Feeds a stage its input topics, and publishes what it returns."""

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.timeline = Timeline(self.make_stage)
        stage = self.timeline.stage
        self.advertise(*stage.outputs)
        given = {n: v for n, v in self.settings.values().items() if n in SensorSettings.specs()}
        sensors = SensorSettings.from_values(given)
        retimed = self._retimed_inputs() - inputs_named(sensors.keep_stamps)
        self._inputs = NodeInputs(self, stage.inputs, sensors, retimed, self.timeline.admission)
        depth = 1 + any(topic in RESULTS for topic in stage.inputs) + (VENTILATION in stage.inputs)
        self._gate = Gate(PATIENCE_S * depth) if self.replaying else None
        self._heard_s: dict[Topic[Any], float] = {}
        self._started_s = time.monotonic()
        self._boot_s = self._time_of_boot_s()
        self._is_closing = False
        self._held: list[Item] | None = [] if self.replaying and RUN_INFO in stage.inputs else None
        self._held_since_s = math.inf
        self._reported: dict[str, int] = {}
        self._noticed_s = -math.inf
        self._seeks: int | None = None
        if self.replaying:
            self.subscribe(REPLAY_STATE, self._follow_player)

    @abstractmethod
    def make_stage(self) -> StageT:
        """A new stage. Called at start, and again whenever the stamps jump."""

    def run_info(self) -> RunInfo:
        """With the topics that the user named, so that an analysis of the bag reads the same."""
        info = super().run_info()
        named = {topic.argument: name for topic, name in self._inputs.named.items()}
        return replace(info, settings=json.dumps(json.loads(info.settings) | named))

    def process(self, items: Sequence[Item]) -> None:
        """Run the stage on items that have been admitted, and publish its results."""
        self.publish_all(self.timeline.run(items))

    def counters(self) -> dict[str, int]:
        """Counts of trouble so far, for the diagnostics."""
        return {**self.timeline.counters(), "dropped_messages": self._inputs.dropped}

    def poll(self) -> None:
        """Admit what has arrived, run the stage on it, and watch for silence."""
        now_s, wall_s = self._elapsed_s(), time.monotonic()
        self._notice_clock_step()
        items = self._after_run_info(self._take(), wall_s)
        self.tell_journal(items)
        heard = {topic: now_s for topic, _ in items if topic.rate_hz}
        if self._gate:
            if heard and not self._heard_s:
                self._gate.expect(self._inputs.offered(), wall_s)
            items = self._gate.let_through(items, wall_s)
        if heard:
            self._heard_s |= heard
            self.timeline.hear(now_s)
        if items := self.timeline.admission.admit(items):
            self.process(items)
        if results := self._watch(now_s, wall_s):
            self.publish_all(results)
        super().poll()

    def close(self) -> None:
        """Publish what the stage still has to say."""
        self._is_closing = True
        self._held_since_s = -math.inf
        self.poll()
        self.publish_all(self.timeline.finish())
        self._log_notices()

    def health(self) -> Health:
        """A warning if an input is silent, late or corrected, with the counts of trouble."""
        if not self.replaying:
            self._inputs.check_silence()
        self._log_notices()
        now_s = self._elapsed_s()
        ages = {topic: now_s - heard_s for topic, heard_s in self._heard_s.items()}
        stale = [topic.name for topic, age in ages.items() if age > STALE_S and topic.steady]
        counters = self.counters()
        risen = self._risen(counters)
        notices = self._inputs.notices.standing()
        problems = [str(notice) for notice in notices if not notice.corrected]
        problems += risen + [f"nothing on {name}" for name in stale] if ages else ["no input yet"]
        corrections = [str(notice) for notice in notices if notice.corrected]
        values: dict[str, float | str] = {
            **{f"{topic.name} age_s": round(age, 2) for topic, age in ages.items()},
            **counters,
            **{f"corrected {number}": text for number, text in enumerate(corrections, 1)},
        }
        is_news = bool(corrections) and time.monotonic() - self._noticed_s < NEWS_S
        message = "; ".join(problems + corrections) or "OK"
        return Health(WARN if problems or is_news else OK, message, values)

    def _retimed_inputs(self) -> set[Topic[Any]]:
        named = self._setting_parameters.declare("retimed_inputs", RETIMED_INPUTS)
        if not self.replaying:
            return set(INPUTS)
        return inputs_named(str(named)) if self.get_clock().ros_time_is_active else set()

    def _follow_player(self, state: ReplayState) -> None:
        if self._seeks not in (None, state.seeks):
            self.timeline.expect_jump()
        self._seeks = state.seeks

    def _take(self) -> list[Item]:
        return [
            (topic, record)
            for topic, records in self._inputs.take(final=self._is_closing).items()
            for record in records
            if not (topic.rate_hz and self._was_handled_before_respawn(record))
        ]

    def _watch(self, now_s: float, wall_s: float) -> list[Item]:
        """Move the stage on if its inputs are silent, so that a dead sensor reads as unknown."""
        if self._gate:
            return self.timeline.watch(now_s) if self._gate.is_idle(wall_s) else []
        if not self._heard_s and wall_s - self._started_s > SILENT_S:
            return self.timeline.follow_clock(self.now_s())
        return self.timeline.watch(now_s)

    def _log_notices(self) -> None:
        for notice in self._inputs.notices.take_news():
            self._noticed_s = time.monotonic()
            self.get_logger().warning(str(notice))

    def _risen(self, counters: dict[str, int]) -> list[str]:
        """The counts of trouble that have risen since they were last reported."""
        names = [name for name, count in counters.items() if count > self._reported.get(name, 0)]
        self._reported = counters
        risen = [self.timeline.describe(name, counters[name]) for name in names]
        if self.replaying and "dropped_messages" in names:
            risen.append("the replay is too fast for this computer: lower its rate")
        if risen:
            self.get_logger().warning("; ".join(risen), throttle_duration_sec=10.0)
        return risen

    def _after_run_info(self, items: list[Item], wall_s: float) -> list[Item]:
        """A replay must start from what was recorded, and topics are discovered in any order."""
        if self._held is None:
            return items
        self._held += items
        if self._held:
            self._held_since_s = min(self._held_since_s, wall_s)
        has_come = any(t is RUN_INFO and record.node == self.default_name for t, record in items)
        if not has_come and wall_s - self._held_since_s < RUN_INFO_PATIENCE_S:
            return []
        held, self._held = self._held, None
        return held

    def _elapsed_s(self) -> float:
        """Simulated time, which stops with a paused replay, or else a clock that never steps."""
        return self.now_s() if self.get_clock().ros_time_is_active else time.monotonic()

    def _time_of_boot_s(self) -> float:
        """Moves when the host's clock is set, but not when the computer sleeps."""
        return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)

    def _notice_clock_step(self) -> None:
        boot_s, self._boot_s = self._boot_s, self._time_of_boot_s()
        if self._boot_s - boot_s > MAX_GAP_S and not self.replaying:
            self.timeline.admission.jumps.clock_was_set = True

    def _was_handled_before_respawn(self, record: Record) -> bool:
        """Whether this is backlog from before the process began, whose results are out already."""
        is_starting = not self.replaying and time.monotonic() < self._started_s + BACKLOG_S
        return is_starting and 1.0 < STARTED_S - record.last_s < 3 * BACKLOG_S
