"""What lies in the output folder itself, and covers every run that has results in it."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ecg_common.errors import UserError
from ecg_recording.runs.folders import is_study_table
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.output import (
    COMPARISON,
    STUDY,
    SUMMARY,
    UNFINISHED,
    replacing,
    source_of,
)
from wheelbeat.analysis.tables import as_text_cell
from wheelbeat.exports import FIGURES

SEGMENTS = "segments.csv"


def check_study_folder(out: Path) -> None:
    """Refuse, before any work, to write over a table of the user's own."""
    if (out / STUDY).exists() and not is_study_table(out / STUDY):
        raise UserError(f"{out}: holds a {STUDY} that isn't ours: choose another --out")


def summaries_in(out: Path) -> Iterator[dict[str, Any]]:
    """Of the runs that have segments, by name. A run's name is its folder's, even if renamed."""
    for path in sorted(out.glob(f"*/{SUMMARY}")):
        if path.parent.name.startswith(UNFINISHED) or not path.with_name(SEGMENTS).is_file():
            continue
        try:
            summary = json.loads(path.read_bytes())
        except (OSError, ValueError):
            continue
        if isinstance(summary, dict) and {"software_version", "source"} <= summary.keys():
            yield {**summary, "name": path.parent.name}


def what_is_lost(earlier: Mapping[str, Any], run: Path, labels: RunLabels) -> str:
    """What a user mightn't expect to lose as this run's results replace the earlier ones."""
    if earlier["source"] not in ("", source_of(run)) and Path(earlier["source"]).exists():
        return f"this replaces the results of {earlier['source']}; give both runs to keep both"
    if earlier.get("condition") and not labels.condition:
        return f"its condition was {earlier['condition']}; give --run-table again to keep it"
    if earlier.get("table_driver") and not labels.driver:
        return f"its driver was {earlier['table_driver']}; give --run-table again to keep them"
    return ""


def write_study(out: Path, *, page: bool, figures: bool) -> Iterator[str]:
    """Write the study's files afresh, so that none keeps old figures. Yields what to tell.

    `page` and `figures` ask for those where there are none yet.
    """
    summaries = list(summaries_in(out))
    with replacing(out / STUDY) as table:
        _write_table(table, [out / summary["name"] for summary in summaries])
    compared = [summary for summary in summaries if "figures" in summary]
    has_figures = (out / FIGURES / "conditions.csv").exists()
    left_out = [summary["name"] for summary in summaries if "figures" not in summary]
    if left_out and (has_figures or len(compared) > 1):
        yield f"Left out of the comparison, as they have no report: {', '.join(left_out)}"
    if page or _is_our_page(out / COMPARISON):
        if len(compared) > 1:
            from wheelbeat.report import write_comparison

            with replacing(out / COMPARISON) as path:
                write_comparison(compared, path)
            yield f"{len(compared)} runs compared: {out / COMPARISON}"
        elif _is_our_page(out / COMPARISON):
            (out / COMPARISON).unlink()
    if (figures and len(compared) > 1) or has_figures:
        from wheelbeat.exports.figures import export_comparison

        export_comparison(compared, out / FIGURES)
        yield f"The comparison's tables and figures: {out / FIGURES}"


def _is_our_page(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'content="Wheelbeat ' in file.read(1000)


def _write_table(path: Path, folders: Sequence[Path]) -> None:
    """The cells are copied as text, so that they stay as each run's own table has them."""
    tables = []
    for folder in folders:
        table = pd.read_csv(
            folder / SEGMENTS, dtype=str, na_filter=False, encoding_errors="replace"
        )
        # A file's name may hold bytes that aren't UTF-8.
        table.insert(0, "run", as_text_cell(os.fsencode(folder.name).decode(errors="replace")))
        tables.append(table)
    pd.concat(tables).to_csv(path, index=False)
