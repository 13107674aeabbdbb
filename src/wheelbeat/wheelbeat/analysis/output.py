"""A run's folder of results: never half written, and never in place of someone's data."""

import json
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg_common.errors import UserError
from ecg_recording.runs import run_name
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.summary import summary_of
from wheelbeat.analysis.tables import SEGMENTS, TABLES, write_csv
from wheelbeat.exports import EXPORT_FILES, FIGURES, TABLE_EXPORTS, exporter

if TYPE_CHECKING:
    from wheelbeat.report import Report

SUMMARY = "summary.json"
REPORT = "report.html"
OUR_FILES = (
    *(f"{table}.csv" for table in (*TABLES, SEGMENTS)),
    *(name for names in EXPORT_FILES.values() for name in names),
    REPORT,
    SUMMARY,
)
# These lie beside the runs' folders.
STUDY = "study.csv"
COMPARISON = "comparison.html"
UNFINISHED = ".unfinished-"


def save_results(results: Results, folder: Path) -> None:
    """Write results that the Python API holds, in place of any earlier ones in the folder."""
    with staged(folder, Path(results.source) if results.source else None) as staging:
        if results.bags_folder:
            shutil.copytree(results.bags_folder.path, staging, dirs_exist_ok=True)
        write_results(results, staging)


def write_results(results: Results, folder: Path) -> dict[str, Any]:
    """Write the tables, the exports, the report and the summary. Returns the summary."""
    for name in results.table_names():
        if name == SEGMENTS:
            frames: Iterable[Any] = [results.table(name)]
        else:
            frames = TABLES[name].frames(results.tables, results.run.origin_s)
        write_csv(folder / f"{name}.csv", frames)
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


def source_of(path: Path) -> str:
    """What tells one input from another, from one analysis to the next."""
    return str(path.resolve())


def folder_names(paths: Sequence[Path], earlier: Mapping[str, str] | None = None) -> list[str]:
    """The runs' names, all different. Those that runs share get what tells their paths apart.

    A run keeps the name that `earlier` has for its source, so that its new results replace the old.
    """
    kept = [(earlier or {}).get(source_of(path), "") for path in paths]
    wanted = _distinguished(paths)
    # Some file systems take no notice of case.
    taken = {name.casefold() for name in (STUDY, COMPARISON, FIGURES, *kept)}
    plain_first = sorted(range(len(paths)), key=lambda n: wanted[n] != run_name(paths[n]))
    names = list(kept)
    for index in plain_first:
        if not names[index]:
            numbered = (f"{wanted[index]}_{n}" if n > 1 else wanted[index] for n in count(1))
            names[index] = next(name for name in numbered if name.casefold() not in taken)
            taken.add(names[index].casefold())
    return names


def _distinguished(paths: Sequence[Path]) -> list[str]:
    names = [run_name(path) for path in paths]
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    for name, repeats in Counter(names).items():
        if repeats > 1:
            twins = [index for index, other in enumerate(names) if other == name]
            common = os.path.commonpath([places[index].parent for index in twins])
            for index in twins:
                names[index] = "_".join((*places[index].parent.relative_to(common).parts, name))
    # Two files in one folder differ only by their endings.
    shared = Counter(zip(names, (place.parent for place in places), strict=True))
    return [
        f"{name}_{place.suffix[1:]}".rstrip("_") if shared[name, place.parent] > 1 else name
        for name, place in zip(names, places, strict=True)
    ]


@contextmanager
def staged(folder: Path, run_path: Path | None) -> Iterator[Path]:
    """A folder to write in, whose files replace the earlier results only if all goes well."""
    _check(folder, run_path)
    with replacing_folder(folder, OUR_FILES) as staging:
        yield staging


@contextmanager
def replacing_folder(folder: Path, patterns: Iterable[str]) -> Iterator[Path]:
    """What is written in the folder given takes the place of whatever matches the patterns."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=UNFINISHED, dir=folder.parent) as staging:
        yield Path(staging)
        folder.mkdir(exist_ok=True)
        for pattern in patterns:
            for old in folder.glob(pattern):
                if old.is_dir() and not old.is_symlink():
                    shutil.rmtree(old)
                else:
                    old.unlink()
            for new in Path(staging).glob(pattern):
                shutil.move(new, folder / new.name)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write, which takes this one's place once it is whole."""
    with tempfile.TemporaryDirectory(prefix=UNFINISHED, dir=path.parent) as staging:
        yield Path(staging, path.name)
        Path(staging, path.name).replace(path)


def _check(folder: Path, run_path: Path | None) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder}: is a file, so results can't go there: choose another --out")
    if run_path and run_path.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{folder}: holds the run itself: choose another --out for its results")
    present = [name for name in OUR_FILES if (folder / name).exists()]
    summary = folder / SUMMARY
    if present and not (summary.is_file() and b'"software_version"' in summary.read_bytes()):
        raise UserError(f"{folder}: holds a {present[0]} that isn't ours: choose another --out")
    if FIGURES in present and not (folder / FIGURES / "segments.csv").is_file():
        raise UserError(f"{folder}: holds {FIGURES} that aren't ours: choose another --out")
