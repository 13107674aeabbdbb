"""What the report keeps of a run as it streams by."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ecg_common import topics
from ecg_common.records import Alert, Event, MonitorStatus
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from wheelbeat.analysis.columns import Columns, RecordColumns
from wheelbeat.report.stored_wave import StoredWave, WavePiece

FIELDS: dict[Topic[Any], tuple[str, ...]] = {
    topics.BEATS: ("interval_ms", "trusted", "normal"),
    topics.SIGNAL_QUALITY: ("condition", "snr_db", "lead"),
    topics.HEART_RATE: ("heart_rate_bpm",),
    topics.HRV: ("sdnn_ms", "rmssd_ms"),
    topics.VENTILATION: ("breaths_per_min", "source"),
    topics.DRIVING_CONTEXT: ("latitude", "longitude", "speed_mps"),
    topics.DRIVER_STATE: ("state", "score"),
    topics.DRIVING_BEHAVIOUR: ("weaving", "sdlp_m", "steering_reversals_per_min"),
    topics.DROWSINESS_EVIDENCE: ("heart", "breathing", "driving", "camera", "predicted_kss"),
    topics.KSS: ("rating",),
}
# R peaks are measured on the filtered ECG, so it keeps more detail than the raw leads.
WAVE_RATES_HZ: dict[Topic[Any], float] = {
    topics.ECG_FILTERED: 520,
    topics.ECG_RAW: 260,
    topics.ECG_SEAT_RAW: 130,
}


@dataclass(frozen=True)
class Collected:
    """Times are stamps on the run's own clock."""

    tables: dict[Topic[Any], Columns]
    reference: dict[Topic[Any], Columns]  # the same, of the reference lead
    spans: Columns
    waves: dict[Topic[Any], list[WavePiece]]
    units: dict[Topic[Any], str]
    alerts: list[Alert]
    events: list[Event]
    statuses: list[MonitorStatus] = field(default_factory=list)  # each driver's first
    span_s: tuple[float, float] | None = None  # of the whole run, whichever signals it has


class Collector:
    def __init__(self) -> None:
        self._tables, self._reference_tables = _tables(), _tables()
        self._reference: Timeline[HeartStage] | None = None
        self._spans = RecordColumns("end_s", "context", "latitude", "longitude", "speed_mps")
        self._waves = {topic: StoredWave(rate_hz) for topic, rate_hz in WAVE_RATES_HZ.items()}
        self._alerts: list[Alert] = []
        self._events: list[Event] = []
        self._statuses: list[MonitorStatus] = []

    def add(self, items: Sequence[Item]) -> None:
        reference: list[Item] = []
        for topic, record in items:
            if topic in self._waves:
                self._waves[topic].add(record)
            elif topic in self._tables:
                self._tables[topic].add(record)
                for span in getattr(record, "spans", ()):
                    self._spans.add(span)
            elif topic is topics.ECG_REFERENCE_RAW:
                reference.append((topics.ECG_RAW, record))
            elif topic is topics.ALERTS:
                self._alerts.append(record)
            elif topic is topics.EVENTS:
                self._events.append(record)
            elif topic is topics.MONITOR_STATUS:
                self._add_status(record)
        if reference:
            # Default settings, so that the yardstick doesn't change with the detector under test.
            self._reference = self._reference or Timeline(lambda: HeartStage(HeartSettings()))
            self._add_reference(self._reference.process(reference))

    def finish(self) -> Collected:
        if self._reference:
            self._add_reference(self._reference.finish())
        return Collected(
            tables={topic: table.columns() for topic, table in self._tables.items()},
            reference={topic: table.columns() for topic, table in self._reference_tables.items()},
            spans=self._spans.columns(),
            waves={topic: wave.pieces() for topic, wave in self._waves.items()},
            units={topic: wave.unit for topic, wave in self._waves.items()},
            alerts=self._alerts,
            events=self._events,
            statuses=self._statuses,
        )

    def _add_status(self, status: MonitorStatus) -> None:
        if not self._statuses or self._statuses[-1].driver_id != status.driver_id:
            self._statuses.append(status)
        first = self._statuses[-1]
        notices = tuple(dict.fromkeys((*first.notices, *status.notices)))
        self._statuses[-1] = replace(first, notices=notices)

    def _add_reference(self, results: list[Item]) -> None:
        for topic, record in results:
            if topic in (topics.BEATS, topics.SIGNAL_QUALITY):
                self._reference_tables[topic].add(record)


def _tables() -> dict[Topic[Any], RecordColumns]:
    return {topic: RecordColumns(*names) for topic, names in FIELDS.items()}
