"""Documents on disk, and where a user's belong."""

import hashlib
import os
import tempfile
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
    """Replace the file at one stroke, by default with one that only its owner can read.

    A `durable` one outlasts a power cut too, which can take a slow card a while.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    try:
        with os.fdopen(handle, "w") as file:
            file.write(documents.dump(document))
            if durable:
                file.flush()
                os.fsync(handle)
        Path(draft).chmod(mode)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def user_folder(variable: str, default: str) -> Path:
    """Wheelbeat's folder under one of the XDG base directories."""
    base = Path(os.environ.get(variable, ""))
    return (base if base.is_absolute() else Path.home() / default) / "wheelbeat"


def state_file(kind: str, *owner: object, fleeting: bool = False) -> Path:
    """A node's own file. A `fleeting` one goes at logout, where the system offers that."""
    variable = "XDG_STATE_HOME"
    if fleeting and os.environ.get("XDG_RUNTIME_DIR"):
        variable = "XDG_RUNTIME_DIR"
    name = f"{kind}-{hashlib.sha256(repr(owner).encode()).hexdigest()[:12]}.state"
    return user_folder(variable, ".local/state") / name
