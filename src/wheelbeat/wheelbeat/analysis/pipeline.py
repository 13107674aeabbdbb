"""The four stages, chained as their nodes are."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from drowsiness_monitor.context.factory import make_context_stage
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.monitor.factory import make_monitor_stage
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common import slicing
from ecg_common.records import Block, RunInfo
from ecg_common.stage import Stage
from ecg_common.streams.motion import MotionCheck
from ecg_common.streams.notices import Notices
from ecg_common.streams.runner import StageRunner
from ecg_common.streams.settings import SensorSettings
from ecg_common.streams.timeline import MAX_BACK_S, MAX_GAP_S, SILENT_S
from ecg_common.topics import CAR_SENSORS, ECG_RAW, Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from ecg_recording.runs import Run, RunOptions
from wheelbeat.configuration import Configuration
from wheelbeat.graph import STAGES

# Judged: long enough for a parked car to have moved off, and little to hold in memory.
LOOK_AHEAD_S = 600.0

_COUNTED = {
    "clock_jumps": f"steps of the clock, or pauses of over {MAX_GAP_S / 60:g} minutes",
    "loops": "times that the run starts again",
}


class Pipeline:
    """Starts from what a bag recorded of each node, with the user's settings on top."""

    def __init__(
        self,
        configuration: Configuration,
        run_info: Iterable[RunInfo] = (),
        names: Mapping[Topic[Any], str] | None = None,
    ) -> None:
        """`names` are the run's own for the car's sensors, for the warnings."""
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
        self._runners = {name: StageRunner(make) for name, make in zip(STAGES, makers, strict=True)}
        self._notices = Notices(names)
        self._motion = MotionCheck(context, self._notices)
        # The car couldn't look ahead, and the analysis of its recording must agree with it.
        self._may_look_ahead = "context" not in recorded
        self._now_s = math.nan
        self._last_block: Block | None = None

    def run(self, slices: Iterable[list[Item]]) -> Iterator[tuple[list[Item], list[Item]]]:
        """Each slice as corrected, with its results, and last what the end decides."""
        for inputs in self._looking_ahead(iter(slices)) if self._may_look_ahead else slices:
            if admitted := self._motion.admit(inputs):
                yield admitted, self._process(admitted)
        yield [], self.finish()

    def process(self, inputs: Sequence[Item]) -> list[Item]:
        """The results of a slice, in which every topic has got equally far."""
        return self._process(self._motion.admit(inputs))

    def finish(self) -> list[Item]:
        results: list[Item] = []
        for runner in self._runners.values():
            results += runner.run_slice(results, self._now_s) + runner.timeline.finish()
        return results

    def counters(self) -> dict[str, dict[str, int]]:
        """Each stage's counts of trouble."""
        counts = {name: runner.timeline.counters() for name, runner in self._runners.items()}
        counts["context"] |= self._motion.counters
        return counts

    def warnings(self) -> list[str]:
        """What the stages have to say about their input."""
        stages = [runner.timeline.stage for runner in self._runners.values()]
        most: Counter[str] = Counter()
        for counts in self.counters().values():
            most |= Counter(counts)
        return [
            *map(str, self._notices.said()),
            *(warning for stage in stages for warning in getattr(stage, "warnings", ())),
            *(f"{_COUNTED.get(name, name.replace('_', ' '))}: {n}" for name, n in most.items()),
        ]

    def _looking_ahead(self, slices: Iterator[list[Item]]) -> Iterator[list[Item]]:
        """The same slices, once the first have shown how the car's sensors count."""
        first: list[list[Item]] = []
        start_s = math.nan
        for items in slices:
            first.append(items)
            times_s = [record.time_s for topic, record in items if topic.rate_hz]
            start_s = times_s[0] if times_s and math.isnan(start_s) else start_s
            if times_s and not 0 <= times_s[-1] - start_s < LOOK_AHEAD_S:
                break
        self._motion.look_ahead(
            (topic, part)
            for topic, record in chain.from_iterable(first)
            if topic in CAR_SENSORS
            and (part := slicing.between(record, start_s, start_s + LOOK_AHEAD_S))
        )
        while first:
            yield first.pop(0)
        yield from slices

    def _process(self, inputs: Sequence[Item]) -> list[Item]:
        periodic = [record for topic, record in inputs if topic.rate_hz]
        results: list[Item] = []
        if periodic:
            start_s = periodic[0].time_s
            step_s = start_s - self._now_s
            ran_on = self._has_board_run_on(inputs)
            if step_s < -MAX_BACK_S or step_s > MAX_GAP_S:
                for runner in self._runners.values():
                    runner.skip(step_s)
                    runner.timeline.clock_was_set = ran_on
            elif step_s > SILENT_S:  # the nodes' clocks ran on through a pause in every input
                results += self._flow([], start_s)
            self._now_s = max(record.last_s for record in periodic)
        return results + self._flow(inputs, self._now_s)

    def _has_board_run_on(self, inputs: Sequence[Item]) -> bool:
        """Whether the samples go on from the last slice's, so that no time passed in between."""
        blocks = [record for topic, record in inputs if topic is ECG_RAW]
        if not blocks:
            return False
        last, self._last_block = self._last_block, blocks[-1]
        return last is not None and last.end_index == blocks[0].first_index

    def _flow(self, inputs: Sequence[Item], now_s: float) -> list[Item]:
        results: list[Item] = []
        for runner in self._runners.values():
            results += runner.run_slice([*inputs, *results], now_s)
        return results


def reading_options(options: RunOptions, configuration: Configuration) -> RunOptions:
    """With the settings that say how a bag's messages are to be read."""
    given = configuration.values("context")
    return replace(options, sensors={n: v for n, v in given.items() if n in SensorSettings.specs()})


def sensor_names(run: Run) -> dict[Topic[Any], str]:
    """What the run calls each of the car's sensors: a bag's topic, or a table's columns."""
    names = {}
    for source in run.sources:
        for sensor in CAR_SENSORS:
            if source.origins.get(sensor.name, "").startswith("/"):
                names[sensor] = source.origins[sensor.name]
            elif sensor in source.streams:
                columns = [source.origins[c] for c in sensor.column_names if c in source.origins]
                names[sensor] = f"{source.path.name} ({', '.join(columns) or sensor.name})"
    return names
