"""Replacing the files that Wheelbeat wrote in a folder, and no others.

New files are written aside, and put in place only when all are whole. The folder's record lists
each with a hash, so that the next analysis can tell them from the user's own and from edited ones.
"""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from ecg_common.errors import UserError
from wheelbeat.analysis.fingerprints import file_digest

RECORD = ".wheelbeat.json"
RECORD_VERSION = 1
UNFINISHED = ".unfinished-"
DRAWINGS = (".svg", ".pdf")
# Results say how a person's heart and alertness were, so only their owner may read them.
PRIVATE_FOLDER, PRIVATE_FILE = 0o700, 0o600

Written = Mapping[str, str]  # each file's hash, by its path within the folder


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's record, if it has one."""
    path = folder / RECORD
    if not path.is_file():
        return None
    try:
        record = dict(json.loads(path.read_bytes()))
    except (TypeError, ValueError):
        raise UserError(f"{path}: is damaged; delete it, or choose another --out") from None
    if record.get("format_version") != RECORD_VERSION:
        raise UserError(f"{path}: is from a later release of Wheelbeat: choose another --out")
    return record


def unchanged_since(folder: Path, patterns: Iterable[str], until_s: float) -> Written:
    """What a release that kept no record wrote: its file names, if nobody saved them later."""
    files = (file for pattern in patterns for file in folder.glob(pattern) if file.is_file())
    return {
        file.relative_to(folder).as_posix(): file_digest(file)
        for file in files
        if file.stat().st_mtime <= until_s
    }


@contextmanager
def staging_in(parent: Path) -> Iterator[Path]:
    """A hidden folder for files that aren't whole yet. It is removed afterwards."""
    parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=UNFINISHED, dir=parent) as staging:
        yield Path(staging)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write, which takes this one's place once it is whole, and is private."""
    with staging_in(path.parent) as staging:
        yield staging / path.name
        _move_private(staging / path.name, path)


def install(staging: Path, folder: Path, earlier: Written, **more: object) -> list[str]:
    """Move the staged files into the folder, in place of those that we wrote there before.

    `more` goes into the folder's new record. Returns what to tell the user about their own files.
    """
    files = sorted(file for file in staging.rglob("*") if file.is_file())
    written = {file.relative_to(staging).as_posix(): file_digest(file) for file in files}
    folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
    for name in earlier.keys() - written.keys():
        _remove_if_unchanged(folder, PurePath(name), earlier[name])
    notes = []
    for name, digest in written.items():
        target = folder / name
        if target.exists() and not _is_one_of(target, (earlier.get(name), digest)):
            if earlier.get(name) == digest and target.suffix in DRAWINGS:
                notes.append(f"{target} stays as you edited it, since its data are the same")
                continue
            kept = target.rename(unused_path(target, ".edited", target.suffix))
            notes.append(f"your {target.name} is now {kept}")
        _move_private(staging / name, target)
    record = {"format_version": RECORD_VERSION, "written": written, **more}
    (staging / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    _move_private(staging / RECORD, folder / RECORD)
    return notes


def unused_path(path: Path, mark: str, suffix: str = "") -> Path:
    """A free name like this one: `mark` stands before the suffix, with a number if need be."""
    stem = path.name.removesuffix(suffix) + mark
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(free for name in names if not (free := path.with_name(name + suffix)).exists())


def _is_one_of(path: Path, digests: Iterable[str | None]) -> bool:
    return path.is_file() and file_digest(path) in digests


def _remove_if_unchanged(folder: Path, name: PurePath, digest: str) -> None:
    is_inside = not name.is_absolute() and ".." not in name.parts
    if is_inside and _is_one_of(folder / name, [digest]):
        (folder / name).unlink()
        if len(name.parts) > 1:
            with suppress(OSError):  # unless it still holds something
                (folder / name.parent).rmdir()


def _move_private(file: Path, target: Path) -> None:
    target.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    with suppress(PermissionError):  # a memory stick may have no permissions
        file.chmod(PRIVATE_FILE)
    shutil.move(file, target)
