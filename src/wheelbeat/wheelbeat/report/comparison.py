"""The page that compares runs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wheelbeat.report import choi
from wheelbeat.report.conditions import Grouping
from wheelbeat.report.figures import FEW_BEATS
from wheelbeat.report.page import is_known, write_page

_NOT_IN_OLDER: dict[str, Any] = {"drivers": [], "condition": "", "review": None}
# Who drove is no difference in the method.
_OF_THE_DRIVER = ("monitor.driver_id",)


def write_comparison(summaries: Sequence[Mapping[str, Any]], path: Path) -> None:
    """From each run's summary.json. The page links to the runs' folders, which lie beside it."""
    runs = [
        {**_NOT_IN_OLDER, **summary, "link": quote(os.fsencode(summary["name"])) + "/report.html"}
        for summary in summaries
    ]
    graded = [run for run in runs if run["figures"]["contexts"]]
    rows = [(name, row) for run in graded for name, row in run["figures"]["contexts"].items()]
    present = {name for name, _ in rows}
    order = [*(context.name.lower() for context in choi.ROWS), choi.WHOLE_RUN]
    write_page(
        "comparison.html",
        path,
        runs=runs,
        graded=graded,
        grouping=Grouping(runs) if any(run["condition"] for run in runs) else None,
        contexts=[name for name in order if name in present],
        top_snr_db=max(
            [choi.SNR_FLOOR_DB, *(r["snr_db"] for _, r in rows if is_known(r["snr_db"]))]
        ),
        differences=_differing_settings(runs),
        choi=choi,
        few_beats=FEW_BEATS,
    )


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
