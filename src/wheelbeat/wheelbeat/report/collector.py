"""What the report keeps of a run as it streams by."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ecg_common import topics
from ecg_common.records import Alert, Event
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from wheelbeat.analysis.columns import Columns, RecordColumns, by_topic
from wheelbeat.report.stored_wave import StoredWave, WavePiece

PARTS = ("heart", "breathing", "driving", "camera", "other")  # of the evidence
FIELDS: dict[Topic[Any], tuple[str, ...]] = {
    topics.BEATS: ("interval_ms", "trusted", "normal"),
    topics.SIGNAL_QUALITY: ("condition", "snr_db", "lead"),
    topics.HEART_RATE: ("heart_rate_bpm",),
    topics.HEART_RHYTHM: ("rhythm",),
    topics.HRV: ("sdnn_ms", "rmssd_ms"),
    topics.VENTILATION: ("breaths_per_min", "source"),
    topics.DRIVING_CONTEXT: ("latitude", "longitude", "speed_mps"),
    topics.DRIVER_STATE: ("state", "score"),
    topics.DRIVING_BEHAVIOUR: ("weaving", "sdlp_m", "steering_reversals_per_min"),
    topics.DROWSINESS_EVIDENCE: (*PARTS, "needed", "predicted_kss"),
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
    span_s: tuple[float, float] | None = None  # of the whole run, whichever signals it has


class Collector:
    def __init__(self) -> None:
        self._tables, self._reference_tables = _tables(), _tables()
        self._reference: Timeline[HeartStage] | None = None
        self._spans = RecordColumns("end_s", "context", "latitude", "longitude", "speed_mps")
        self._waves = {topic: StoredWave(rate_hz) for topic, rate_hz in WAVE_RATES_HZ.items()}
        self._alerts: list[Alert] = []
        self._events: list[Event] = []

    def add(self, items: Sequence[Item]) -> None:
        records = by_topic(items)
        for topic, wave in self._waves.items():
            for block in records[topic]:
                wave.add(block)
        for topic, table in self._tables.items():
            table.extend(records[topic])
        for context in records[topics.DRIVING_CONTEXT]:
            self._spans.extend(context.spans)
        self._alerts += records[topics.ALERTS]
        self._events += records[topics.EVENTS]
        if reference := [(topics.ECG_RAW, block) for block in records[topics.ECG_REFERENCE_RAW]]:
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
        )

    def _add_reference(self, results: list[Item]) -> None:
        for topic, record in results:
            if topic in (topics.BEATS, topics.SIGNAL_QUALITY):
                self._reference_tables[topic].add(record)


def _tables() -> dict[Topic[Any], RecordColumns]:
    return {topic: RecordColumns(*names) for topic, names in FIELDS.items()}
