"""A node around a stage."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Generic

from ecg_common.process import STARTED_S
from ecg_common.records import Record
from ecg_common.ros.node import OK, WARN, Health, S, WheelbeatNode
from ecg_common.timeline import StageT, Timeline
from ecg_common.topics import BACKLOG_S, Topic

WATCHDOG_PERIOD_S = 0.25
SILENT_S = 1.5  # with no input at all for this long, the node's clock moves the stage on
STALE_S = 5.0


class StageNode(WheelbeatNode[S], ABC, Generic[S, StageT]):
    """Feeds a stage its input topics, and publishes what it returns."""

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.timeline = Timeline(self.make_stage)
        self._heard_s: dict[Topic[Any], float] = {}
        self._reported: dict[str, int] = {}
        self.advertise(*self.timeline.stage.outputs)
        for topic in self.timeline.stage.inputs:
            self.subscribe(topic, partial(self.receive, topic))
        self.create_timer(WATCHDOG_PERIOD_S, self._watch)

    @abstractmethod
    def make_stage(self) -> StageT:
        """A new stage. Called at start, and again whenever the stamps jump."""

    def receive(self, topic: Topic[Any], record: Record) -> None:
        if topic.rate_hz:
            if self._was_handled_before_respawn(record):
                return
            self._heard_s[topic] = self.now_s()
        self.publish_all(self.timeline.process([(topic, record)]))

    def health(self) -> Health:
        now_s = self.now_s()
        ages = {topic: now_s - heard_s for topic, heard_s in self._heard_s.items()}
        # Beats and breaths stop whenever the signal does, which is no fault of their node.
        stale = [t.name for t, age in ages.items() if age > STALE_S and t.rate_hz >= 1]
        counters = self.timeline.counters()
        risen = [
            f"{name.replace('_', ' ')}: {count}"
            for name, count in counters.items()
            if count > self._reported.get(name, 0)
        ]
        self._reported = counters
        if risen:
            self.get_logger().warning("; ".join(risen), throttle_duration_sec=10.0)
        problems = risen + [f"nothing on {name}" for name in stale] if ages else ["no input yet"]
        values = {f"{topic.name} age_s": round(age, 2) for topic, age in ages.items()}
        return Health(WARN if problems else OK, "; ".join(problems) or "OK", values | counters)

    def _was_handled_before_respawn(self, record: Record) -> bool:
        """Whether this is backlog from before the process began, whose results are out already."""
        return not self.replaying and 1.0 < STARTED_S - record.last_s < 3 * BACKLOG_S

    def _watch(self) -> None:
        if self._heard_s:
            silent_s = self.now_s() - max(self._heard_s.values())
            if silent_s > SILENT_S:
                self.publish_all(self.timeline.advance(silent_s))
