"""A run's figures, as summary.json holds them and both pages show them."""

from collections import Counter
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.records import Condition, State
from wheelbeat.report.choi import MAX_RECOVERY_CYCLES, SNR_FLOOR_DB, WHOLE_RUN, Grading
from wheelbeat.report.collector import Collected
from wheelbeat.report.episodes import episodes
from wheelbeat.analysis.columns import median, percent

LITTLE_USABLE_PERCENT = 80.0
FEW_BEATS = 30  # with fewer, one beat moves a rate by more than three points


def run_figures(
    run: Collected, grading: Grading, origin_s: float, duration_s: float
) -> dict[str, Any]:
    """Unknown figures are NaN."""
    tables = run.tables
    conditions = tables[topics.SIGNAL_QUALITY]["condition"]
    states = tables[topics.DRIVER_STATE]["state"]
    speeds_mps = tables[topics.DRIVING_CONTEXT]["speed_mps"]
    has_ecg = bool(run.waves[topics.ECG_FILTERED])
    figures = {
        "usable_percent": percent((conditions == Condition.GOOD).sum(), len(conditions)),
        "condition_percent": _shares(Condition, conditions),
        "state_percent": _shares(State, states),
        "alert_episodes": dict(Counter(e.first.kind.name.lower() for e in episodes(run.alerts))),
        "heart_rate_bpm": median(tables[topics.HEART_RATE]["heart_rate_bpm"]),
        "sdnn_ms": median(tables[topics.HRV]["sdnn_ms"]),
        "rmssd_ms": median(tables[topics.HRV]["rmssd_ms"]),
        "breaths_per_min": median(tables[topics.VENTILATION]["breaths_per_min"]),
        "distance_m": float(np.nansum(speeds_mps)) if np.isfinite(speeds_mps).any() else np.nan,
        "beats_occurred": grading.occurred.method if has_ecg else None,
        "graded_lead": grading.lead.name.lower() if has_ecg else None,
        "threshold": grading.threshold.height,
        "contexts": grading.table(duration_s) if has_ecg else {},
        "bumps": grading.bumps(origin_s) if has_ecg else [],
    }
    return {**figures, "warnings": _ecg_warnings(run, figures) + _driver_warnings(figures)}


def _shares(kind: Any, values: Any) -> dict[str, float]:
    counts = {member.name.lower(): (values == member).sum() for member in kind}
    return {name: percent(count, len(values)) for name, count in counts.items() if count}


def _ecg_warnings(run: Collected, figures: dict[str, Any]) -> list[str]:
    warnings = []
    if (usable := figures["usable_percent"]) < LITTLE_USABLE_PERCENT:
        warnings.append(
            f"The heart signal was usable for only {usable:.1f} % of the run. Heart rate, HRV and "
            "drowsiness describe that part, and an alert may have been missed in the rest."
        )
    if (missing := figures["condition_percent"].get("missing", 0)) >= 0.5:
        warnings.append(f"No heart signal arrived for {missing:.1f} % of the run.")
    rows = {name.replace("_", " "): row for name, row in figures["contexts"].items()}
    if low := [name for name, row in rows.items() if row["snr_db"] < SNR_FLOOR_DB]:
        where = ", ".join("the whole run" if name == WHOLE_RUN else name for name in low)
        warnings.append(f"The median SNR is below the {SNR_FLOOR_DB:g} dB floor for: {where}.")
    if failed := sum(bump["recovered"] is False for bump in figures["bumps"]):
        warnings.append(
            f"After {failed} bumps, R peaks took over {MAX_RECOVERY_CYCLES} cycles to return."
        )
    reference = run.reference[topics.SIGNAL_QUALITY]["condition"]
    if len(reference) and rows:
        seconds = len(run.tables[topics.SIGNAL_QUALITY]["time_s"])
        covered = percent((reference == Condition.GOOD).sum(), seconds)
        if figures["beats_occurred"] != "reference":
            warnings.append("The reference lead was never usable, so beats are estimated.")
        elif covered < 95:
            warnings.append(
                f"The reference lead was usable for {covered:.0f} % of the run, "
                "and the detection rates cover only that part."
            )
    return warnings


def _driver_warnings(figures: dict[str, Any]) -> list[str]:
    if {"awake", "drowsy"} & figures["state_percent"].keys():
        return []
    cause = (
        "the run ended before the driver's baseline was learnt"
        if "calibrating" in figures["state_percent"]
        else "it had too little heart signal, or the car stood still"
    )
    return [f"The monitor never judged drowsiness: {cause}."]
