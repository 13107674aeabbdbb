"""A node around a stage."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic

from ecg_common.gate import Gate
from ecg_common.process import READY_FOR_REPLAY, STARTED_S
from ecg_common.records import Record
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Inbox
from ecg_common.ros.node import OK, WARN, Health, S, WheelbeatNode
from ecg_common.timeline import SILENT_S, StageT, Timeline
from ecg_common.topics import BACKLOG_S, BY_HAND, RESULTS, RUN_INFO, VENTILATION, Item, Topic

STALE_S = 5.0
PATIENCE_S = 1.5  # how long a replay waits for a topic, for each node that it has to pass
RUN_INFO_PATIENCE_S = 4.0  # judged; other people's bags have no run info


class StageNode(WheelbeatNode[S], ABC, Generic[S, StageT]):
    """Feeds a stage its input topics, and publishes what it returns."""

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.timeline = Timeline(self.make_stage)
        stage = self.timeline.stage
        self.advertise(*stage.outputs)
        self._inboxes = {
            topic: Inbox(
                self, message_class(topic.message_type), topic.name, backlog=topic not in BY_HAND
            )
            for topic in stage.inputs
        }
        depth = 1 + any(topic in RESULTS for topic in stage.inputs) + (VENTILATION in stage.inputs)
        self._gate = Gate(PATIENCE_S * depth) if self.replaying else None
        self._heard_s: dict[Topic[Any], float] = {}
        self._last_heard_s = math.inf
        self._backlog_until_s = time.monotonic() + BACKLOG_S
        self._sequence: dict[Topic[Any], int] = {}
        self._dropped = 0
        self._held: list[Item] | None = [] if self.replaying and RUN_INFO in stage.inputs else None
        self._held_since_s = math.inf
        self._reported: dict[str, int] = {}

    @abstractmethod
    def make_stage(self) -> StageT:
        """A new stage. Called at start, and again whenever the stamps jump."""

    def start(self) -> None:
        super().start()
        if self.replaying:
            self.get_logger().info(READY_FOR_REPLAY)

    def process(self, items: Sequence[Item]) -> None:
        self.publish_all(self.timeline.process(items))

    def poll(self) -> None:
        now_s, wall_s = self._elapsed_s(), time.monotonic()
        # Steady topics vouch for the others, so what they promise must be taken after them.
        order = sorted(self._inboxes, key=lambda topic: not topic.steady)
        taken = {topic: self._take(topic) for topic in order}
        items = [(topic, record) for topic in self._inboxes for record in taken[topic]]
        items = self._after_run_info(items, wall_s)
        heard = {topic: now_s for topic, _ in items if topic.rate_hz}
        if self._gate:
            if heard and not self._heard_s:
                offered = (topic for topic, inbox in self._inboxes.items() if inbox.has_publisher())
                self._gate.expect(offered, wall_s)
            items = self._gate.let_through(items, wall_s)
        if heard:
            self._heard_s |= heard
            self._last_heard_s = now_s
        if items:
            self.process(items)
        silent_s = now_s - self._last_heard_s
        if silent_s > SILENT_S and (not self._gate or self._gate.is_idle(wall_s)):
            self.publish_all(self.timeline.advance(silent_s))
        super().poll()

    def close(self) -> None:
        self._held_since_s = -math.inf
        self.poll()
        self.publish_all(self.timeline.finish())

    def health(self) -> Health:
        now_s = self._elapsed_s()
        ages = {topic: now_s - heard_s for topic, heard_s in self._heard_s.items()}
        stale = [topic.name for topic, age in ages.items() if age > STALE_S and topic.steady]
        counters = {**self.timeline.counters(), "dropped_messages": self._dropped}
        risen = [
            f"{name.replace('_', ' ')}: {count}"
            for name, count in counters.items()
            if count > self._reported.get(name, 0)
        ]
        if self.replaying and self._dropped > self._reported.get("dropped_messages", 0):
            risen.append("the replay is too fast for this computer: lower its rate")
        self._reported = counters
        if risen:
            self.get_logger().warning("; ".join(risen), throttle_duration_sec=10.0)
        problems = risen + [f"nothing on {name}" for name in stale] if ages else ["no input yet"]
        values = {f"{topic.name} age_s": round(age, 2) for topic, age in ages.items()}
        return Health(WARN if problems else OK, "; ".join(problems) or "OK", values | counters)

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

    def _take(self, topic: Topic[Any]) -> list[Record]:
        taken = self._inboxes[topic].take()
        records = self.read(topic, [message for message, _ in taken])
        if not topic.rate_hz:
            return records
        for _, info in taken:
            self._count_dropped(topic, info)
        return [record for record in records if not self._was_handled_before_respawn(record)]

    def _count_dropped(self, topic: Topic[Any], info: Mapping[str, Any]) -> None:
        number = info.get("publication_sequence_number") or 0  # Humble gives none
        self._dropped += max(number - self._sequence.get(topic, number) - 1, 0)
        self._sequence[topic] = number

    def _was_handled_before_respawn(self, record: Record) -> bool:
        """Whether this is backlog from before the process began, whose results are out already."""
        is_starting = not self.replaying and time.monotonic() < self._backlog_until_s
        return is_starting and 1.0 < STARTED_S - record.last_s < 3 * BACKLOG_S
