"""Whether the optional libraries that the camera needs are installed. It imports none of them."""

import importlib.util
import sys
from pathlib import Path

from ecg_common.errors import UserError

NEWEST_PYTHON = (3, 12)  # that has a MediaPipe with the face models in it
_MODEL = "modules/face_landmark/face_landmark_with_attention.tflite"


def require_camera_libraries(wanted_for: str = "the camera") -> Path:
    """Return MediaPipe's folder, or raise a `UserError` that says what is missing and why."""
    mediapipe = importlib.util.find_spec("mediapipe")
    if mediapipe and mediapipe.origin and importlib.util.find_spec("av"):
        folder = Path(mediapipe.origin).parent
        if (folder / _MODEL).exists():
            return folder
    if sys.version_info[:2] > NEWEST_PYTHON:
        version = "{}.{}".format(*sys.version_info)
        raise UserError(
            f"{wanted_for} needs Python 3.10 to 3.12: the face model has no build for {version}"
        )
    raise UserError(
        f"{wanted_for} needs MediaPipe 0.10.14 and PyAV, which aren't both installed: "
        'run `make build`, or `pip install ".[camera]"` in Wheelbeat\'s folder'
    )
