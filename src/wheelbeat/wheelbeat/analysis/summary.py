"""summary.json: the run in a few figures, and what it was analysed with."""

import json
import math
from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ecg_common import __version__, topics
from ecg_common.records import BreathSource, Condition, State
from wheelbeat.analysis.columns import median, unaccounted_s
from wheelbeat.analysis.results import Results

if TYPE_CHECKING:
    from wheelbeat.report import Report

FORMAT_VERSION = 1  # of the summary and of the result tables


def summary_of(results: Results, report: "Report | None") -> dict[str, Any]:
    """The summary, in the types of strict JSON. With a report, it has the report's figures."""
    run, tables, segments = results.run, results.tables, results.segmentation
    states = Counter(tables[topics.DRIVER_STATE]["state"].tolist())
    episodes = {(alert.kind, alert.episode_id) for alert in tables[topics.ALERTS].records()}
    summary = {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "name": run.name,
        "start_utc": run.start_utc,
        "start_local": run.start_local,
        "origin_s": run.origin_s,
        "start_s": round(run.start_s - run.origin_s, 6),
        "duration_s": round(run.duration_s, 6),
        "files": [{"path": str(path), "signals": signals} for path, signals in run.files],
        "account": [asdict(entry) | {"status": entry.status.value} for entry in results.account],
        "warnings": results.warnings,
        "heart": _heart(results),
        "breathing": _breathing(results),
        "seconds_in_state": {State(state).name.lower(): n for state, n in states.items()},
        "alerts": dict(sorted(Counter(kind.name.lower() for kind, _ in episodes).items())),
        "recorded_with": run.recorded_with,
        "settings": {node: json.loads(each.to_json()) for node, each in results.settings.items()},
        "counters": results.counters,
        "source": results.memory.source,
        "drivers": [name for name in segments.drivers if name],
        "table_driver": results.labels.driver,
        "condition": results.labels.condition,
        "run_table": dict(results.labels.columns),
        "laps": [str(lap.path) for lap in run.laps],
        "review": results.review_counts,
        "whole_run": segments.rows[0],
    }
    if report:
        summary["figures"] = report.figures()
        summary["compared_segments"] = [
            {**segments.row(segment), "grades": report.grades_during(segment.spans_s)}
            for segment in segments.to_compare()
        ]
    return dict(plain(summary))


def plain(value: Any) -> Any:
    """The value in the types of strict JSON, which has null for NaN."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _heart(results: Results) -> dict[str, Any]:
    beats = results.tables[topics.BEATS]
    conditions = results.tables[topics.SIGNAL_QUALITY]["condition"]
    # The share is of the whole run, however little of it the heart signal spans.
    seconds = len(conditions) + unaccounted_s(results.run.duration_s, len(conditions))
    good_seconds = np.count_nonzero(conditions == Condition.GOOD)
    return {
        "beats": beats.row_count,
        "trusted_beats": np.count_nonzero(beats["trusted"]),
        "usable_share": good_seconds / seconds if len(conditions) else math.nan,
        "median_rate_bpm": median(results.tables[topics.HEART_RATE]["heart_rate_bpm"].round(1)),
    }


def _breathing(results: Results) -> dict[str, Any]:
    seconds = results.tables[topics.VENTILATION]
    sources = seconds["source"][np.isfinite(seconds["breaths_per_min"])]
    return {
        "breaths": results.tables[topics.BREATHS].row_count,
        "median_breaths_per_min": median(seconds["breaths_per_min"].round(1)),
        "seconds_measured": np.count_nonzero(sources == BreathSource.IMPEDANCE),
        "seconds_estimated_from_ecg": np.count_nonzero(sources == BreathSource.ECG),
    }
