"""A run as the monitor saw it, kept so that the monitor alone can go over it again."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.local_time import local_time, zone_at
from drowsiness_monitor.monitor.measures import MEASURES_OF, SLEEP, SOURCES
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.session import Reading
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import topics
from ecg_common.arrays import Floats, Ints
from ecg_common.records import Alert, AlertKind, RunInfo, State
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item
from ecg_recording.runs import Run
from wheelbeat.analysis.pipeline import Pipeline, sensor_names
from wheelbeat.analysis.record_tables import TopicTables
from wheelbeat.analysis.results import Results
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
    alerts: list[Alert]
    evidence: Floats  # as a share of what an alert needs
    predicted_kss: Floats

    @classmethod
    def of(cls, tables: TopicTables) -> "Verdicts":
        """Those in the tables of the monitor's results, in the order in which it gave them."""
        states, evidence = tables[topics.DRIVER_STATE], tables[topics.DROWSINESS_EVIDENCE]
        return cls(
            states.as_added("time_s"),
            states.as_added("state").astype(np.int64),
            states.as_added("score"),
            [each for each in tables[topics.ALERTS].records() if each.kind == AlertKind.DROWSINESS],
            evidence.as_added("total") / evidence.as_added("needed"),
            evidence.as_added("predicted_kss"),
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
    """The results of one run, with the monitor's input."""

    results: Results
    settings: MonitorSettings
    recorded: RunInfo | None
    batches: list[list[Item]]  # the monitor's input
    _departures: dict[str, Departures] | None = field(default=None, init=False, repr=False)

    @classmethod
    def of(cls, run: Run, configuration: Configuration) -> "MonitorReplay":
        """Analyse a run, and keep what the monitor was given."""
        batches: list[list[Item]] = []

        def keep(items: Sequence[Item]) -> None:
            batches.append([item for item in items if item[0] in MonitorStage.inputs])

        pipeline = Pipeline(configuration, run.run_info, sensor_names(run))
        results = Results.of(run, pipeline, listeners=[keep])
        recorded = next((info for info in run.run_info if info.node == "monitor"), None)
        return cls(results, pipeline.configuration.settings(MonitorSettings), recorded, batches)

    def verdicts(self, model: Model | None = None) -> Verdicts:
        """As the analysis gave them, or as it would have with another model."""
        return Verdicts.of(self._repeat(model) if model else self.results.tables)

    def departures(self) -> dict[str, Departures]:
        """For each source that the run has. They don't depend on the model."""
        tables: dict[str, list[list[float]]] = {}

        def keep(time_s: float, readings: dict[str, Reading]) -> None:
            for source, reading in readings.items():
                found = reading.departures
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
                alone[source] = Verdicts.of(self._repeat(model, [source]))
                continue
            if source == SLEEP:  # its evidence is 0 for every rested driver, which would hide much
                scores = verdicts.predicted_kss.copy()
                advice = Verdicts.of(self._repeat(model, [source])).alerts
            else:
                weights = (model or self._stage().model).weights
                own = [weights[measure.name].value for measure in MEASURES_OF[source]]
                scores, advice = np.full(len(verdicts.times_s), np.nan), []
                scores[np.searchsorted(verdicts.times_s, times_s)] = np.nan_to_num(rows) @ own
            # On the same seconds as the whole, or it would be given more time to be right in.
            scores[np.isnan(verdicts.evidence)] = np.nan
            alone[source] = verdicts._replace(evidence=scores, alerts=advice)
        return alone

    def local_hour(self, time_s: float) -> float:
        """The driver's time of day at a stamp, from 0 to 24; NaN if it isn't known."""
        places = self.results.tables[topics.DRIVING_CONTEXT]["longitude"]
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
    ) -> TopicTables:
        """The monitor's results with that model, or else with the one that the chain used."""

        def make_stage() -> MonitorStage:
            stage = self._stage(model, sources)
            stage.on_readings = on_readings
            return stage

        timeline, tables = Timeline(make_stage), TopicTables()
        for batch in self.batches:
            tables.add(timeline.process(batch))
        tables.add(timeline.finish())
        return tables
