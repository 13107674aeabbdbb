"""A run as the monitor saw it, kept so that the monitor alone can go over it again."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.measures import HEART_MEASURES, INTERVAL
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import topics
from ecg_common.arrays import Floats, Ints
from ecg_common.records import Alert, AlertKind, Event, EventKind, Kss, RunInfo, State
from ecg_common.timeline import Timeline
from ecg_common.topics import Item
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration


class Verdicts(NamedTuple):
    """What the monitor said in each second, and its drowsiness alerts."""

    times_s: Floats
    states: Ints
    scores: Floats
    driver_ids: list[str]
    alerts: list[Alert]

    @classmethod
    def among(cls, results: Iterable[Item]) -> "Verdicts":
        states, alerts = [], []
        for topic, record in results:
            if topic is topics.DRIVER_STATE:
                states.append(record)
            elif topic is topics.ALERTS and record.kind == AlertKind.DROWSINESS:
                alerts.append(record)
        return cls(
            np.array([state.time_s for state in states], np.float64),
            np.array([state.state for state in states], np.int64),
            np.array([state.score for state in states], np.float64),
            [state.driver_id for state in states],
            alerts,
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

    @classmethod
    def through_chain(
        cls,
        slices: Iterable[list[Item]],
        configuration: Configuration,
        run_info: Iterable[RunInfo] = (),
    ) -> "MonitorReplay":
        infos = list(run_info)
        pipeline = Pipeline(configuration, infos)
        recorded = next((info for info in infos if info.node == "monitor"), None)
        watched = cls(pipeline.configuration.settings(MonitorSettings), recorded)
        for inputs, results in pipeline.run(slices):
            watched.batches.append([i for i in inputs + results if i[0] in MonitorStage.inputs])
            watched.results += (item for item in results if item[0] in MonitorStage.outputs)
            watched.ratings += (record for topic, record in inputs if topic is topics.KSS)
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
        rows = []

        def keep(time_s: float, features: Mapping[str, float]) -> None:
            if INTERVAL in features:
                rows.append([time_s, *(features.get(name, 0.0) for name in HEART_MEASURES)])

        self._repeat(model, keep)
        table = np.array(rows, np.float64).reshape(-1, 1 + len(HEART_MEASURES))
        return table[:, 0], table[:, 1:]

    def _repeat(
        self, model: Model, on_features: Callable[[float, Mapping[str, float]], None] | None = None
    ) -> list[Item]:
        def make_stage() -> MonitorStage:
            stage = MonitorStage(self.settings, model)
            stage.on_features = on_features
            if self.recorded:
                stage.take_run_info(self.recorded)
            return stage

        timeline = Timeline(make_stage)
        return [item for b in self.batches for item in timeline.process(b)] + timeline.finish()
