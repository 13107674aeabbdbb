"""What the page's plots draw. Times are seconds from the run's origin, and NaN is null."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import BreathSource, Condition, Context, RhythmKind, State, View
from ecg_common.topics import Topic
from wheelbeat.analysis.columns import Columns, by_second, by_span
from wheelbeat.analysis.results import GRADED_TOPICS, Results
from wheelbeat.analysis.spans import CONTEXT_SPANS
from wheelbeat.report.charts import listed
from wheelbeat.report.choi import Grading
from wheelbeat.report.episodes import EVIDENCE, SENSED, episodes

HISTOGRAM_BINS = 90
NOTABLE_RHYTHMS = (RhythmKind.IRREGULAR, RhythmKind.VERY_FAST, RhythmKind.NO_BEATS)
# Each line's topic, field and decimals.
LINES: dict[str, tuple[Topic[Any], str, int]] = {
    "heart_rate": (topics.HEART_RATE, "heart_rate_bpm", 1),
    "sdnn": (topics.HRV, "sdnn_ms", 1),
    "rmssd": (topics.HRV, "rmssd_ms", 1),
    "breathing": (topics.VENTILATION, "breaths_per_min", 1),
    "breathing_estimated": (topics.VENTILATION, "breaths_per_min", 1),
    "snr": (topics.SIGNAL_QUALITY, "snr_db", 1),
    "score": (topics.DRIVER_STATE, "score", 3),
    "speed": (topics.DRIVING_CONTEXT, "speed_mps", 2),
    "weaving": (topics.DRIVING_BEHAVIOUR, "weaving", 4),
    "sdlp": (topics.DRIVING_BEHAVIOUR, "sdlp_m", 3),
    "reversals": (topics.DRIVING_BEHAVIOUR, "steering_reversals_per_min", 1),
    "perclos": (topics.EYES, "perclos", 3),
    "blink_duration": (topics.EYES, "blink_duration_s", 3),
    "blink_rate": (topics.EYES, "blinks_per_min", 1),
    "predicted_kss": (topics.DROWSINESS_EVIDENCE, "predicted_kss", 2),
    **{f"evidence_{part}": (topic, part, 2) for part, topic in EVIDENCE.items()},
    "kss": (topics.KSS, "rating", 0),
}


def plot_data(results: Results, grading: Grading, origin_s: float) -> dict[str, Any]:
    """Everything that the timelines, the track, the histogram and the ECG view draw."""
    beats, occurred = results.unreviewed[topics.BEATS], grading.occurred
    spans = results.tables[CONTEXT_SPANS]
    bands = {
        "context": _bands(spans["time_s"], spans["end_s"], spans["context"], Context),
        "signal": _second_bands(results.unreviewed[topics.SIGNAL_QUALITY], "condition", Condition),
        "state": _state_bands(results.tables[topics.VERDICT]),
        "eyes": _second_bands(results.tables[topics.EYES], "view", View),
    }
    rhythms = results.tables[topics.HEART_RHYTHM]
    if np.isin(rhythms["rhythm"], NOTABLE_RHYTHMS).any():
        bands["rhythm"] = _second_bands(rhythms, "rhythm", RhythmKind)
    beat_times_s = {
        "trusted": beats["time_s"][beats["trusted"] > 0],
        "doubtful": beats["time_s"][beats["trusted"] == 0],
        "missed": occurred.times_s[~occurred.found],
    }
    return {
        "lines": _lines(results, origin_s),
        "bands": {
            name: [(round(a - origin_s, 2), round(b - origin_s, 2), what) for a, b, what in rows]
            for name, rows in bands.items()
            if any(what != "unknown" for _, _, what in rows)
        },
        "beats": {name: listed(times_s - origin_s, 3) for name, times_s in beat_times_s.items()},
        "beats_estimated": occurred.method == "estimated",
        "waves": {
            topic.name: [piece.for_page(origin_s) for piece in pieces]
            for topic, pieces in results.waves.items()
            if pieces
        },
        "units": {topic.name: unit for topic, unit in results.units.items()},
        "alerts": _alerts(results, origin_s),
        "track": _track(results, origin_s),
        "pins": _pins(spans),
        "histogram": _histogram(grading),
    }


def _lines(results: Results, origin_s: float) -> dict[str, list[Any]]:
    lines = {}
    for name, (topic, field, digits) in LINES.items():
        table: Columns = (results.unreviewed if topic in GRADED_TOPICS else results.tables)[topic]
        if topic is topics.VENTILATION:  # what is estimated mustn't look as if it were measured
            own = (table["source"] == BreathSource.ECG) == (name == "breathing_estimated")
            table = {"time_s": table["time_s"], field: np.where(own, table[field], np.nan)}
        if np.isfinite(table[field]).any():
            lines[name] = _line(table, field, digits, topic.rate_hz, origin_s)
    if not any(f"evidence_{part}" in lines for part in SENSED):
        return {name: line for name, line in lines.items() if not name.startswith("evidence")}
    return lines


def _line(table: Columns, field: str, digits: int, rate_hz: float, origin_s: float) -> list[Any]:
    times_s, values = table["time_s"] - origin_s, table[field]
    if rate_hz:  # no line may span rows that are absent
        gaps = np.flatnonzero(np.diff(times_s) > 3 / rate_hz) + 1
        times_s = np.insert(times_s, gaps, times_s[gaps - 1] + 1)
        values = np.insert(values, gaps, np.nan)
    return [listed(times_s, 2), listed(values, digits)]


class _ShownState(IntEnum):
    """The driver's state, with the two cases in which it isn't to be taken at its word."""

    UNKNOWN, CALIBRATING, AWAKE, DROWSY = map(int, State)
    AWAKE_ON_THE_HEART_ALONE, SIGNS_OF_DROWSINESS = 4, 5


def _state_bands(verdicts: Columns) -> list[tuple[float, float, str]]:
    shown = np.select(
        [verdicts["building"] > 0, verdicts["weak"] > 0],
        [_ShownState.SIGNS_OF_DROWSINESS, _ShownState.AWAKE_ON_THE_HEART_ALONE],
        verdicts["state"],
    )
    return _bands(verdicts["time_s"] - 1, verdicts["time_s"], shown, _ShownState)


def _second_bands(table: Columns, field: str, kind: Any) -> list[tuple[float, float, str]]:
    return _bands(table["time_s"] - 1, table["time_s"], table[field], kind)


def _bands(
    starts_s: Floats, ends_s: Floats, values: Floats, kind: Any
) -> list[tuple[float, float, str]]:
    """Join the stretches that touch and agree."""
    if not len(values):
        return []
    breaks = np.flatnonzero((np.diff(values) != 0) | (np.abs(starts_s[1:] - ends_s[:-1]) > 0.01))
    return [
        (float(starts_s[first]), float(ends_s[last]), kind(int(values[first])).name.lower())
        for first, last in zip([0, *(breaks + 1)], [*breaks, -1], strict=True)
    ]


def _position(latitude: float, longitude: float) -> dict[str, float]:
    if not math.isfinite(latitude + longitude):
        return {}
    return {"latitude": round(latitude, 6), "longitude": round(longitude, 6)}


def _alerts(results: Results, origin_s: float) -> list[dict[str, Any]]:
    """Each with its episode's number in the table, and whether it only repeats a level."""
    return [
        {
            **_position(alert.latitude, alert.longitude),
            "time_s": alert.time_s - origin_s,
            "number": number,
            "kind": alert.kind.name.lower(),
            "level": alert.level,
            "repeat": alert not in episode.rises,
        }
        for number, episode in enumerate(episodes(results), 1)
        for alert in (episode.first, *episode.later)
    ]


