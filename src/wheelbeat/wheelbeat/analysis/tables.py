"""The result tables: each one's columns, as a DataFrame and as a CSV file.

A column is a field of a record, under the same name. To add one, give the record the field and
name it in `TABLES`.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecg_common import topics
from ecg_common.topics import Topic
from wheelbeat.analysis.record_tables import Column, TopicTables
from wheelbeat.analysis.spans import CONTEXT_STRETCHES
from wheelbeat.analysis.track import TRACK

TIME_COLUMNS = ("time_s", "start_s", "end_s")


@dataclass(frozen=True)
class ResultTable:
    """A table with a row for each record of a topic."""

    # Each topic's fields, with spaces between. Several topics must give their records together.
    fields: tuple[tuple[Topic[Any], str], ...]
    # A run with one of these inputs gets the file even if it has no rows, so that scripts find it.
    expected_from: tuple[Topic[Any], ...] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)  # columns that aren't named as fields

    def has_rows(self, tables: TopicTables) -> bool:
        """Whether any record came for this table."""
        topic, _ = self.fields[0]
        return tables[topic].row_count > 0

    def parts(self, tables: TopicTables, origin_s: float) -> Iterator[dict[str, Column]]:
        """The columns, a few thousand rows at a time, with their times counted from `origin_s`."""
        for chunks in zip(*(tables[topic].chunks() for topic, _ in self.fields), strict=True):
            columns = {}
            for (topic, names), chunk in zip(self.fields, chunks, strict=True):
                for name in names.split():
                    values = chunk[name] - origin_s if name in TIME_COLUMNS else chunk[name]
                    kind = tables[topic].types[name]
                    columns[self.renamed.get(name, name)] = _typed(values, kind)
            yield columns

    def frame(self, tables: TopicTables, origin_s: float) -> pd.DataFrame:
        """The whole table."""
        parts = list(self.parts(tables, origin_s))
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        texts = [name for name, values in columns.items() if values.dtype == object]
        return pd.DataFrame(columns | {name: pd.Series(columns[name], dtype=str) for name in texts})


def _table(
    topic: Topic[Any], fields: str, *expected_from: Topic[Any], **renamed: str
) -> ResultTable:
    return ResultTable(((topic, f"time_s {fields}"),), expected_from, renamed)


_HEART = (topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.BEAT_TIMES)
_BODY = (*_HEART, topics.IMPEDANCE_RAW)
TABLES = {
    "beats": _table(topics.BEATS, "interval_ms confidence trusted normal amplitude lead", *_HEART),
    "heart": ResultTable(
        (
            (topics.HEART_RATE, "time_s heart_rate_bpm"),
            (topics.SIGNAL_QUALITY, "quality snr_db condition lead"),
            (topics.HEART_RATE, "reason"),
            (topics.HEART_RHYTHM, "rhythm"),
        ),
        _HEART,
    ),
    "hrv": _table(
        topics.HRV,
        "sdnn_ms rmssd_ms lf_ms2 hf_ms2 lf_hf mean_interval_ms pnn50_percent sd20_ms coverage"
        " spectral_coverage reason",
        *_HEART,
    ),
    "breaths": _table(
        topics.BREATHS, "interval_s relative_depth deep source", topics.IMPEDANCE_RAW
    ),
    "ventilation": _table(
        topics.VENTILATION,
        "breaths_per_min relative_depth relative_minute_ventilation variability paused"
        " cardiac_rate_bpm quality source reason",
        topics.IMPEDANCE_RAW,
    ),
    "track": _table(TRACK, "latitude longitude speed_mps course_deg", topics.FIX),
    "context": _table(
        CONTEXT_STRETCHES,
        "end_s context side latitude longitude speed_mps",
        *(topics.FIX, topics.VEL, topics.IMU),
        time_s="start_s",
    ),
    "behaviour": _table(
        topics.DRIVING_BEHAVIOUR, "weaving sdlp_m steering_reversals_per_min window_s source reason"
    ),
    "blinks": _table(topics.BLINKS, "duration_s least_opening cut_short", topics.EYE_OPENING),
    "eyes": _table(
        topics.EYES,
        "seen_share perclos blink_duration_s blinks_per_min opening closed_s longest_shut_s view"
        " reason",
        topics.EYE_OPENING,
    ),
    "driver_state": ResultTable(
        (
            (topics.DRIVER_STATE, "time_s state score reasons calibration driver_id"),
            (topics.VERDICT, "rests_on weak building alert_level"),
        ),
        _BODY,
    ),
    "evidence": ResultTable(
        (
            (
                topics.DROWSINESS_EVIDENCE,
                "time_s heart breathing driving camera other total needed",
            ),
            (topics.DROWSINESS_EVIDENCE, "predicted_kss age_s coverage"),
            (topics.VERDICT, "eyes"),
        ),
    ),
    "monitor_status": _table(
        topics.MONITOR_STATUS,
        "driver_id driver_changed previous_driver_id first_episode_id profile_age_s profile_drives"
        " usual_low_bpm usual_high_bpm baseline_bpm baseline_age_s slept sleep_assumed sensitivity"
        " notices",
    ),
    "alerts": _table(
        topics.ALERTS, "episode_id kind level reasons context latitude longitude speed_mps", *_BODY
    ),
    "kss": _table(topics.KSS, "rating", rating="kss"),
    "reactions": _table(topics.REACTIONS, "reaction_ms"),
    "entries": _table(topics.JOURNAL, "driver_id kind text number id"),
    "events": _table(topics.EVENTS, "kind text episode_id"),
}
SEGMENTS = "segments"  # its rows are no records: segments.py makes them

# Any other number gets six significant digits.
_FORMATS = {
    **dict.fromkeys(TIME_COLUMNS, "%.6f"),
    **{"latitude": "%.9f", "longitude": "%.9f", "interval_ms": "%.3f"},
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, parts: Iterable[pd.DataFrame | Mapping[str, Column]]) -> None:
    """Write the parts as one table.

    An unknown value is an empty cell, and text stays text in a spreadsheet.
    """
    # A run's name may hold bytes that aren't UTF-8.
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        for number, part in enumerate(parts):
            if number == 0:
                file.write(",".join(map(_text_cell, part)) + "\n")
            columns = [_cells(name, np.asarray(column)) for name, column in part.items()]
            file.write("\n".join([*map(",".join, zip(*columns, strict=True)), ""]))


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, Column]:
    """The columns of at least one row, for `write_csv`."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def as_text_cell(text: str) -> str:
    """The text, changed so that a spreadsheet can't run it as a formula."""
    guarded = "'" + text if text.startswith(_FORMULA_STARTS) else text
    # Python 3.10 doesn't quote a lone carriage return, which would start a new row.
    return re.sub("\r(?!\n)", "\n", guarded)


