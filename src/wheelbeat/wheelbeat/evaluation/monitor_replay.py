"""A run as the monitor saw it, kept so that the monitor alone can go over it again."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from drowsiness_monitor.monitor.local_time import local_time, zone_at
from drowsiness_monitor.monitor.measures import MEASURES_OF, SLEEP, SOURCES
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.session import Reading
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import topics
from ecg_common.arrays import Floats, Ints
from ecg_common.records import Alert, AlertKind, Event, EventKind, Kss, RunInfo, State
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item, Topic
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration


class Departures(NamedTuple):
    """The seconds in which a source gave evidence, and a row of its measures for each."""

    times_s: Floats
    rows: Floats  # NaN for a measure that was missing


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
        """Those among the monitor's results."""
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
        """How many episodes the alerts belong to."""
        return len({alert.episode_id for alert in self.alerts})

    def share(self, *states: State) -> float:
        """The share of these states in the time from the first verdict on."""
        judged = np.flatnonzero(self.states >= State.AWAKE)
        return float(np.isin(self.states[judged[0] :], states).mean()) if len(judged) else 0.0


@dataclass
class MonitorReplay:
    """The monitor's input and output in one run."""

    settings: MonitorSettings
    recorded: RunInfo | None
    batches: list[list[Item]] = field(default_factory=list)  # the monitor's input
    results: list[Item] = field(default_factory=list)  # its output
    ratings: list[Kss] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the chain's
    _departures: dict[str, Departures] | None = field(default=None, init=False, repr=False)

    @classmethod
    def through_chain(
        cls,
        slices: Iterable[list[Item]],
        configuration: Configuration,
        run_info: Iterable[RunInfo] = (),
        names: Mapping[Topic[Any], str] | None = None,
    ) -> "MonitorReplay":
        """Take a run through every stage, and keep what the monitor was given and what it said."""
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
        """The run's changes of driver."""
        events = (record for batch in self.batches for t, record in batch if t is topics.EVENTS)
        return [event for event in events if event.kind == EventKind.DRIVER_CHANGE]

    def verdicts(self, model: Model | None = None) -> Verdicts:
        """As the chain gave them, or as it would have with another model."""
        return Verdicts.among(self._repeat(model) if model else self.results)

    def departures(self) -> dict[str, Departures]:
        """For each source that the run has. They don't depend on the model."""
        tables: dict[str, list[list[float]]] = {}

        def keep(time_s: float, readings: dict[str, Reading]) -> None:
            for source, (_, found) in readings.items():
                row = [found.get(measure.name, math.nan) for measure in MEASURES_OF[source]]
                tables.setdefault(source, []).append([time_s, *row])

        if self._departures is None:
            self._repeat(None, on_readings=keep)
            arrays = {source: np.array(tables[source]) for source in SOURCES if source in tables}
            self._departures = {s: Departures(a[:, 0], a[:, 1:]) for s, a in arrays.items()}
        return self._departures

    def sources_alone(self, verdicts: Verdicts, model: Model | None = None) -> dict[str, Verdicts]:
        """What the monitor would have said in the same seconds with only one source, for each.

        A source that can't alert alone has its own evidence, and no alerts.
        """
        alone = {}
        for source, (times_s, rows) in self.departures().items():
            if SOURCES[source].top_level:
                alone[source] = Verdicts.among(self._repeat(model, [source]))
                continue
            weights = (model or self._stage().model).weights
            evidence = np.nan_to_num(rows) @ [
                weights[each.name].value for each in MEASURES_OF[source]
            ]
            scores = np.full(len(verdicts.times_s), np.nan)
            scores[np.searchsorted(verdicts.times_s, times_s)] = evidence
            if source == SLEEP:  # its evidence is 0 for every rested driver, which would hide much
                scores = np.array(verdicts.predicted_kss)
            # On the same seconds as the whole, or it would be given more time to be right in.
            scores[np.isnan(verdicts.evidence)] = np.nan
            alone[source] = verdicts._replace(evidence=scores.tolist(), alerts=[])
        return alone

    def local_hour(self, time_s: float) -> float:
        """The driver's time of day at a stamp, from 0 to 24; NaN if it isn't known."""
        places = (r.longitude for b in self.batches for t, r in b if t is topics.DRIVING_CONTEXT)
        zones = (zone_at(longitude) for longitude in places if abs(longitude) <= 180)
        zone = self.settings.time_zone or next(zones, "")
        moment = local_time(time_s, zone, self.settings.start_time)
        return moment.hour + moment.minute / 60 + moment.second / 3600 if moment else math.nan

    def _stage(
        self, model: Model | None = None, sources: Collection[str] = SOURCES
    ) -> MonitorStage:
        return MonitorStage(self.settings, self.recorded, model, sources)

    def _repeat(
        self,
        model: Model | None,
        sources: Collection[str] = SOURCES,
        on_readings: Callable[[float, dict[str, Reading]], None] | None = None,
    ) -> list[Item]:
        """The monitor's results with that model, or else with the one that the chain used."""

        def make_stage() -> MonitorStage:
            stage = self._stage(model, sources)
            stage.on_readings = on_readings
            return stage

        timeline = Timeline(make_stage)
        return [item for b in self.batches for item in timeline.process(b)] + timeline.finish()
