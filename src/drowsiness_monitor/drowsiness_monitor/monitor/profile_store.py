"""Keeping what a live monitor learns: for the next drive, and for its own restart."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.files import Profiles, lasting
from drowsiness_monitor.monitor.profile import NEW_DRIVE_S, DriverChange, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import RESUME_S
from drowsiness_monitor.storage import read_document, state_file, write_document
from ecg_common.errors import UserError


@dataclass(frozen=True)
class Checkpoint:
    """A node's whole state. It is of use only for a restart, and is no format to keep."""

    DOCUMENT_NAME: ClassVar[str] = "checkpoint"

    setup: str  # the settings that it ran with
    parent: int  # the process that would respawn it
    saved_s: float
    closed: bool  # it was asked to stop
    profile: Profile

    @property
    def crashed_here(self) -> bool:
        return not self.closed and self.parent == os.getppid()


class ProfileStore:
    """Failing to save mustn't stop the monitor: `problem` says what went wrong."""

    def __init__(self, settings: MonitorSettings, node_name: str) -> None:
        self._profiles = Profiles(settings.profile_dir)
        self._setup = f"{settings.to_json()} {self._profiles.folder}"
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        self._checkpoint_path = state_file("checkpoint", domain, node_name, fleeting=True)
        self._saved = ""
        self._unreadable: set[str] = set()
        self._problems: dict[str, str] = {}

    @property
    def problem(self) -> str:
        return "; ".join(self._problems.values())

    def load(self, driver_id: str) -> Profile:
        """A file that can't be read raises UserError, and is never written over."""
        self._unreadable.add(driver_id)
        profile = self._profiles.load(driver_id)
        self._unreadable.remove(driver_id)
        self._saved = documents.dump(profile)
        return profile

    def save(self, profile: Profile) -> None:
        if not profile.driver_id or profile.driver_id in self._unreadable:
            return
        text = documents.dump(lasting(profile))
        if text != self._saved:
            try:
                self._profiles.save(profile)
                self._saved = text
                self._problems.pop("profile", None)
            except OSError as error:
                path = self._profiles.path(profile.driver_id)
                self._problems["profile"] = f"can't save the profile {path}: {error.strerror}"

    def last_checkpoint(self) -> Checkpoint | None:
        """What this node left moments ago, if it ran with the same settings."""
        with suppress(UserError):
            checkpoint = read_document(Checkpoint, self._checkpoint_path)
            if checkpoint.setup == self._setup and 0 <= time.time() - checkpoint.saved_s < RESUME_S:
                with suppress(UserError):  # only to find out whether their file may be written
                    self.load(checkpoint.profile.driver_id)
                return checkpoint
        return None

    def follow_last_driver(self, profile: Profile) -> None:
        """Note in a starting profile that the last run, if it was lately, had another driver."""
        try:
            checkpoint = read_document(Checkpoint, self._checkpoint_path)
        except UserError:
            return
        last = checkpoint.profile
        is_recent = 0 <= time.time() - checkpoint.saved_s < NEW_DRIVE_S
        if not is_recent or last.driver_id == profile.driver_id:
            return
        profile.change = DriverChange(last.driver_id)
        if checkpoint.setup == self._setup:
            # The same command names the first driver again, but the second may still be there.
            notice = "the driver changed during the last run: check who is driving"
            profile.change = DriverChange(last.driver_id, notice)
            shapes = profile.shapes
            profile.end_drive()
            profile.shapes = shapes

    def checkpoint(self, profile: Profile, closed: bool = False) -> None:
        checkpoint = Checkpoint(self._setup, os.getppid(), time.time(), closed, profile)
        try:
            write_document(checkpoint, self._checkpoint_path, durable=False)
            self._problems.pop("checkpoint", None)
        except OSError as error:
            cause = f"{self._checkpoint_path}: {error.strerror}"
            self._problems["checkpoint"] = f"a restart would begin afresh: {cause}"
