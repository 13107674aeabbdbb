"""The stages, chained as their nodes are."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from drowsiness_monitor.context.checks.motion import MotionCheck
from drowsiness_monitor.context.factory import make_context_stage
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from drowsiness_monitor.eyes.settings import EyesSettings
from drowsiness_monitor.eyes.stage import EyesStage
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import slicing
from ecg_common.records import RunInfo
from ecg_common.stage import Stage
from ecg_common.streams.jumps import JumpDetector
from ecg_common.streams.settings import SensorSettings
from ecg_common.streams.timeline import SILENT_S, Timeline
from ecg_common.topics import CAR_SENSORS, DISCONTINUITY, ECG_FILTERED, QRS_SHAPE, Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from ecg_recording.runs import Run, RunOptions
from face_camera.settings import FaceSettings
from wheelbeat.configuration import Configuration
from wheelbeat.graph import STAGES

# Judged: long enough for a parked car to have moved off, and little to hold in memory.
LOOK_AHEAD_S = 600.0


class Pipeline:
    """Starts from what a bag recorded of each node, with the user's settings on top."""

    def __init__(
        self,
        configuration: Configuration,
        run_info: Iterable[RunInfo] = (),
        names: Mapping[Topic[Any], str] | None = None,
        *,
        waveforms: bool = True,
    ) -> None:
        """`names` are the run's own for the car's sensors, for the warnings.

        Without `waveforms`, the filtered ECG and its shape are left out. No table needs them.
        """
        left_out = () if waveforms else (ECG_FILTERED, QRS_SHAPE)
        wanted = [topic for topic in HeartStage.outputs if topic not in left_out]
        recorded: dict[str, RunInfo] = {}
        for info in run_info:
            recorded.setdefault(info.node, info)
        self.configuration = configuration.under_run_info(recorded.values())
        heart = self.configuration.settings(HeartSettings)
        ventilation = self.configuration.settings(VentilationSettings)
        context = self.configuration.settings(ContextSettings)
        eyes = self.configuration.settings(EyesSettings)
        monitor = self.configuration.settings(MonitorSettings)
        self.settings = dict(zip(STAGES, (heart, ventilation, context, eyes, monitor), strict=True))
        makers: tuple[Callable[[], Stage], ...] = (
            lambda: HeartStage(heart, wanted),
            lambda: VentilationStage(ventilation),
            lambda: make_context_stage(context, recorded.get("context")),
            lambda: EyesStage(eyes),
            lambda: MonitorStage(monitor, recorded.get("monitor")),
        )
        self._timelines = {name: Timeline(make) for name, make in zip(STAGES, makers, strict=True)}
        self._context = self._timelines["context"]
        self.notices = self._context.admission.notices  # what was corrected in the car's sensors
        self.notices.names = dict(names or {})
        self._motion = MotionCheck(context, self.notices)
        self._jumps = JumpDetector()  # of the run's time, which stands in for the nodes' clocks
        # The car couldn't look ahead, and the analysis of its recording must agree with it.
        self._may_look_ahead = "context" not in recorded
        self._now_s = math.nan

    def run(self, slices: Iterable[list[Item]]) -> Iterator[tuple[list[Item], list[Item]]]:
        """Each slice as corrected, with its results, and last what the end decides."""
        for inputs in self._looking_ahead(iter(slices)) if self._may_look_ahead else slices:
            corrected, results = self._process(inputs)
            if corrected:
                yield corrected, results
        yield [], self.finish()

    def process(self, inputs: Sequence[Item]) -> list[Item]:
        """The results of a slice, in which every topic has got equally far."""
        return self._process(inputs)[1]

    def finish(self) -> list[Item]:
        """What the end of the run decides."""
        results: list[Item] = []
        for timeline in self._timelines.values():
            results += timeline.run_slice(timeline.admit(results), self._now_s) + timeline.finish()
        return results

    def counters(self) -> dict[str, dict[str, int]]:
        """Each stage's counts of trouble."""
        counts = {name: timeline.counters() for name, timeline in self._timelines.items()}
        counts["context"] |= self._motion.counters
        return counts

    def warnings(self) -> list[str]:
        """What the stages have to say about their input."""
        warnings = [str(notice) for notice in self.notices.said()]
        for timeline in self._timelines.values():
            warnings += getattr(timeline.stage, "warnings", ())
        # Several stages count the same trouble, so only the highest count of each is given.
        highest: dict[str, tuple[int, str]] = {}
        for name, counts in self.counters().items():
            for counter, count in counts.items():
                if count > highest.get(counter, (0, ""))[0]:
                    highest[counter] = count, self._timelines[name].describe(counter, count)
        return warnings + [text for _, text in highest.values()]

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

    def _process(self, inputs: Sequence[Item]) -> tuple[list[Item], list[Item]]:
        """The slice as corrected, and its results."""
        results: list[Item] = []
        if periodic := [record for topic, record in inputs if topic.rate_hz]:
            if jump := self._jumps.jump_before(inputs):
                for timeline in self._timelines.values():
                    timeline.skip(jump)
            elif periodic[0].time_s - self._now_s > SILENT_S:
                # The nodes' clocks ran on through a pause in every input.
                results += self._flow([], [], periodic[0].time_s)
            self._now_s = max(record.last_s for record in periodic)
        car = self._motion.admit(self._context.admit(inputs))
        others = [item for item in inputs if item[0] not in ContextStage.inputs]
        results += self._flow(others, car, self._now_s)
        corrected = others + [item for item in car if item[0] is not DISCONTINUITY]
        return sorted(corrected, key=lambda item: item[1].time_s), results

    def _flow(self, inputs: Sequence[Item], car: Sequence[Item], now_s: float) -> list[Item]:
        """`car` is what the context stage reads, admitted and checked already."""
        results: list[Item] = []
        for timeline in self._timelines.values():
            admitted = car if timeline is self._context else timeline.admit(chain(inputs, results))
            results += timeline.run_slice(admitted, now_s)
        return results


def reading_options(options: RunOptions, configuration: Configuration) -> RunOptions:
    """With the settings that say how a bag's messages, a CAN log and a video are to be read."""
    given = configuration.values("context")
    return replace(
        options,
        sensors={name: value for name, value in given.items() if name in SensorSettings.specs()},
        dbc=str(configuration.get("can.dbc")),
        can_signals=str(configuration.values("can").get("can_signals", "")),
        driver_face=configuration.settings(FaceSettings).driver_face,
    )


def sensor_names(run: Run) -> dict[Topic[Any], str]:
    """What the run calls each of the car's sensors: a bag's topic, or a table's columns."""
    names: dict[Topic[Any], str] = {}
    for source in run.sources:
        for sensor in CAR_SENSORS:
            if source.origins.get(sensor.name, "").startswith("/"):
                names[sensor] = source.origins[sensor.name]
            elif sensor in source.streams:
                columns = [source.origins[c] for c in sensor.column_names if c in source.origins]
                names[sensor] = f"{source.path.name} ({', '.join(columns) or sensor.name})"
    return names
