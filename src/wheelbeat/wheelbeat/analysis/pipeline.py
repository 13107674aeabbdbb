"""The four stages, chained as their nodes are."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from drowsiness_monitor.context.factory import make_context_stage
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.monitor.factory import make_monitor_stage
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.records import RunInfo
from ecg_common.stage import Stage
from ecg_common.timeline import MAX_BACK_S, MAX_GAP_S, SILENT_S, Timeline
from ecg_common.topics import INPUTS, Item
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from wheelbeat.configuration import Configuration
from wheelbeat.graph import STAGES

_COUNTED = {
    "clock_jumps": f"steps of the clock, or pauses of over {MAX_GAP_S / 60:g} minutes",
    "loops": "times that the run starts again",
}


class Pipeline:
    """Starts from what a bag recorded of each node, with the user's settings on top."""

    def __init__(self, configuration: Configuration, run_info: Iterable[RunInfo] = ()) -> None:
        recorded: dict[str, RunInfo] = {}
        for info in run_info:
            recorded.setdefault(info.node, info)
        self.configuration = configuration.under_run_info(recorded.values())
        heart = self.configuration.settings(HeartSettings)
        ventilation = self.configuration.settings(VentilationSettings)
        context = self.configuration.settings(ContextSettings)
        monitor = self.configuration.settings(MonitorSettings)
        self.settings = dict(zip(STAGES, (heart, ventilation, context, monitor), strict=True))
        makers: tuple[Callable[[], Stage], ...] = (
            lambda: HeartStage(heart),
            lambda: VentilationStage(ventilation),
            lambda: make_context_stage(context, recorded.get("context")),
            lambda: make_monitor_stage(monitor, recorded.get("monitor")),
        )
        self._links = {name: _Link(make) for name, make in zip(STAGES, makers, strict=True)}
        self._now_s = math.nan

    def run(self, slices: Iterable[list[Item]]) -> Iterator[tuple[list[Item], list[Item]]]:
        """Each slice with its results, and last no inputs with what the end decides."""
        for inputs in slices:
            yield inputs, self.process(inputs)
        yield [], self.finish()

    def process(self, inputs: Sequence[Item]) -> list[Item]:
        """The results of a slice, in which every topic has got equally far."""
        periodic = [record for topic, record in inputs if topic.rate_hz]
        results: list[Item] = []
        if periodic:
            start_s = periodic[0].time_s
            step_s = start_s - self._now_s
            if step_s < -MAX_BACK_S or step_s > MAX_GAP_S:
                for link in self._links.values():
                    link.heard_s += step_s  # a jump of the stamps is no silence
            elif step_s > SILENT_S:  # the nodes' clocks ran on through a pause in every input
                results += self._flow([], start_s)
            self._now_s = max(record.last_s for record in periodic)
        return results + self._flow(inputs, self._now_s)

    def finish(self) -> list[Item]:
        results: list[Item] = []
        for link in self._links.values():
            results += link.feed(results, self._now_s) + link.timeline.finish()
        return results

    def counters(self) -> dict[str, dict[str, int]]:
        """Each stage's counts of trouble."""
        return {name: link.timeline.counters() for name, link in self._links.items()}

    def warnings(self) -> list[str]:
        """What the stages have to say about their input."""
        stages = [link.timeline.stage for link in self._links.values()]
        most: Counter[str] = Counter()
        for counts in self.counters().values():
            most |= Counter(counts)
        return [
            *(warning for stage in stages for warning in getattr(stage, "warnings", ())),
            *(f"{_COUNTED.get(name, name.replace('_', ' '))}: {n}" for name, n in most.items()),
        ]

    def _flow(self, inputs: Sequence[Item], now_s: float) -> list[Item]:
        results: list[Item] = []
        for link in self._links.values():
            results += link.feed([*inputs, *results], now_s) + link.watch(now_s)
        return results


class _Link:
    """What a node does around its stage, with the run's own time in place of a clock."""

    def __init__(self, make_stage: Callable[[], Stage]) -> None:
        self.timeline = Timeline(make_stage)
        self._wanted = frozenset(self.timeline.stage.inputs)
        self.heard_s = math.inf

    def feed(self, items: Sequence[Item], now_s: float) -> list[Item]:
        mine = [item for item in items if item[0] in self._wanted]
        if not mine:
            return []
        periodic = [item for item in mine if item[0].rate_hz]
        # After a long silence a new stage takes over, so the old one must speak till then.
        resumed_s = min((record.time_s for _, record in periodic), default=-math.inf)
        results = self.watch(resumed_s) if resumed_s - self.heard_s > MAX_GAP_S else []
        results += self.timeline.process(mine)
        if heard := {topic for topic, _ in periodic}:
            # Results are stamped earlier than they arrive, and go on as long as their stage does.
            self.heard_s = self.timeline.now_s if heard.issubset(INPUTS) else now_s
        return results

    def watch(self, now_s: float) -> list[Item]:
        silent_s = now_s - self.heard_s
        return self.timeline.advance(silent_s) if silent_s > SILENT_S else []
