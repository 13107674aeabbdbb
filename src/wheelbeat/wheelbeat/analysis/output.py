"""A run's folder of results: never half written, and never in place of someone's data."""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ecg_common.errors import UserError
from ecg_recording.runs import run_name
from wheelbeat.analysis.tables import COLUMNS
from wheelbeat.exports import EXPORTS

SUMMARY = "summary.json"
REPORT = "report.html"
OUR_FILES = (
    *(f"{table}.csv" for table in COLUMNS),
    *(export.file_name for export in EXPORTS.values()),
    REPORT,
    SUMMARY,
)


def folder_names(paths: Sequence[Path]) -> list[str]:
    """The runs' names. Those that several runs share get what tells their paths apart."""
    names = [run_name(path) for path in paths]
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    for name, count in Counter(names).items():
        if count > 1:
            twins = [index for index, other in enumerate(names) if other == name]
            common = os.path.commonpath([places[index].parent for index in twins])
            for index in twins:
                names[index] = "_".join((*places[index].parent.relative_to(common).parts, name))
    shared = Counter(names)
    return [
        f"{name}_{place.suffix[1:]}".rstrip("_") if shared[name] > 1 else name
        for name, place in zip(names, places, strict=True)
    ]


@contextmanager
def staged(folder: Path, run_path: Path) -> Iterator[Path]:
    """A folder to write in, whose files replace the earlier results only if all goes well."""
    _check(folder, run_path)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder.parent) as staging:
        yield Path(staging)
        folder.mkdir(exist_ok=True)
        for name in OUR_FILES:
            if (folder / name).is_dir() and not (folder / name).is_symlink():
                shutil.rmtree(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
            if (Path(staging) / name).exists():
                shutil.move(Path(staging) / name, folder / name)


def _check(folder: Path, run_path: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder}: is a file, so results can't go there: choose another --out")
    if run_path.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{folder}: holds the run itself: choose another --out for its results")
    present = [name for name in OUR_FILES if (folder / name).exists()]
    summary = folder / SUMMARY
    if present and not (summary.is_file() and b'"software_version"' in summary.read_bytes()):
        raise UserError(f"{folder}: holds a {present[0]} that isn't ours: choose another --out")
