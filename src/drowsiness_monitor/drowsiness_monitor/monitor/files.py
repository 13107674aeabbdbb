"""Models and profiles on disk."""

import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.profile import Profile
from drowsiness_monitor.storage import read_document, user_folder, write_document

MAX_NAME = 200  # file systems take 255 bytes


def read_model(path: str = "") -> Model:
    """The model in that file, or else the shipped one."""
    if path:
        return read_document(Model, Path(path).expanduser())
    shipped = resources.files("drowsiness_monitor.monitor") / "model.json"
    return documents.parse(Model, shipped.read_bytes(), shipped)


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
        path = self.path(driver_id)
        profile = lasting(replace(read_document(Profile, path), driver_id=driver_id))
        if profile.active_s is None and profile.baselines:
            # Version 1 doesn't say when it was last driven on, but was written when it was learnt.
            with suppress(OSError):
                profile.active_s = profile.learnt_at_s = path.stat().st_mtime
            profile.end_drive()
        return profile

    def save(self, profile: Profile) -> None:
        write_document(lasting(profile), self.path(profile.driver_id))


def lasting(profile: Profile) -> Profile:
    """Without what holds only for the present run."""
    return replace(profile, drive=None, change=None)