def _typed(values: Column, kind: Any) -> Column:
    """A stored column as users get it: flags are 0 or 1, and constants and lists are words."""
    if kind is float:
        return np.where(np.isfinite(values), values, np.nan)
    if kind in (int, bool):
        return values.astype(np.int64)
    if kind is str:
        return values
    if kind == tuple[str, ...]:
        return np.array(list(map("; ".join, values)), object)
    positions, distinct = pd.factorize(values)
    words = np.array([kind(value).name.lower() for value in distinct.tolist()], object)
    return np.asarray(words[positions])


def _cells(name: str, values: Column) -> list[str]:
    """A column as text, in the format that its name calls for. Each value is spelt only once."""
    positions, distinct = pd.factorize(values)  # an unknown value gets the position -1
    if values.dtype.kind == "f":
        numbers = distinct + 0.0  # no -0
        spelling = _FORMATS.get(name, "%.6g")
        if name in TIME_COLUMNS and not (numbers % 1).any():  # whole seconds are quicker as such
            spelling = "%d.000000"
        lines = (spelling + "\n") * len(distinct) % tuple(numbers.tolist())
        texts = np.array(lines.split("\n"), object)
        texts[:-1][np.isinf(distinct)] = ""
    else:
        cells = (_text_cell(v) if isinstance(v, str) else str(int(v)) for v in distinct.tolist())
        texts = np.array([*cells, ""], object)
    return list(texts[positions].tolist())


def _text_cell(text: str) -> str:
    """Guarded against formulas, and quoted if need be."""
    line = io.StringIO()
    csv.writer(line).writerow([as_text_cell(text)])
    return line.getvalue().removesuffix("\r\n") if text else ""
