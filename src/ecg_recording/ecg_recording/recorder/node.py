"""The recorder node."""

import errno
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, RecorderState
from ecg_common.ros.node import ERROR, OK, WARN, Health, WheelbeatNode
from ecg_common.topics import EVENTS, FIX, RECORDER_STATE, VEL
from ecg_recording.bags.qos import takes_overrides
from ecg_recording.recorder import rosbag2
from ecg_recording.recorder.backend import NOT_RECORDING, RECORDING, Backend
from ecg_recording.recorder.folders import unused_folder
from ecg_recording.recorder.opened_bags import OpenedBags
from ecg_recording.recorder.services import RecorderServices
from ecg_recording.recorder.settings import RecorderSettings

# All judged.
SETTLE_S = 1.5  # for discovery to show what the publishers offer; their backlog covers the wait
RETRY_S = 5.0
LAST_MESSAGES_S = 0.5  # the other nodes are closing too
LOW_SPACE = 10  # times min_free_mb: when to start warning


class RecorderNode(WheelbeatNode[RecorderSettings]):
    """Keeps a bag open whenever one is wanted. A failure is reported, and then tried again."""

    default_name = "recorder"
    settings_type = RecorderSettings
    poll_period_s = 0.2

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        if not self.settings.record:
            raise UserError("record must name the folder to put bags in")
        self._folder = Path(self.settings.record).expanduser()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if error.errno != errno.ENOSPC:  # a full disk mustn't stop the monitoring
                raise UserError(f"can't record in {self._folder}: {error.strerror}") from None
        self._backend = self._make_backend()
        self._opened = OpenedBags(lambda text: self.get_logger().warning(text))
        self._label = self.settings.record_label
        self._uses_rosbag2 = isinstance(self._backend, rosbag2.Rosbag2Recorder)
        settle_s = SETTLE_S if self._uses_rosbag2 else 0.0
        self._open_at_s = time.monotonic() + settle_s  # infinite while no new bag is wanted
        self._bag = self._announced = ""
        self._problem = ""
        self.subscribe(EVENTS, self._obey)
        # Without our overrides, rosbag2 asks for the events' backlog too.
        starts_deaf = self._uses_rosbag2 and takes_overrides()
        self._controls = RecorderServices(self, self._state, starts_deaf)

    def poll(self) -> None:
        super().poll()
        with self._reporting_failure():
            if time.monotonic() >= self._open_at_s:
                self._open()
        with self._reporting_failure():
            self._backend.poll()
            self._opened.check()
            if self._backend.recording:
                self._check_space(self.settings.min_free_mb)
                self._problem = ""
                if self._announced != self._bag:
                    self._announced = self._bag
                    self.get_logger().info(f"{RECORDING} {self._bag}")
        self._controls.poll()

    def each_second(self) -> None:
        super().each_second()
        self._opened.poll()
        self._publish_state()

    def close(self) -> None:
        time.sleep(LAST_MESSAGES_S)
        self._stop()
        self._opened.finish()

    def health(self) -> Health:
        free_mb = self._free_bytes() // 10**6
        recording = self._backend.current_bag is not None
        values = {"recording": int(recording), "free_mb": free_mb}
        if self._problem:
            return Health(ERROR, self._problem, values)
        if free_mb < LOW_SPACE * self.settings.min_free_mb:
            return Health(WARN, f"only {free_mb} MB free in {self._folder}", values)
        return Health(OK, "recording" if recording else "not recording", values)

    def _make_backend(self) -> Backend:
        chosen = self.settings.record_with
        if chosen != "wheelbeat" and rosbag2.is_installed():
            own = (FIX, VEL) if self.settings.record_own_gnss else ()
            return rosbag2.Rosbag2Recorder(self, self.settings.extra_topics, own)
        if chosen == "rosbag2" or self.settings.extra_topics:
            raise UserError("record_extra and record_with=rosbag2 need `ros2 bag` to be installed")
        from ecg_recording.recorder.in_node import OwnRecorder  # its libraries are slow to import

        return OwnRecorder(self)

    def _obey(self, event: Event) -> None:
        if self.replaying:  # these were meant for the recorder of that day
            return
        if not self._controls.note(event):
            return
        if event.kind == EventKind.START_RECORDING:
            self._label, self._open_at_s = event.text, -math.inf
        elif event.kind == EventKind.STOP_RECORDING:
            if self._uses_rosbag2:
                time.sleep(LAST_MESSAGES_S)  # this event must reach that process too
            self._stop()
            self._open_at_s, self._problem = math.inf, ""

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        # Twice the limit after a failure, or a nearly full disk would fill with tiny bags.
        self._check_space(self.settings.min_free_mb * (2 if self._problem else 1))
        bag = unused_folder(self._folder, self._label)
        self._backend.open(bag, catch_up=not self._bag or bool(self._problem))
        self._bag, self._open_at_s = str(bag), math.inf
        self._opened.add(bag)

    def _stop(self) -> None:
        with self._reporting_failure():
            self._backend.poll()
            self._backend.close()
            self._opened.all_closed()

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
            self._opened.all_closed()
            self._open_at_s = time.monotonic() + (RETRY_S if self._problem else 0.0)
            self._problem = error.strerror or str(error)
            self._publish_state()
            self.get_logger().error(f"{NOT_RECORDING} {self._problem}", throttle_duration_sec=60.0)

    def _free_bytes(self) -> int:
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free
        return 0

    def _state(self) -> RecorderState:
        current = self._backend.current_bag
        bag = str(current or self._bag)
        return RecorderState(self.now_s(), bool(current), bag, self._free_bytes(), self._problem)

    def _publish_state(self) -> None:
        self.publish(RECORDER_STATE, self._state())
