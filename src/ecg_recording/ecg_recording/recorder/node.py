"""The recorder node."""

import math
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.private_files import make_private_folder
from ecg_common.records import Event, EventKind, RecorderState
from ecg_common.ros.node import ERROR, OK, WARN, Health, WheelbeatNode
from ecg_common.topics import EVENTS, FIX, RECORDER_STATE, VEL
from ecg_recording.recorder import rosbag2
from ecg_recording.recorder.backend import Backend
from ecg_recording.recorder.built_in import BuiltInRecorder
from ecg_recording.recorder.folders import unused_folder
from ecg_recording.recorder.journal_keeper import JournalKeeper
from ecg_recording.recorder.services import RecorderServices
from ecg_recording.recorder.settings import RecorderSettings
from ecg_recording.recorder.upkeep import BagUpkeep

# All judged.
SETTLE_S = 1.5  # for discovery to show what the publishers offer; their backlog covers the wait
RETRY_S = 5.0
LAST_MESSAGES_S = 0.5  # the other nodes are closing too
LOW_SPACE = 10  # times min_free_mb: when to start warning
NO_ROSBAG2 = "`ros2 bag` with MCAP isn't installed, so Wheelbeat writes the bags itself"


class RecorderNode(WheelbeatNode[RecorderSettings]):
    """Keeps the drive's journal, and a bag open whenever one is wanted.

    No trouble with the folder or the disk ends the node. It is reported, and tried again.
    """

    default_name = "recorder"
    settings_type = RecorderSettings
    poll_period_s = 0.4  # few large batches cost far less

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        if not self.settings.record:
            raise UserError("record must name the folder to put bags in")
        self._folder = Path(os.path.expanduser(self.settings.record))  # noqa: PTH111
        self._open_at_s = time.monotonic()  # infinite while no new bag is wanted
        self._warning = self._problem = ""
        self._backend = self._make_backend()
        self._upkeep = BagUpkeep(lambda text: self.get_logger().warning(text))
        self._label = self.settings.record_label
        self._bag: Path | None = None  # the newest
        self._announced: Path | None = None
        self._controls = RecorderServices(self, self._state, self._backend)
        self._journal: JournalKeeper | None = None
        if not self.replaying:  # a replay's events were meant for the recorder of that day
            self.subscribe(EVENTS, self._obey)
            self._journal = JournalKeeper(self, self._folder)

    def poll(self) -> None:
        """Obey what was asked, open a bag if one is due, and write what has arrived."""
        super().poll()
        with self._reporting_failure():
            if time.monotonic() >= self._open_at_s:
                self._open()
        with self._reporting_failure():
            self._keep_recording()
        if self._journal:
            self._journal.poll()
        self._controls.poll()

    def each_second(self) -> None:
        """Say whether a bag is being recorded."""
        super().each_second()
        self._publish_state()

    def close(self) -> None:
        """Save the last messages and entries, and compact the last bag."""
        time.sleep(LAST_MESSAGES_S)
        super().poll()  # the last entries
        self._stop()
        if self._journal:
            self._journal.close()
        while self._backend.open_bags:
            time.sleep(0.05)
            self._backend.poll()
        with self._reporting_failure():
            self._upkeep.finish()

    def health(self) -> Health:
        """An error while recording fails, and a warning while the disk is nearly full."""
        state = self._state()
        free_mb = state.free_bytes // 10**6
        values = {"recording": int(state.recording), "free_mb": free_mb}
        if state.problem:
            return Health(ERROR, state.problem, values)
        if free_mb < LOW_SPACE * self.settings.min_free_mb:
            return Health(WARN, f"only {free_mb} MB free in {self._folder}", values)
        if self._warning:
            return Health(WARN, self._warning, values)
        return Health(OK, "recording" if state.recording else "not recording", values)

    def _make_backend(self) -> Backend:
        chosen, extra_topics = self.settings.record_with, self.settings.extra_topics
        if chosen == "rosbag2" or (chosen == "auto" and extra_topics):
            if rosbag2.is_installed():
                self._open_at_s += SETTLE_S
                own = (FIX, VEL) if self.settings.record_own_gnss else ()
                return rosbag2.Rosbag2Recorder(self, extra_topics, own)
            self._warning = NO_ROSBAG2
            self.get_logger().warning(NO_ROSBAG2)
        return BuiltInRecorder(self, extra_topics)

    def _obey(self, event: Event) -> None:
        if self._journal:
            self._journal.enter_record(event)
        if event.kind == EventKind.START_RECORDING:
            self._controls.note(event)
            self._label, self._open_at_s = event.text, -math.inf
        elif event.kind == EventKind.STOP_RECORDING:
            self._controls.note(event)
            self._stop()
            self._open_at_s, self._problem = math.inf, ""

    def _open(self) -> None:
        try:
            make_private_folder(self._folder)
        except OSError as error:
            raise OSError(f"can't make the folder {self._folder}: {error.strerror}") from None
        # Twice the limit after a failure, or a nearly full disk would fill with tiny bags.
        self._check_space(self.settings.min_free_mb * (2 if self._problem else 1))
        bag = unused_folder(self._folder, self._label)
        follows_gap = self._bag is None or bool(self._problem)
        self._backend.open(bag, catch_up=follows_gap)
        self._bag, self._open_at_s = bag, math.inf
        self._upkeep.add(bag)
        if follows_gap:
            self._upkeep.repair_cut_bags(self._folder)

    def _keep_recording(self) -> None:
        self._backend.poll()
        self._upkeep.poll(self._backend.open_bags)
        if self._bag and self._backend.current_bag == self._bag:
            self._upkeep.check(self._bag)
            self._check_space(self.settings.min_free_mb)
            self._problem = ""
            if self._announced != self._bag:
                self._announced = self._bag
                self.get_logger().info(f"Recording to {self._bag}")

    def _stop(self) -> None:
        with self._reporting_failure():
            self._backend.poll()
            self._backend.close()

    def _check_space(self, needed_mb: int) -> None:
        free_mb = shutil.disk_usage(self._folder).free // 10**6
        if free_mb < needed_mb:
            raise OSError(f"the disk is full: {free_mb} MB free in {self._folder}")

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._backend.close()
            self._open_at_s = time.monotonic() + (RETRY_S if self._problem else 0.0)
            self._problem = (
                f"can't write in {self._folder}: {error.strerror}" if error.errno else str(error)
            )
            self._publish_state()
            self.get_logger().error(
                f"Not recording: {self._problem}; monitoring goes on, and recording begins once"
                " it can",
                throttle_duration_sec=60.0,
            )

    def _state(self) -> RecorderState:
        free_bytes = 0
        with suppress(OSError):
            free_bytes = shutil.disk_usage(self._folder).free
        current = self._backend.current_bag
        bag = str(current or self._bag or "")
        problem = self._problem or (self._journal.problem if self._journal else "")
        return RecorderState(self.now_s(), bool(current), bag, free_bytes, problem)

    def _publish_state(self) -> None:
        self.publish(RECORDER_STATE, self._state())
