"""Writing a run's folder of results: never half written, and never in place of someone's data."""

import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg_common.errors import UserError
from wheelbeat.analysis.memory import SUMMARY, read_memory
from wheelbeat.analysis.own_files import install, read_record, staging_in, unchanged_since
from wheelbeat.analysis.record_tables import Column
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.summary import summary_of
from wheelbeat.analysis.tables import SEGMENTS, TABLES, as_columns, write_csv
from wheelbeat.exports import EXPORT_FILES, FIGURES, TABLE_EXPORTS, exporter

if TYPE_CHECKING:
    from wheelbeat.report import Report

REPORT = "report.html"
OUR_FILES = (
    *(f"{table}.csv" for table in (*TABLES, SEGMENTS)),
    *(name for export, names in EXPORT_FILES.items() for name in names if export != FIGURES),
    REPORT,
    SUMMARY,
)
# What else may be ours in a folder that has no record, since its release kept none.
_TABLES_DRAWN = "electrode bumps agreement segments"
_DRAWINGS = (
    "tachogram spectrum poincare timelines track histogram ecg electrode bland_altman_interval"
    " bland_altman_heart_rate bland_altman_rmssd"
)
_UNRECORDED_FILES = (
    *("rosbag2/metadata.yaml", "rosbag2/rosbag2_0.mcap"),
    *(f"{FIGURES}/{name}.csv" for name in _TABLES_DRAWN.split()),
    *(f"{FIGURES}/{name}.{kind}" for name in _DRAWINGS.split() for kind in ("svg", "pdf")),
)


def check_folder(folder: Path, run_path: Path | None) -> None:
    """Refuse, before any work, a folder in which results would be mixed with someone's data."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder}: is a file, so results can't go there: choose another --out")
    if run_path and run_path.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{folder}: holds the run itself: choose another --out for its results")
    present = [name for name in OUR_FILES if (folder / name).exists()]
    if present and not read_memory(folder):
        raise UserError(f"{folder}: holds a {present[0]} that isn't ours: choose another --out")


def save_results(results: Results, folder: Path) -> None:
    """Write results that the Python API holds, in place of any earlier ones in the folder."""
    check_folder(folder, Path(results.memory.source) if results.memory.source else None)
    with staging_in(folder.parent) as staging:
        if results.bags_folder:
            shutil.copytree(results.bags_folder.path, staging, dirs_exist_ok=True)
        write_results(results, staging)
        install_results(results, staging, folder)


def install_results(results: Results, staging: Path, folder: Path) -> list[str]:
    """Put the staged files in place. Returns what to tell the user about their own files."""
    if record := read_record(folder):
        earlier = record.get("written", {})
    elif (folder / SUMMARY).is_file():  # which was written last
        written_s = (folder / SUMMARY).stat().st_mtime
        earlier = unchanged_since(folder, (*OUR_FILES, *_UNRECORDED_FILES), written_s)
    else:
        earlier = {}
    return install(staging, folder, earlier, run=results.memory.document())


def write_results(results: Results, folder: Path) -> dict[str, Any]:
    """Write the tables, the exports, the report and the summary. Returns the summary."""
    for name in results.table_names():
        if name == SEGMENTS:
            parts: Iterable[Mapping[str, Column]] = [as_columns(results.segmentation.rows)]
        else:
            parts = TABLES[name].parts(results.tables, results.run.origin_s)
        write_csv(folder / f"{name}.csv", parts)
    for name in results.outputs.exports:
        if name in TABLE_EXPORTS:
            warnings = exporter(name)(results, folder)
            results.warnings += [text for text in warnings if text not in results.warnings]
    report = report_on(results)
    if report and results.outputs.report:
        report.write(folder / REPORT)
    if report and FIGURES in results.outputs.exports:
        from wheelbeat.exports.figures import export_run  # slow to import

        export_run(report, folder / FIGURES)
    summary = summary_of(results, report)
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return summary


def report_on(results: Results) -> "Report | None":
    """The report, if it or its figures were asked for."""
    if not results.outputs.need_grading:
        return None
    from wheelbeat.report import Report  # slow to import

    return Report(results)
