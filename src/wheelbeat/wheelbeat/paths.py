"""The Python API's dealings with files: a caller's paths, scratch folders, and errors."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ecg_common.errors import UserError

PathLike: TypeAlias = str | os.PathLike[str]


class ScratchFolder:
    """A temporary folder that lasts until nothing refers to this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="wheelbeat-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def user_path(name: str, value: object) -> Path:
    """The argument `name` as a path, in which `~` is the home folder."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise UserError(f"{name} must be a path, not {value!r:.40}")
    return Path(value).expanduser()


@contextmanager
def file_errors() -> Iterator[None]:
    """Raise an `OSError` again as a `UserError` that names the file."""
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        raise UserError(cause) from error
