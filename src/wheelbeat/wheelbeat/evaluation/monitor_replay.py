"""A run as the monitor saw it, kept so that the monitor alone can go over it again."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from drowsiness_monitor.monitor.factory import make_monitor_stage
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.parts import HEART, PARTS, CircumstancesPart, Features
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import topics
from ecg_common.arrays import Floats, Ints
from ecg_common.records import Alert, AlertKind, Event, EventKind, Kss, RunInfo, State
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item, Topic
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

# Monotony and time on task would only learn the protocol of a trial, as elapsed time does.
SCORED_PARTS = tuple(name for name in PARTS if name != CircumstancesPart.name)
SLEEP = "sleep"  # the KSS that sleep and time of day predict
_OTHERS_FEATURES = {
    name: {feature for other in PARTS.values() if other.name != name for feature in other.features}
    for name in SCORED_PARTS
}


class Verdicts(NamedTuple):
    """What the monitor said in each second, and its drowsiness alerts."""

    times_s: Floats
    states: Ints
    scores: Floats
    driver_ids: list[str]
    alerts: list[Alert]
    evidence: Sequence[float] = ()  # as a share of what an alert needs
    predicted_kss: Sequence[float] = ()

    @classmethod
    def among(cls, results: Iterable[Item]) -> "Verdicts":
        states, alerts, weighings = [], [], []
        for topic, record in results:
            if topic is topics.DRIVER_STATE:
                states.append(record)
            elif topic is topics.DROWSINESS_EVIDENCE:
                weighings.append(record)
            elif topic is topics.ALERTS and record.kind == AlertKind.DROWSINESS:
                alerts.append(record)
        return cls(
            np.array([state.time_s for state in states], np.float64),
            np.array([state.state for state in states], np.int64),
            np.array([state.score for state in states], np.float64),
            [state.driver_id for state in states],
            alerts,
            [each.total / each.needed for each in weighings],
            [each.predicted_kss for each in weighings],
        )

    @property
    def episodes(self) -> int:
        return len({alert.episode_id for alert in self.alerts})

    def share(self, *states: State) -> float:
        """Of the time from the first verdict on."""
        judged = np.flatnonzero(self.states >= State.AWAKE)
        return float(np.isin(self.states[judged[0] :], states).mean()) if len(judged) else 0.0


@dataclass
class MonitorReplay:
    settings: MonitorSettings
    recorded: RunInfo | None
    batches: list[list[Item]] = field(default_factory=list)  # the monitor's input
    results: list[Item] = field(default_factory=list)  # its output
    ratings: list[Kss] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the chain's

    @classmethod
    def through_chain(
        cls,
        slices: Iterable[list[Item]],
        configuration: Configuration,
        run_info: Iterable[RunInfo] = (),
        names: Mapping[Topic[Any], str] | None = None,
    ) -> "MonitorReplay":
        infos = list(run_info)
        pipeline = Pipeline(configuration, infos, names)
        recorded = next((info for info in infos if info.node == "monitor"), None)
        watched = cls(pipeline.configuration.settings(MonitorSettings), recorded)
        for inputs, results in pipeline.run(slices):
            watched.batches.append([i for i in inputs + results if i[0] in MonitorStage.inputs])
            watched.results += (item for item in results if item[0] in MonitorStage.outputs)
            watched.ratings += (record for topic, record in inputs if topic is topics.KSS)
        watched.warnings = pipeline.warnings()
        return watched

    @property
    def driver_changes(self) -> list[Event]:
        events = (record for batch in self.batches for t, record in batch if t is topics.EVENTS)
        return [event for event in events if event.kind == EventKind.DRIVER_CHANGE]

    def verdicts(self, model: Model | None = None) -> Verdicts:
        """As the chain gave them, or as it would have with another model."""
        return Verdicts.among(self._repeat(model) if model else self.results)

    def features(self, model: Model) -> tuple[Floats, Floats]:
        """The seconds in which the heart could be judged, and a row of its measures for each."""
        return departures_table(self.observations(model), HEART)

    def observations(self, model: Model) -> list[tuple[float, Features]]:
        """Each second's time and features."""
        seconds: list[tuple[float, Features]] = []
        self._repeat(model, lambda time_s, features, _: seconds.append((time_s, features)))
        return seconds

    def parts_alone(self, verdicts: Verdicts, model: Model | None = None) -> dict[str, Floats]:
        """In each second of the verdicts, the evidence that each part would give by itself."""
        seconds = {time_s: index for index, time_s in enumerate(verdicts.times_s.tolist())}
        parts = {part: np.full(len(verdicts.times_s), np.nan) for part in SCORED_PARTS}

        def keep(time_s: float, features: Features, in_force: Model) -> None:
            if time_s not in seconds:
                return
            for part, others in _OTHERS_FEATURES.items():
                if PARTS[part].departures(features) is not None:
                    own = {name: value for name, value in features.items() if name not in others}
                    parts[part][seconds[time_s]] = in_force.shares(own).get(part, math.nan)

        self._repeat(model, keep)
        # On the same seconds as the whole, or it would be given more time to be right in.
        parts[SLEEP] = np.where(np.isnan(verdicts.evidence), np.nan, verdicts.predicted_kss)
        return parts

    def _repeat(
        self,
        model: Model | None,
        on_features: Callable[[float, Features, Model], None] | None = None,
    ) -> list[Item]:
        """Without a model, with the one that the chain used."""

        def make_stage() -> MonitorStage:
            stage = (
                MonitorStage(self.settings, model) if model else make_monitor_stage(self.settings)
            )
            if self.recorded:
                stage.take_run_info(self.recorded)
            if on_features:
                stage.on_features = lambda time_s, features: on_features(
                    time_s, features, stage.model
                )
            return stage

        timeline = Timeline(make_stage)
        return [item for b in self.batches for item in timeline.process(b)] + timeline.finish()


def departures_table(seconds: Iterable[tuple[float, Features]], part: str) -> tuple[Floats, Floats]:
    """The times at which a part is present, and a row of its features for each."""
    rows = [
        [time_s, *departures.values()]
        for time_s, features in seconds
        if (departures := PARTS[part].departures(features)) is not None
    ]
    table = np.array(rows, np.float64).reshape(-1, 1 + len(PARTS[part].features))
    return table[:, 0], table[:, 1:]