def _track(results: Results, origin_s: float) -> list[tuple[Any, ...]]:
    """For each second with a fix: time, latitude, longitude, context and the signal's condition."""
    driving = results.tables[topics.DRIVING_CONTEXT]
    fixed = np.isfinite(driving["latitude"] + driving["longitude"])
    middles_s = driving["time_s"][fixed] - 0.5
    conditions = by_second(results.unreviewed[topics.SIGNAL_QUALITY], "condition", middles_s)
    columns = (
        listed(driving["time_s"][fixed] - origin_s, 2),
        listed(driving["latitude"][fixed], 6),
        listed(driving["longitude"][fixed], 6),
        [
            Context(int(value)).name.lower()
            for value in by_span(results.tables[CONTEXT_SPANS], middles_s)
        ],
        [Condition(int(value)).name.lower() for value in np.nan_to_num(conditions)],
    )
    return list(zip(*columns, strict=True))


def _pins(spans: Columns) -> list[dict[str, Any]]:
    rows = zip(
        *(spans[name].tolist() for name in ("context", "latitude", "longitude")), strict=True
    )
    return [
        {"context": Context(int(context)).name.lower(), **position}
        for context, latitude, longitude in rows
        if (position := _position(latitude, longitude))
    ]


def _histogram(grading: Grading) -> dict[str, Any] | None:
    """The samples that set the threshold, and the whole run's R peaks, each as shares."""
    threshold, heights = grading.threshold, grading.heights[grading.heights > 0]
    if not threshold.height > 0:
        return None
    low, high = np.percentile(threshold.samples, [0.2, 99.9])
    high = 1.15 * max(high, threshold.height, np.percentile(heights, 99) if len(heights) else 0)
    edges = np.linspace(low, high, HISTOGRAM_BINS + 1)
    shares = [
        listed(100 * np.histogram(values, edges)[0] / max(len(values), 1), 3)
        for values in (threshold.samples, heights)
    ]
    return {
        "threshold": threshold.height,
        "data": [((edges[1:] + edges[:-1]) / 2).tolist(), *shares],
    }
