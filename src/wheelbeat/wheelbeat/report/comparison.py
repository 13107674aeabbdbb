"""The page that compares runs, drivers, conditions and named segments."""

import os
from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wheelbeat.report import choi
from wheelbeat.report.figures import FEW_BEATS
from wheelbeat.report.groups import MEASURES, NO_CONDITION, Grouping, Observation
from wheelbeat.report.page import is_known, write_page

MOST_NAMED_SEGMENTS = 12  # judged: a table of more can't be read
_NOT_IN_OLDER: dict[str, Any] = {"drivers": [], "condition": "", "review": None, "whole_run": {}}
# Who drove, and when, is no difference in the method.
_OF_THE_DRIVER = ("monitor.driver_id", "monitor.slept", "monitor.start_time", "monitor.time_zone")
_LISTED = (
    *("usable_percent", "detection_percent", "snr_db", "heart_rate_bpm", "sdnn_ms", "rmssd_ms"),
    *("breaths_per_min", "drowsy_percent", "drowsiness_alerts"),
    *("kss", "lapses_percent", "reaction_speed_per_s"),
)


class Comparison:
    """A study, from each run's summary.json.

    `drives` has an observation for each driver of each run. Each grouping is None if the study
    gives it nothing to compare.
    """

    def __init__(self, summaries: Sequence[Mapping[str, Any]]) -> None:
        runs = [{**_NOT_IN_OLDER, **summary} for summary in summaries]
        self.runs: list[dict[str, Any]] = [
            run | {"link": quote(os.fsencode(run["name"])) + "/report.html"} for run in runs
        ]
        by_condition = sorted(runs, key=lambda run: (not run["condition"], run["condition"]))
        self.drives = [drive for run in by_condition for drive in _drives(run)]
        self.laps = [lap for run in runs for lap in _observations(run, "lap")]
        self.has_shared_runs = len(self.drives) > len(runs)
        self.has_conditions = any(run["condition"] for run in runs)
        self.by_condition = None
        if self.has_conditions:
            self.by_condition = Grouping(self.drives, attrgetter("condition"))

        named = [segment for run in by_condition for segment in _observations(run, "custom")]
        labels = list(dict.fromkeys(segment.label for segment in named))
        self.labels_left_out = len(labels[MOST_NAMED_SEGMENTS:])
        self.named = {
            label: [segment for segment in named if segment.label == label]
            for label in labels[:MOST_NAMED_SEGMENTS]
        }
        shown = [segment for segments in self.named.values() for segment in segments]
        self.by_segment = Grouping(shown, attrgetter("label")) if shown else None
        self.by_condition_in = {
            label: Grouping(segments, attrgetter("condition"))
            for label, segments in self.named.items()
            if len({segment.condition for segment in segments} - {NO_CONDITION}) > 1
        }

    @property
    def title(self) -> str:
        """What is compared, as in "3 runs compared"."""
        if len(self.runs) == 1:
            return f"{len(self.drives)} drivers compared"
        return f"{len(self.runs)} runs compared"

    def write(self, path: Path) -> None:
        """Write the page. It links to the runs' folders, which lie beside it."""
        graded = [run for run in self.runs if run["figures"]["contexts"]]
        rows = [(name, row) for run in graded for name, row in run["figures"]["contexts"].items()]
        present = {name for name, _ in rows}
        order = [*(context.name.lower() for context in choi.ROWS), choi.WHOLE_RUN]
        snrs_db = [row["snr_db"] for _, row in rows if is_known(row["snr_db"])]
        known = {name for drive in self.drives for name in drive.values}
        write_page(
            "comparison.html",
            path,
            comparison=self,
            runs=self.runs,
            graded=graded,
            listed=[each for each in MEASURES if each.name in _LISTED and each.name in known],
            contexts=[name for name in order if name in present],
            top_snr_db=max([choi.SNR_FLOOR_DB, *snrs_db]),
            differences=_differing_settings(self.runs),
            choi=choi,
            few_beats=FEW_BEATS,
        )


def _drives(run: Mapping[str, Any]) -> list[Observation]:
    """Each driver's part of the run, or the whole of it."""
    figures = run["figures"]
    without_ecg = {choi.WHOLE_RUN: {"usable_percent": figures["usable_percent"]}}
    whole = Observation.of(run, run["whole_run"], figures["contexts"] or without_ecg)
    return _observations(run, "driver") or [whole]


def _observations(run: Mapping[str, Any], kind: str) -> list[Observation]:
    segments = run.get("compared_segments", ())
    return [Observation.of(run, each, each["grades"]) for each in segments if each["kind"] == kind]


def _differing_settings(runs: Sequence[Mapping[str, Any]]) -> dict[str, list[object]]:
    """Settings that weren't the same in every run, and so may explain a difference."""
    flat = [
        {
            f"{node}.{name}": value
            for node, each in run["settings"].items()
            for name, value in each.items()
        }
        for run in runs
    ]
    columns = {name: [settings.get(name) for settings in flat] for name in flat[0]} if flat else {}
    return {
        name: values
        for name, values in columns.items()
        if len(set(map(str, values))) > 1 and name not in _OF_THE_DRIVER
    }
