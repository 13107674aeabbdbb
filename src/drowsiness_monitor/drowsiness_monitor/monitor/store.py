"""What a live monitor keeps on disk: named drivers' profiles, and a checkpoint for a restart."""

import hashlib
import os
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar
from urllib.parse import quote, unquote

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.measures import SOURCES
from drowsiness_monitor.monitor.profile import NEW_DRIVE_S, Drive, Profile, Snapshot
from drowsiness_monitor.monitor.session import RESUMED
from drowsiness_monitor.monitor.settings import MonitorSettings, is_same_driver
from drowsiness_monitor.monitor.stage import respelling
from drowsiness_monitor.storage import (
    read_document,
    set_aside,
    state_file,
    user_folder,
    write_text,
)
from ecg_common.errors import UserError

RESUME_S = 900.0  # long enough to reboot a computer, and shorter than a break
MAX_NAME = 200  # file systems take 255 bytes


class Profiles:
    """A folder with a file for each named driver."""

    def __init__(self, folder: str) -> None:
        usual = user_folder("XDG_DATA_HOME", ".local/share") / "profiles"
        self.folder = Path(folder).expanduser() if folder else usual

    def path(self, driver_id: str) -> Path:
        """The driver's file, whether or not it exists."""
        name = quote(driver_id, safe="")
        if name.startswith("."):
            name = "%2E" + name[1:]
        if len(name) > MAX_NAME:
            name = hashlib.sha256(name.encode()).hexdigest()
        return self.folder / f"{name}.json"

    def spelling(self, driver_id: str) -> str:
        """The id as the driver's file has it, which may differ in case."""
        with suppress(OSError):
            known = sorted(unquote(path.stem) for path in self.folder.glob("*.json"))
            if driver_id not in known:
                return next((each for each in known if is_same_driver(each, driver_id)), driver_id)
        return driver_id

    def load(self, driver_id: str) -> Profile:
        """A blank profile for a new or anonymous driver. A damaged file raises a UserError."""
        path = self.path(driver_id)
        if not driver_id or not os.path.lexists(path):
            return Profile(driver_id)
        profile = replace(read_document(Profile, path), driver_id=driver_id, snapshot=None)
        if profile.active_s is None and profile.baselines:
            # Version 1 doesn't say when it was last driven on, but was written when it was learnt.
            with suppress(OSError):
                profile.active_s = profile.learnt_at_s = path.stat().st_mtime
            profile.end_drive()
        return profile


@dataclass(frozen=True)
class Checkpoint:
    """A monitor's whole state. It is of use only for a restart, and is no format to keep."""

    DOCUMENT_NAME: ClassVar[str] = "checkpoint"
    DOCUMENT_VERSION: ClassVar[int] = 2

    launch: str  # the settings that it was started with
    changes: str  # and those that were changed since, as a JSON object
    parent: int  # the process that would respawn it; 0 once it has been asked to stop
    saved_s: float
    profile: Profile


