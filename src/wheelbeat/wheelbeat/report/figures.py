"""A run's figures, as summary.json holds them and both pages show them."""

from collections import Counter
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Condition, State
from wheelbeat.analysis.columns import median, percent, unaccounted_s
from wheelbeat.analysis.results import Results
from wheelbeat.report.cautions import cautions
from wheelbeat.report.choi import Grading
from wheelbeat.report.episodes import episodes

FEW_BEATS = 30  # judged: with fewer, one beat moves a rate by more than three points


def run_figures(results: Results, grading: Grading) -> dict[str, Any]:
    """The figures of the whole run. Those that are unknown are NaN."""
    run, tables, whole = results.run, results.tables, results.segmentation.rows[0]
    recorded = results.unreviewed[topics.SIGNAL_QUALITY]["condition"]
    conditions = _shares(recorded, Condition.MISSING, run.duration_s)
    states = _shares(tables[topics.DRIVER_STATE]["state"], State.UNKNOWN, run.duration_s)
    speeds_mps = tables[topics.DRIVING_CONTEXT]["speed_mps"]
    has_ecg = bool(results.waves[topics.ECG_FILTERED])
    weak = tables[topics.VERDICT]["weak"]
    figures = {
        "usable_percent": conditions.get("good", 0.0) if conditions else np.nan,
        "condition_percent": conditions,
        "state_percent": states,
        "weak_percent": 100 * float(np.sum(weak)) / max(len(weak), 1),
        "alert_episodes": dict(Counter(e.first.kind.name.lower() for e in episodes(results))),
        "heart_rate_bpm": median(tables[topics.HEART_RATE]["heart_rate_bpm"]),
        "sdnn_ms": whole.get("sdnn_ms", np.nan),
        "rmssd_ms": whole.get("rmssd_ms", np.nan),
        "hrv_doubt": whole.get("reason", ""),
        "window_sdnn_ms": median(tables[topics.HRV]["sdnn_ms"]),
        "window_rmssd_ms": median(tables[topics.HRV]["rmssd_ms"]),
        "breaths_per_min": whole.get("breaths_per_min", np.nan),
        "breathing_source": whole.get("breathing_source", ""),
        "distance_m": float(np.nansum(speeds_mps)) if np.isfinite(speeds_mps).any() else np.nan,
        "beats_occurred": grading.occurred.method if has_ecg else None,
        "reference": results.reference.figures() if results.reference else None,
        "graded_lead": grading.lead.name.lower() if has_ecg else None,
        "threshold": grading.threshold.height,
        "snr_floor_db": grading.snr_floor_db,
        "contexts": grading.table(run.duration_s) if has_ecg else {},
        "bumps": grading.bumps(run.origin_s) if has_ecg else [],
    }
    return {**figures, "warnings": cautions(results, figures)}


def _shares(seconds: Floats, otherwise: Condition | State, duration_s: float) -> dict[str, float]:
    """The percentage of each value, where the seconds that have no row count as `otherwise`."""
    if not len(seconds):
        return {}
    counts = {member: float((seconds == member).sum()) for member in type(otherwise)}
    counts[otherwise] += unaccounted_s(duration_s, len(seconds))
    total = sum(counts.values())
    return {member.name.lower(): percent(n, total) for member, n in counts.items() if n}
