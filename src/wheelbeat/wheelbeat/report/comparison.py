"""The page that compares runs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wheelbeat.report import choi
from wheelbeat.report.figures import FEW_BEATS
from wheelbeat.report.page import is_known, write_page


def write_comparison(summaries: Sequence[Mapping[str, Any]], path: Path) -> None:
    """From each run's summary.json. The page links to the runs' folders, which lie beside it."""
    runs = [
        {**summary, "link": quote(os.fsencode(summary["name"])) + "/report.html"}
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
    return {name: values for name, values in columns.items() if len(set(values)) > 1}
