"""Reading the camera that the setting `camera` names, on a thread of its own."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ecg_common.errors import UserError
from face_camera.pictures import Picture
from face_camera.settings import VIDEO_SUFFIXES, FaceSettings
from face_camera.video import VideoFile, live_pictures

RETRY_S = 1.0


class Capture:
    """Hands on each picture. A device is opened again whenever it fails; a file is played once."""

    def __init__(
        self, settings: FaceSettings, now_s: Callable[[], float], deliver: Callable[[Picture], None]
    ) -> None:
        """Pictures are stamped by `now_s`. Raises `UserError` for a file that is no video."""
        self._settings, self._now_s, self._deliver = settings, now_s, deliver
        name = f"/dev/video{settings.camera}" if settings.camera.isdigit() else settings.camera
        self._path = Path(name).expanduser()
        self._stopped = threading.Event()
        self._failure = ""
        self._video = None
        if self._path.suffix.lower() in VIDEO_SUFFIXES and not self._path.exists():
            raise UserError(f"camera {self._path}: there is no such file")
        if self._path.is_file():
            try:
                self._video = VideoFile(self._path)
            except UserError as error:
                raise UserError(f"camera {self._path}: {error}") from None
        # A device that has stalled can't be interrupted, and mustn't keep the process alive.
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def has_failed(self) -> bool:
        """Whether the device has refused or gone away, or the file has ended."""
        return bool(self._failure)

    @property
    def problem(self) -> str:
        """Why no pictures come, supposing that none do."""
        return self._failure or f"no picture comes from {self._path}"

    def start(self) -> None:
        """Begin to read."""
        self._thread.start()

    def stop(self) -> None:
        """Stop reading, and let go of the device."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join(RETRY_S)

    def _run(self) -> None:
        if self._video:
            with closing(self._video):
                self._play(self._video)
            return
        while not self._stopped.is_set():
            self._read_device()
            self._stopped.wait(RETRY_S)

    def _play(self, video: VideoFile) -> None:
        start_s, began_s = self._now_s(), time.monotonic()
        try:
            for time_s, grey in video.pictures():
                if self._stopped.wait(began_s + time_s - time.monotonic()):
                    return
                self._deliver(Picture(start_s + time_s, grey))
            self._failure = f"{self._path} has ended" + (
                f": {video.problem}" if video.problem else ""
            )
        except UserError as error:
            self._failure = f"{self._path}: {error}"

    def _read_device(self) -> None:
        try:
            for grey in live_pictures(self._path, self._settings):
                if self._stopped.is_set():
                    return
                self._failure = ""
                self._deliver(Picture(self._now_s(), grey))
            self._failure = f"{self._path} has stopped sending"
        except FileNotFoundError:
            self._failure = f"{self._path} isn't there: plug the camera in"
        except PermissionError:
            self._failure = f"{self._path} may not be read: join the group video, and log in again"
        except OSError as error:
            self._failure = f"{self._path} gives no pictures: {error.strerror}"
