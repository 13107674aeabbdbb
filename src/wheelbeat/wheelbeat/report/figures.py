"""A run's figures, as summary.json holds them and both pages show them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Condition, State
from wheelbeat.analysis.columns import median, percent, unaccounted_s
from wheelbeat.analysis.results import Results
from wheelbeat.report.choi import MAX_RECOVERY_CYCLES, WHOLE_RUN, Grading
from wheelbeat.report.episodes import episodes

# All judged.
LITTLE_USABLE_PERCENT = 80.0
FEW_BEATS = 30  # with fewer, one beat moves a rate by more than three points
MISSING_PERCENT = 0.5
WHOLE_REFERENCE_PERCENT = 95.0


def run_figures(
    results: Results,
    grading: Grading,
    origin_s: float,
    duration_s: float,
    whole: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Unknown figures are NaN, and shares are of the whole run. `whole` is the run's segment."""
    tables, whole = results.tables, whole or {}
    conditions = _shares(
        results.unreviewed[topics.SIGNAL_QUALITY]["condition"], Condition.MISSING, duration_s
    )
    speeds_mps = tables[topics.DRIVING_CONTEXT]["speed_mps"]
    has_ecg = bool(results.waves[topics.ECG_FILTERED])
    figures = {
        "usable_percent": conditions.get("good", 0.0) if conditions else np.nan,
        "condition_percent": conditions,
        "state_percent": _shares(tables[topics.DRIVER_STATE]["state"], State.UNKNOWN, duration_s),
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
        "graded_lead": grading.lead.name.lower() if has_ecg else None,
        "threshold": grading.threshold.height,
        "snr_floor_db": grading.snr_floor_db,
        "contexts": grading.table(duration_s) if has_ecg else {},
        "bumps": grading.bumps(origin_s) if has_ecg else [],
    }
    warnings = [
        *_signal_warnings(figures),
        *_reference_warnings(results, figures, duration_s),
        *_rhythm_warnings(whole),
        *_driver_warnings(figures),
    ]
    return {**figures, "warnings": warnings}


def _shares(seconds: Floats, otherwise: Condition | State, duration_s: float) -> dict[str, float]:
    """The share of each value, where the seconds that have no row count as `otherwise`."""
    if not len(seconds):
        return {}
    counts = {member: float((seconds == member).sum()) for member in type(otherwise)}
    counts[otherwise] += unaccounted_s(duration_s, len(seconds))
    total = sum(counts.values())
    return {member.name.lower(): percent(n, total) for member, n in counts.items() if n}


def _signal_warnings(figures: dict[str, Any]) -> list[str]:
    warnings = []
    if (usable := figures["usable_percent"]) < LITTLE_USABLE_PERCENT:
        warnings.append(
            f"The heart signal was usable for only {usable:.1f} % of the run. Heart rate, HRV and "
            "drowsiness describe that part, and an alert may have been missed in the rest."
        )
    if (missing := figures["condition_percent"].get("missing", 0)) >= MISSING_PERCENT:
        warnings.append(f"No heart signal arrived for {missing:.1f} % of the run.")
    rows = {name.replace("_", " "): row for name, row in figures["contexts"].items()}
    floor_db = figures["snr_floor_db"]
    if low := [name for name, row in rows.items() if row["snr_db"] < floor_db]:
        where = ", ".join("the whole run" if name == WHOLE_RUN else name for name in low)
        warnings.append(f"The median SNR is below the {floor_db:g} dB floor for: {where}.")
    if failed := sum(bump["recovered"] is False for bump in figures["bumps"]):
        warnings.append(
            f"After {failed} bumps, R peaks took over {MAX_RECOVERY_CYCLES} cycles to return."
        )
    return warnings


def _reference_warnings(results: Results, figures: dict[str, Any], duration_s: float) -> list[str]:
    conditions = results.reference[topics.SIGNAL_QUALITY]["condition"]
    if not (len(conditions) and figures["contexts"]):
        return []
    if figures["beats_occurred"] != "reference":
        return ["The reference lead was never usable, so beats are estimated."]
    covered = _shares(conditions, Condition.MISSING, duration_s)["good"]
    if covered >= WHOLE_REFERENCE_PERCENT:
        return []
    return [
        f"The reference lead was usable for {covered:.0f} % of the run, "
        "and the detection rates cover only that part."
    ]


def _rhythm_warnings(whole: Mapping[str, Any]) -> list[str]:
    if not (share := whole.get("abnormal_rhythm_share", 0)) > 0:
        return []
    return [
        f"The rhythm was irregular or very fast for {100 * share:.1f} % of the run. HRV leaves "
        "that time out, and the segments say where it isn't to be trusted. This is no diagnosis."
    ]


def _driver_warnings(figures: dict[str, Any]) -> list[str]:
    if {"awake", "drowsy"} & figures["state_percent"].keys():
        return []
    cause = (
        "the run ended before the driver's baseline was learnt"
        if "calibrating" in figures["state_percent"]
        else "it had too little heart signal, or the car stood still"
    )
    return [f"The monitor never judged drowsiness: {cause}."]