class Store:
    """Reads at once, and writes on a thread of its own, so that a slow disk delays no alert.

    No trouble with a file stops the monitor: `problem` says what went wrong.
    """

    def __init__(self, settings: MonitorSettings, node_name: str) -> None:
        self._settings = settings
        self._profiles = Profiles(settings.profile_dir)
        self._launch = f"{settings.to_json()} {self._profiles.folder}"
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        self._checkpoint_path = state_file("session", domain, node_name)
        self._writer = ThreadPoolExecutor(1, "monitor-store")
        self._writes: dict[Path, Future[None]] = {}
        self._latest: dict[str, str] = {}  # the text of each driver of this run, by id
        self._untouchable: set[Path] = set()
        self._problems: dict[Path, str] = {}

    @property
    def problem(self) -> str:
        """Which files can't be written, and why; empty if all is well."""
        return "; ".join(list(self._problems.values()))

    def start(self) -> tuple[Profile, str]:
        """The profile that this run starts from, and the changed settings that go with it."""
        try:
            last = read_document(Checkpoint, self._checkpoint_path)
        except UserError as error:
            profile = self.load(self._settings.driver_id)
            if os.path.lexists(self._checkpoint_path):
                fate = set_aside(self._checkpoint_path)
                _drive_of(profile).notices[f"the last run can't be resumed: {error}; {fate}"] = 0
            return profile, "{}"
        # A computer with no clock of its own may come back from a power cut a little in the past.
        away_s = abs(time.time() - last.saved_s)
        is_same_launch = last.launch == self._launch
        may_resume = self._settings.resume or last.parent == os.getppid()
        if may_resume and is_same_launch and away_s < RESUME_S:
            return self._resumed(last.profile), last.changes

        profile, last_id = self.load(self._settings.driver_id), last.profile.driver_id
        if may_resume and away_s < NEW_DRIVE_S and not is_same_driver(last_id, profile.driver_id):
            drive = _drive_of(profile)
            drive.previous_driver_id = last_id
            if is_same_launch:
                drive.notices["the driver changed during the last run: check who is driving"] = 0
        return profile, "{}"

    def load(self, typed_id: str) -> Profile:
        """A driver's profile. A damaged file is set aside, and the profile's notices say so."""
        of_this_run = (each for each in self._latest if is_same_driver(each, typed_id))
        driver_id = next(of_this_run, None) or self._profiles.spelling(typed_id)
        try:
            if driver_id in self._latest:  # its file may not have been written yet
                profile = documents.parse(Profile, self._latest[driver_id], driver_id)
            else:
                profile = self._profiles.load(driver_id)
        except UserError as error:
            profile, path = Profile(driver_id), self._profiles.path(driver_id)
            _drive_of(profile).notices[f"{error}; {set_aside(path)}, and a new profile begun"] = 0
            if os.path.lexists(path):
                self._untouchable.add(path)
        if driver_id != typed_id:
            _drive_of(profile).notices[respelling(typed_id, driver_id)] = 0
        return profile

    def save(self, profile: Profile) -> None:
        """Write a named driver's own file, if it has changed."""
        if not profile.driver_id:
            return
        text, path = documents.dump(replace(profile, snapshot=None)), self._path(profile)
        if text != self._latest.get(profile.driver_id) or path in self._problems:
            self._latest[profile.driver_id] = text
            if path not in self._untouchable:
                self._write(path, text, "can't save the profile")

    def checkpoint(self, profile: Profile, changes: str, closed: bool = False) -> None:
        """Write all that a restart needs."""
        parent = 0 if closed else os.getppid()
        text = documents.dump(Checkpoint(self._launch, changes, parent, time.time(), profile))
        self._write(self._checkpoint_path, text, "a restart would begin afresh: can't write")

    def flush(self, timeout_s: float) -> None:
        """Wait, for at most that long, until all is on disk."""
        wait(self._writes.values(), timeout_s)

    def _path(self, profile: Profile) -> Path:
        return self._profiles.path(profile.driver_id)

    def _resumed(self, profile: Profile) -> Profile:
        stored = self.load(profile.driver_id)  # only to set it aside if it is damaged
        drive = _drive_of(profile)
        snapshot = profile.snapshot = replace(profile.snapshot or Snapshot(), restarted=True)
        # Its verdict stays, but no source counts as watching until it has spoken again.
        drive.clock_s += max(source.timeout_s for source in SOURCES.values())
        what = "their sleep, baseline and verdict"
        for episode in snapshot.alerts.episodes.values():
            what += f", and alert {episode.number} at level {episode.level}"
        who = profile.driver_id or "the anonymous driver"
        notices = [notice for notice in drive.notices if not notice.startswith(RESUMED)]
        notices = [f"{RESUMED}: {who}, with {what}", *notices, *_drive_of(stored).notices]
        drive.notices = dict.fromkeys(notices, drive.clock_s)
        return profile

    def _write(self, path: Path, text: str, failure: str) -> None:
        def write() -> None:
            try:
                write_text(text, path)
                self._problems.pop(path, None)
            except OSError as error:
                self._problems[path] = f"{failure} {path}: {error.strerror}"

        if waiting := self._writes.get(path):
            waiting.cancel()  # if it hasn't begun, the newer text replaces it
        self._writes[path] = self._writer.submit(write)


def _drive_of(profile: Profile) -> Drive:
    if profile.snapshot is None:
        profile.snapshot = Snapshot()
    return profile.snapshot.drive
