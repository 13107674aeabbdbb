"""A video of the driver's face, measured as the face node would measure it live."""

from contextlib import closing

from ecg_common.errors import UserError
from ecg_common.records import EyeOpening, View
from ecg_common.topics import EYE_OPENING
from ecg_recording.runs.columns import NoSignalError, Progress
from ecg_recording.runs.options import NONE, RunOptions
from ecg_recording.runs.source import Part, Source
from face_camera.libraries import require_camera_libraries
from face_camera.settings import FaceSettings

BATCH_FRAMES = 300


def read_video(source: Source, options: RunOptions, progress: Progress) -> None:
    """Give the source an eye opening for each frame, at the frame's own time.

    A run's folder may hold any video, such as one of the road. So one that can't be used is left
    out of a folder with a warning, and stops nothing.
    """
    if options.columns.get(EYE_OPENING.name) == NONE:
        raise NoSignalError(f"is left out, as --column {EYE_OPENING.name}={NONE} asks")
    try:
        require_camera_libraries("reading a video")
        shows_face = _measure_frames(source, options, progress)
    except UserError as error:
        raise NoSignalError(str(error)) from None
    is_one_of_several = bool(options.shared)
    if is_one_of_several and not shows_face:
        raise NoSignalError("no face is ever found in it")


def _measure_frames(source: Source, options: RunOptions, progress: Progress) -> bool:
    """Returns whether any frame shows a face."""
    from face_camera.tracker import FaceTracker
    from face_camera.video import VideoFile

    frames = Part("frames", 0, EYE_OPENING.name, EYE_OPENING)
    source.parts.append(frames)
    shows_face = False
    batch: list[EyeOpening] = []
    settings = FaceSettings(driver_face=options.driver_face)
    with closing(VideoFile(source.path)) as video, closing(FaceTracker(settings)) as tracker:
        for picture in video.pictures():
            batch.append(tracker.measure(picture))
            frames.count += 1
            shows_face |= batch[-1].view not in (View.NO_FACE, View.DARK, View.FROZEN)
            if len(batch) == BATCH_FRAMES:
                source.add(EYE_OPENING, batch)
                batch = []
                progress(picture.time_s / max(video.duration_s, picture.time_s, 1.0))
    source.add(EYE_OPENING, batch)
    if video.problem:
        source.warn(video.problem, EYE_OPENING)
    return shows_face
