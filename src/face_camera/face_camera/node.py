"""The face node."""

import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

from ecg_common.errors import UserError
from ecg_common.records import EyeOpening, View
from ecg_common.ros.node import ERROR, OK, WARN, Health, WheelbeatNode
from ecg_common.topics import EYE_OPENING
from face_camera.image_topic import ImageTopic
from face_camera.libraries import require_camera_libraries
from face_camera.pictures import Picture
from face_camera.settings import FaceSettings

MAX_WAIT_S = 1.0  # a picture that has waited longer than this is dropped
SILENT_S = 2.0


class FaceNode(WheelbeatNode[FaceSettings]):
    """Publishes an eye opening for each picture. No picture leaves this node.

    The model runs on a thread of its own, so that it holds up no other node of the process.
    """

    default_name = "face"
    settings_type = FaceSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        if not (self.settings.camera or self.settings.camera_topic):
            raise UserError("camera must name a device or a video, or camera_topic a topic")
        require_camera_libraries()
        from face_camera.capture import Capture
        from face_camera.tracker import FaceTracker

        self._source = (
            Capture(self.settings, self.now_s, self._enqueue)
            if self.settings.camera
            else ImageTopic(self, self.settings.camera_topic, self._enqueue)
        )
        self._tracker = FaceTracker(self.settings)
        self._waiting: SimpleQueue[tuple[float, Picture]] = SimpleQueue()
        self._stopped = threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._measuring: Future[None] | None = None
        self._latest = EyeOpening(0.0, math.nan, View.NO_PICTURE)
        self._heard_s = -math.inf
        self._measured = self._dropped = self._dropped_before = 0
        self._logged = ""
        self.advertise(EYE_OPENING)

    def start(self) -> None:
        super().start()
        self._heard_s = time.monotonic()
        self._measuring = self._thread.submit(self._measure_pictures)
        if not isinstance(self._source, ImageTopic):
            self._source.start()

    def poll(self) -> None:
        if isinstance(self._source, ImageTopic):
            self._source.poll()
        if self._measuring and self._measuring.done():
            self._measuring.result()  # raises whatever stopped the thread
        super().poll()

    def close(self) -> None:
        if not isinstance(self._source, ImageTopic):
            self._source.stop()
        self._stopped.set()
        self._thread.shutdown()
        self._tracker.close()

    def health(self) -> Health:
        values = {"pictures": self._measured, "dropped_pictures": self._dropped}
        is_behind, self._dropped_before = self._dropped > self._dropped_before, self._dropped
        problem = self._source.problem if time.monotonic() > self._heard_s + SILENT_S else ""
        if problem and problem != self._logged:
            self.get_logger().error(problem)
        self._logged = problem
        if problem:
            return Health(ERROR, problem, values)
        if is_behind:
            return Health(WARN, "dropping pictures: they come too fast for this computer", values)
        reason = self._latest.view.reason
        return Health(WARN if reason else OK, reason or "OK", values)

    def _enqueue(self, picture: Picture) -> None:
        self._heard_s = time.monotonic()
        self._waiting.put((self._heard_s, picture))

    def _measure_pictures(self) -> None:
        while not self._stopped.is_set():
            try:
                arrival_s, picture = self._waiting.get(timeout=self.poll_period_s)
            except Empty:
                continue
            if time.monotonic() > arrival_s + MAX_WAIT_S:
                self._dropped += 1
                continue
            self._latest = self._tracker.measure(picture)
            self._measured += 1
            self.publish(EYE_OPENING, self._latest)
