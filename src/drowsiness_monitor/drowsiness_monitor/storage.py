"""Documents on disk, and where a user's belong."""

import hashlib
import os
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from drowsiness_monitor import documents
from ecg_common.errors import UserError

T = TypeVar("T")


def read_document(kind: type[T], path: Path) -> T:
    """The dataclass in a JSON file. Any fault raises a UserError that names the file."""
    try:
        if path.exists() and not path.is_file():
            raise UserError(f"{path}: not a file")
        with path.open("rb") as file:
            return documents.parse(kind, file.read(documents.MAX_BYTES + 1), path)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None


def write_document(
    document: object, path: Path, *, durable: bool = True, mode: int = 0o600
) -> None:
    """Write a dataclass as JSON, in the way of `write_text`."""
    write_text(documents.dump(document), path, durable=durable, mode=mode)


def write_text(text: str, path: Path, *, durable: bool = True, mode: int = 0o600) -> None:
    """Replace the file at one stroke, by default with one that only its owner can read.

    A `durable` one outlasts a power cut too, which can take a slow card a while.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    try:
        with os.fdopen(handle, "w") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(handle)
        Path(draft).chmod(mode)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    if durable:
        with suppress(OSError):  # some file systems can't sync a folder
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def set_aside(path: Path) -> str:
    """Rename a file that can't be read, so that it is kept. Returns what happened, in words."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        path.rename(aside)
    except OSError as error:
        return f"it can't be set aside ({error.strerror})"
    return f"it was set aside as {aside.name}"


def user_folder(variable: str, default: str) -> Path:
    """Wheelbeat's folder under one of the XDG base directories."""
    base = Path(os.environ.get(variable, ""))
    return (base if base.is_absolute() else Path.home() / default) / "wheelbeat"


def state_file(kind: str, *owner: object) -> Path:
    """A node's own file, which outlasts a reboot."""
    name = f"{kind}-{hashlib.sha256(repr(owner).encode()).hexdigest()[:12]}.state"
    return user_folder("XDG_STATE_HOME", ".local/state") / name
