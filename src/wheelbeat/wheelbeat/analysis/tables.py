"""The result tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from enum import Enum
from operator import attrgetter
from pathlib import Path
from typing import Any, TextIO

from ecg_common import topics
from ecg_common.records import ContextSpan
from ecg_common.topics import Item, Topic
from ecg_processing.heart.stretch import MEASURES
from ecg_recording.runs import Run
from wheelbeat.analysis.spans import SpanJoiner
from wheelbeat.analysis.track import Track

Row = Sequence[object]


@dataclass(frozen=True)
class TableSpec:
    """Its columns are `time_s`, then the record's fields of the same names."""

    name: str
    fields: tuple[str, ...]


_PLACE = ("latitude", "longitude", "speed_mps")
TABLES: dict[Topic[Any], TableSpec] = {
    topics.BEATS: TableSpec(
        "beats", ("interval_ms", "confidence", "trusted", "normal", "amplitude", "lead")
    ),
    topics.HRV: TableSpec(
        "hrv",
        (
            *("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf", "mean_interval_ms"),
            *("pnn50_percent", "sd20_ms", "coverage", "spectral_coverage", "reason"),
        ),
    ),
    topics.BREATHS: TableSpec("breaths", ("interval_s", "relative_depth", "deep", "source")),
    topics.VENTILATION: TableSpec(
        "ventilation",
        (
            *("breaths_per_min", "relative_depth", "relative_minute_ventilation", "variability"),
            *("paused", "cardiac_rate_bpm", "quality", "source", "reason"),
        ),
    ),
    topics.DRIVING_BEHAVIOUR: TableSpec(
        "behaviour",
        ("weaving", "sdlp_m", "steering_reversals_per_min", "window_s", "source", "reason"),
    ),
    topics.DRIVER_STATE: TableSpec(
        "driver_state", ("state", "score", "reasons", "calibration", "driver_id")
    ),
    topics.DROWSINESS_EVIDENCE: TableSpec(
        "evidence",
        (
            *("heart", "breathing", "driving", "camera", "other", "total", "needed"),
            *("predicted_kss", "age_s", "coverage"),
        ),
    ),
    topics.MONITOR_STATUS: TableSpec(
        "monitor_status",
        (
            *("driver_id", "driver_changed", "previous_driver_id", "first_episode_id"),
            *("profile_age_s", "profile_drives", "usual_low_bpm", "usual_high_bpm"),
            *("baseline_bpm", "baseline_age_s", "slept", "sleep_assumed", "sensitivity", "notices"),
        ),
    ),
    topics.ALERTS: TableSpec(
        "alerts", ("episode_id", "kind", "level", "reasons", "context", *_PLACE)
    ),
    topics.KSS: TableSpec("kss", ("rating",)),
    topics.EVENTS: TableSpec("events", ("kind", "text", "episode_id")),
}
COLUMNS = {
    **{table.name: ("time_s", *table.fields) for table in TABLES.values()},
    "heart": (
        *("time_s", "heart_rate_bpm", "quality", "snr_db"),
        *("condition", "lead", "reason", "rhythm"),
    ),
    "track": ("time_s", *_PLACE, "course_deg"),
    "context": ("start_s", "end_s", "context", "side", *_PLACE),
    "kss": ("time_s", "kss"),
    "segments": (
        *("kind", "label", "driver_id", "condition", "start_s", "end_s", "duration_s"),
        *("usable_share", *MEASURES, "abnormal_rhythm_share", "hrv_trusted", "reason"),
        *("breaths_per_min", "breathing_coverage", "breathing_source"),
        *("weaving", "sdlp_m", "steering_reversals_per_min"),
    ),
}
TEXT_COLUMNS = frozenset(
    {"condition", "context", "driver_id", "kind", "lead", "reason", "reasons"}
    | {"rhythm", "side", "source", "state", "text"}
    | {"notices", "previous_driver_id", "sensitivity", "slept"}
    | {"breathing_source", "label"}
)
_HEART_TOPICS = (topics.HEART_RATE, topics.SIGNAL_QUALITY, topics.HEART_RHYTHM)
_HEART_TABLES = ("beats", "heart", "hrv", "driver_state", "alerts")
# A signal that gives no rows still gives its tables, so that scripts find them.
_EXPECTED = {
    **dict.fromkeys((topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.BEAT_TIMES), _HEART_TABLES),
    topics.IMPEDANCE_RAW: ("breaths", "ventilation", "driver_state", "alerts"),
    topics.FIX: ("track", "context"),
    topics.VEL: ("context",),
    topics.IMU: ("context",),
}
_FORMATS = {"latitude": ".9f", "longitude": ".9f", "interval_ms": ".3f", "episode_id": ".0f"}
_TIME_FORMAT, _OTHER_FORMAT = ".6f", ".6g"
_QUOTED = frozenset(',"\r\n')
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class ResultTables:
    """Writes rows as the slices go by."""

    def __init__(self, run: Run, folder: Path, files: ExitStack) -> None:
        self._origin_s = run.origin_s
        self._folder = folder
        self._files = files
        self._open: dict[str, TextIO] = {}
        self._track = Track()
        self._spans = SpanJoiner()
        for topic in run.topics:
            for name in _EXPECTED.get(topic, ()):
                self._write(name, [])

    def add(self, items: Sequence[Item]) -> None:
        by_topic: dict[Topic[Any], list[Any]] = defaultdict(list)
        for topic, record in items:
            by_topic[topic].append(record)
        for topic, table in TABLES.items():
            if records := by_topic.get(topic):
                self._write(table.name, _columns(records, ("time_s", *table.fields)))
        self._write_heart(by_topic)
        contexts = by_topic.get(topics.DRIVING_CONTEXT, ())
        self._write_spans(self._spans.add(span for context in contexts for span in context.spans))
        self._write_track(self._track.add(items))

    def finish(self) -> None:
        self._write_spans(self._spans.finish())
        self._write_track(self._track.finish())

    def _write_spans(self, spans: list[ContextSpan]) -> None:
        names = ("time_s", *COLUMNS["context"][1:])
        self._write_rows("context", [[getattr(span, name) for name in names] for span in spans])

    def _write_track(self, rows: Any) -> None:
        if len(rows):
            self._write("track", rows.T.tolist())

    def _write_heart(self, by_topic: dict[Topic[Any], list[Any]]) -> None:
        """Each second's rate, quality and rhythm, which the stage gives together."""
        rates, signals, rhythms = (by_topic.get(topic, []) for topic in _HEART_TOPICS)
        if rates:
            columns = (
                *_columns(rates, ("time_s", "heart_rate_bpm")),
                *_columns(signals, ("quality", "snr_db", "condition", "lead")),
                *_columns(rates, ("reason",)),
                *_columns(rhythms, ("rhythm",)),
            )
            self._write("heart", columns)

    def _write_rows(self, name: str, rows: list[Row]) -> None:
        if rows:
            self._write(name, list(zip(*rows, strict=True)))

    def _write(self, name: str, columns: Sequence[Sequence[Any]]) -> None:
        if name not in self._open:
            file = (self._folder / f"{name}.csv").open("w", encoding="utf-8", newline="")
            self._open[name] = self._files.enter_context(file)
            file.write(",".join(COLUMNS[name]) + "\n")
        if columns:
            rows = zip(*map(self._cells, COLUMNS[name], columns), strict=True)
            self._open[name].write("\n".join(map(",".join, rows)) + "\n")

    def _cells(self, column: str, values: Sequence[Any]) -> Iterable[str]:
        """A column at a time, in a third of the time that the csv module takes for its rows."""
        if column in ("time_s", "start_s", "end_s"):
            return _numbers([value - self._origin_s for value in values], _TIME_FORMAT)
        if isinstance(values[0], Enum | str | tuple):
            cells = {value: _words(value) for value in set(values)}
            return map(cells.__getitem__, values)
        return _numbers(values, _FORMATS.get(column, _OTHER_FORMAT))


def _numbers(values: Sequence[float], spec: str) -> list[str]:
    """What isn't finite is left empty."""
    if len(values) > 1 and values.count(values[0]) == len(values):
        return _numbers(values[:1], spec) * len(values)
    text = f"%{spec}," * len(values) % tuple(values)
    return text.replace("nan", "").replace("-inf", "").replace("inf", "").split(",")[:-1]


def _words(value: Enum | str | tuple[str, ...]) -> str:
    if isinstance(value, Enum):
        return value.name.lower()
    text = _text(value if isinstance(value, str) else "; ".join(value))
    return text if _QUOTED.isdisjoint(text) else '"' + text.replace('"', '""') + '"'


def _columns(records: Sequence[Any], names: Sequence[str]) -> list[list[Any]]:
    return [list(map(attrgetter(name), records)) for name in names]


def _text(text: str) -> str:
    """A user's note must not run as a formula in a spreadsheet."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


guarded = _text


def unguarded(cell: str) -> str:
    """The text that a cell was written from."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
