"""What lies in the output folder itself, and covers every run that has results in it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from ecg_common.errors import UserError
from ecg_recording.runs.folders import is_study_table
from wheelbeat.analysis.memory import SEGMENTS_FILE, read_summary
from wheelbeat.analysis.own_files import Written, install, read_record, staging_in, unchanged_since
from wheelbeat.analysis.placing import COMPARISON, STUDY, memories_in
from wheelbeat.analysis.tables import as_text_cell
from wheelbeat.exports import FIGURES

CONDITIONS = f"{FIGURES}/conditions.csv"
# What may be ours in a folder that has no record. All were written soon after study.csv.
_UNRECORDED_FILES = (
    *(STUDY, COMPARISON, CONDITIONS, f"{FIGURES}/runs.csv", f"{FIGURES}/electrode.csv"),
    *(
        f"{FIGURES}/by_condition_{part}.{kind}"
        for part in ("signal", "physiology")
        for kind in ("svg", "pdf")
    ),
)
_WRITING_S = 60.0


def check_study_folder(out: Path) -> None:
    """Refuse, before any work, a folder that holds a table of the user's own by our name."""
    if (out / STUDY).exists() and not (read_record(out) or is_study_table(out / STUDY)):
        raise UserError(f"{out}: holds a {STUDY} that isn't ours: choose another --out")


def write_study(out: Path, *, page: bool, figures: bool) -> list[str]:
    """Write the study's files afresh, so that none keeps old figures. Returns what to tell.

    `page` and `figures` ask for the comparison and its figures. Those that the folder has already
    are written again in any case.
    """
    memories = dict(sorted(memories_in(out).items()))
    notes = [
        f"{one} and {other} hold the same recording, so the study counts it twice"
        for one, other in combinations(memories, 2)
        if memories[one].anchors.keys() & memories[other].anchors.keys()
    ]
    # A run's name is its folder's, even if the user has renamed that.
    summaries = [each | {"name": name} for name in memories if (each := read_summary(out / name))]
    earlier = _written_earlier(out)
    page, figures = page or COMPARISON in earlier, figures or CONDITIONS in earlier
    with staging_in(out) as staging:
        notes += _write_table(staging / STUDY, out, summaries)
        if page or figures:
            notes += _compare(summaries, staging, out, page=page, figures=figures)
        return install(staging, out, earlier) + notes


def _written_earlier(out: Path) -> Written:
    if record := read_record(out):
        return dict(record.get("written", {}))
    if not is_study_table(out / STUDY):
        return {}
    return unchanged_since(out, _UNRECORDED_FILES, (out / STUDY).stat().st_mtime + _WRITING_S)


def _write_table(path: Path, out: Path, summaries: Sequence[dict[str, Any]]) -> Iterator[str]:
    """Each run's segments, with the run table's other columns after them."""
    tables, cells = [], []
    for summary in summaries:
        segments = _read_segments(out / summary["name"])
        if segments is None:
            yield f"{summary['name']} isn't in {STUDY}, as its {SEGMENTS_FILE} can't be read"
            continue
        # A file's name may hold bytes that aren't UTF-8.
        segments.insert(
            0, "run", as_text_cell(os.fsencode(summary["name"]).decode(errors="replace"))
        )
        tables.append(segments)
        row = {name: as_text_cell(text) for name, text in summary.get("run_table", {}).items()}
        cells += [row] * len(segments)
    study, own = pd.concat(tables, ignore_index=True), pd.DataFrame(cells)
    own.columns = [f"run_{name}" if name in study else name for name in own.columns]
    pd.concat([study, own], axis="columns").to_csv(path, index=False)


def _read_segments(folder: Path) -> pd.DataFrame | None:
    """The cells are copied as text, so that they stay as the run's own table has them."""
    with suppress(OSError, ValueError):
        segments = pd.read_csv(folder / SEGMENTS_FILE, dtype=str, na_filter=False)
        if list(segments.columns[:2]) == ["kind", "label"]:
            return segments
    return None


def _compare(
    summaries: Sequence[dict[str, Any]], staging: Path, out: Path, *, page: bool, figures: bool
) -> Iterator[str]:
    graded = [summary for summary in summaries if "figures" in summary]
    if sum(max(len(summary.get("drivers", ())), 1) for summary in graded) < 2:
        return
    from wheelbeat.report.comparison import Comparison  # slow to import

    comparison = Comparison(graded)
    if left_out := [summary["name"] for summary in summaries if "figures" not in summary]:
        yield f"Left out of the comparison, as they have no report: {', '.join(left_out)}"
    if page:
        comparison.write(staging / COMPARISON)
        yield f"{comparison.title}: {out / COMPARISON}"
    if figures:
        from wheelbeat.exports.figures import export_comparison  # slow to import

        yield from export_comparison(comparison, staging / FIGURES)
        yield f"The comparison's tables and figures: {out / FIGURES}"
