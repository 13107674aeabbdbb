"""The warnings at the top of a run's report, worded from its figures and the monitor's reasons."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.records import State
from wheelbeat.analysis.results import Results
from wheelbeat.report.choi import MAX_RECOVERY_CYCLES, WHOLE_RUN
from wheelbeat.report.page import counted, words

# All judged.
LITTLE_USABLE_PERCENT = 80.0
MISSING_PERCENT = 0.5
WHOLE_REFERENCE_PERCENT = 95.0
OFTEN_UNKNOWN_PERCENT = 20.0
MOST_REASONS = 3
RARE_REASON_PERCENT = 10.0


def cautions(results: Results, figures: dict[str, Any]) -> list[str]:
    """What a reader must know before believing the run's `figures`."""
    return [
        *_about_the_signal(figures),
        *_about_the_reference(figures["reference"]),
        *_about_the_rhythm(results.segmentation.rows[0].get("abnormal_rhythm_share", 0)),
        *_about_the_verdict(results, figures),
    ]


def _about_the_signal(figures: dict[str, Any]) -> list[str]:
    found = []
    if (usable := figures["usable_percent"]) < LITTLE_USABLE_PERCENT:
        found.append(
            f"The heart signal was usable for only {usable:.1f} % of the run. Heart rate and HRV "
            "describe that part, and an alert may have been missed in the rest."
        )
    if (missing := figures["condition_percent"].get("missing", 0)) >= MISSING_PERCENT:
        found.append(f"No heart signal arrived for {missing:.1f} % of the run.")
    floor_db = figures["snr_floor_db"]
    if low := [name for name, row in figures["contexts"].items() if row["snr_db"] < floor_db]:
        where = ", ".join("the whole run" if name == WHOLE_RUN else words(name) for name in low)
        found.append(f"The median SNR is below the {floor_db:g} dB floor for: {where}.")
    if slow := sum(bump["recovered"] is False for bump in figures["bumps"]):
        found.append(
            f"After {counted(slow, 'bump')}, R peaks took over {MAX_RECOVERY_CYCLES} cycles to "
            "return."
        )
    return found


def _about_the_reference(reference: dict[str, Any] | None) -> list[str]:
    if not (reference and reference["used"]):
        return []
    if reference["usable_percent"] >= WHOLE_REFERENCE_PERCENT:
        return []
    return [
        f"The {reference['kind']} was usable for {reference['usable_percent']:.0f} % of the run, "
        "and the detection rates cover only that part."
    ]


def _about_the_rhythm(abnormal_share: float) -> list[str]:
    if not abnormal_share > 0:
        return []
    return [
        f"The rhythm was irregular or very fast for {100 * abnormal_share:.1f} % of the run. HRV "
        "leaves that time out, and the segments say where it isn't to be trusted. This is no "
        "diagnosis."
    ]


def _about_the_verdict(results: Results, figures: dict[str, Any]) -> list[str]:
    """If the monitor often said neither awake nor drowsy: what it did weigh, and what it said."""
    states, shares = results.tables[topics.DRIVER_STATE], figures["state_percent"]
    if not shares:
        return ["The run holds nothing that drowsiness could be judged from."]
    if not {"awake", "drowsy"} & shares.keys():
        sentences = ["The monitor reached no verdict on drowsiness."]
        undecided = states["state"] < State.AWAKE
    elif shares.get("unknown", 0) >= OFTEN_UNKNOWN_PERCENT:
        sentences = [f"The monitor had no verdict for {shares['unknown']:.0f} % of the run."]
        undecided = states["state"] == State.UNKNOWN
    else:
        return []
    if said := _usual_reasons(states["reasons"][undecided].tolist()):
        sentences.append(f"It said {'; '.join(said)}.")
    if np.isfinite(results.tables[topics.DROWSINESS_EVIDENCE]["driving"]).any():
        sentences.append(
            "It did weigh the driving, which can raise an alert, but can't show that a driver is "
            "awake."
        )
    return [" ".join(sentences)]


def _usual_reasons(seconds: list[tuple[str, ...]]) -> list[str]:
    """The commonest reasons. Those that differ only in their numbers count as the last of them."""
    counts: Counter[str] = Counter()
    latest = {}
    for reasons in seconds:
        for reason in reasons:
            wording = re.sub(r"[\d.]+( s| min)?", "", reason)
            counts[wording] += 1
            latest[wording] = reason
    shares = ((key, 100 * n / len(seconds)) for key, n in counts.most_common(MOST_REASONS))
    return [
        f"“{latest[wording]}” for {share:.0f} % of that time"
        for wording, share in shares
        if share >= RARE_REASON_PERCENT
    ]
