"""Models, profiles and checkpoints on disk."""

import hashlib
import os
import tempfile
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from drowsiness_monitor.monitor import documents
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.profile import Profile
from ecg_common.errors import UserError

T = TypeVar("T")

MAX_NAME = 200  # file systems take 255 bytes


def read_document(kind: type[T], path: Path) -> T:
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


def read_model(path: str = "") -> Model:
    """The model in that file, or else the shipped one."""
    if path:
        return read_document(Model, Path(path).expanduser())
    shipped = resources.files("drowsiness_monitor.monitor") / "model.json"
    return documents.parse(Model, shipped.read_bytes(), shipped)


def user_folder(variable: str, default: str) -> Path:
    """Wheelbeat's folder under one of the XDG base directories."""
    base = Path(os.environ.get(variable, ""))
    return (base if base.is_absolute() else Path.home() / default) / "wheelbeat"


class Profiles:
    """A folder with a file for each named driver."""

    def __init__(self, folder: str) -> None:
        usual = user_folder("XDG_DATA_HOME", ".local/share") / "profiles"
        self.folder = Path(folder).expanduser() if folder else usual

    def path(self, driver_id: str) -> Path:
        name = quote(driver_id, safe="")
        if name.startswith("."):
            name = "%2E" + name[1:]
        if len(name) > MAX_NAME:
            name = hashlib.sha256(name.encode()).hexdigest()
        return self.folder / f"{name}.json"

    def load(self, driver_id: str) -> Profile:
        """A blank profile for a new or anonymous driver."""
        if not driver_id or not os.path.lexists(self.path(driver_id)):
            return Profile(driver_id)
        saved = read_document(Profile, self.path(driver_id))
        return replace(saved, driver_id=driver_id, drive=None)

    def save(self, profile: Profile) -> None:
        write_document(replace(profile, drive=None), self.path(profile.driver_id))
