"""Pictures from a video file, a V4L2 device or a named pipe, decoded by FFmpeg through PyAV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from ecg_common.errors import UserError
from face_camera.pictures import Picture
from face_camera.settings import FaceSettings

# A file's last frame may come this long before the end that its header promises.
END_TOLERANCE_S = 0.5
# A playlist that is named like a video mustn't make FFmpeg fetch anything.
_LOCAL_ONLY = {"protocol_whitelist": "file"}


class VideoFile:
    """A video's frames at their own times, which count from its start."""

    def __init__(self, path: Path) -> None:
        """Raises `UserError` if the file holds no video. The caller adds the file's name."""
        try:
            self._container = _open(path)
        except av.FFmpegError:
            raise UserError("it isn't a video, or was cut short before its index") from None
        if not self._container.streams.video:
            self.close()
            raise UserError("it holds no video")
        self._stream = self._container.streams.video[0]
        self.duration_s = self._promised_duration_s()  # 0 if the header doesn't say
        self.problem = ""  # once `pictures` has ended, why it ended early

    def pictures(self) -> Iterator[Picture]:
        """Every frame that can be read. Raises `UserError` if there is none."""
        period_s = 1 / float(self._stream.guessed_rate or 30)
        first_s = float((self._stream.start_time or 0) * self._stream.time_base)
        time_s = -period_s
        reformatter = VideoReformatter()
        for frame in self._frames():
            time_s = time_s + period_s if frame.time is None else frame.time - first_s
            yield Picture(time_s, _grey(frame, reformatter))
        if time_s < 0:
            raise UserError("it is cut short or damaged: none of its frames can be read")
        if time_s + period_s < self.duration_s - END_TOLERANCE_S:
            self.problem = f"it is cut short: it ends at {time_s:.1f} s of {self.duration_s:.1f} s"

    def close(self) -> None:
        """Close the file."""
        self._container.close()

    def _frames(self) -> Iterator[Any]:
        try:
            for packet in self._container.demux(self._stream):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self.problem = "it is damaged: some of its frames can't be read"
        except av.FFmpegError:
            self.problem = "it is damaged: its end can't be read"

    def _promised_duration_s(self) -> float:
        stream = self._stream
        if self._container.format.name == "avi":  # FFmpeg shortens a cut AVI's duration to fit
            return float(stream.frames * stream.time_base)
        if stream.duration:
            return float(stream.duration * stream.time_base)
        return float((self._container.duration or 0) / av.time_base)


def live_pictures(path: Path, settings: FaceSettings) -> Iterator[Image.Image]:
    """A device's or a pipe's frames as they come. Raises `OSError` when it fails or goes away."""
    try:
        if path.is_fifo():
            container = _open(path, probesize="4096", analyzeduration="1")
        else:
            size = f"{settings.camera_width}x{settings.camera_height}"
            container = _open(path, "v4l2", video_size=size, framerate=str(settings.camera_rate_hz))
        with container:
            reformatter = VideoReformatter()
            for frame in container.decode(video=0):
                yield _grey(frame, reformatter)
    except av.FFmpegError as error:
        raise OSError(error.errno, error.strerror) from None


def _open(path: Path, kind: str | None = None, **options: str) -> Any:
    options |= _LOCAL_ONLY
    return av.open(str(path.absolute()), format=kind, options=options, metadata_errors="ignore")


def _grey(frame: Any, reformatter: Any) -> Image.Image:
    pixels = reformatter.reformat(frame, format="gray").to_ndarray()
    return Image.fromarray(np.rot90(pixels, round(frame.rotation / 90)).copy())  # as phones ask
