"""MediaPipe's face detectors and face mesh, on grey pictures.

They run as separate graphs. So the caller chooses the face that the mesh is fitted to, and a
passenger costs no time.
"""

import importlib.util
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageFilter

from ecg_common.arrays import Bytes, Floats
from face_camera.libraries import require_camera_libraries
from face_camera.pictures import white_level

# The mesh's numbers for the outer corners of the driver's right and left eye.
RIGHT_CORNER, LEFT_CORNER = 33, 263
MESH_PIXELS = 192  # the side of the square that the mesh model looks at
MESH_MARGIN = 1.5  # that square's side over the face's, as the model was trained
BLUR_PIXELS = 1.0  # with less, a noisy picture's closed eyes read as half open
DETECTOR_PIXELS = 160  # about what the detectors look at

# One detector is made for near faces, and finds them in noise. The other finds small ones.
_DETECTORS = ("FaceDetectionShortRangeCpu", "FaceDetectionFullRangeCpu")
_DETECTOR = """
    input_stream: "image"
    node {
      calculator: "%s"
      input_stream: "IMAGE:image"
      output_stream: "DETECTIONS:result"
    }
"""
# Without its attention to the eyes, the mesh reads a closed eye as two thirds open.
_MESH = """
    input_stream: "image"
    input_stream: "region"
    node {
      calculator: "ConstantSidePacketCalculator"
      output_side_packet: "PACKET:with_attention"
      options {
        [mediapipe.ConstantSidePacketCalculatorOptions.ext] { packet { bool_value: true } }
      }
    }
    node {
      calculator: "FaceLandmarkCpu"
      input_stream: "IMAGE:image"
      input_stream: "ROI:region"
      input_side_packet: "WITH_ATTENTION:with_attention"
      output_stream: "LANDMARKS:result"
    }
"""


class Region(NamedTuple):
    """The square around a face, in pixels."""

    x: float
    y: float
    size: float
    roll_rad: float  # clockwise

    @classmethod
    def around(cls, landmarks: Floats) -> "Region":
        """The region of a fitted mesh."""
        across = landmarks[LEFT_CORNER] - landmarks[RIGHT_CORNER]
        low, high = landmarks[:, :2].min(axis=0), landmarks[:, :2].max(axis=0)
        x, y = (low + high) / 2
        return cls(x, y, max(high - low), math.atan2(across[1], across[0]))

    def is_near(self, other: "Region") -> bool:
        """Whether another region is close enough to this one to hold the same face."""
        return math.hypot(self.x - other.x, self.y - other.y) < 0.3 * (self.size + other.size)

    def towards(self, other: "Region", share: float) -> "Region":
        """The region that lies this share of the way to another."""
        pairs = zip(self, other, strict=True)
        return Region(*(own + share * (theirs - own) for own, theirs in pairs))


class FaceModel:
    """Finds faces, and fits 478 landmarks to one. It remembers nothing between pictures."""

    def __init__(self) -> None:
        mediapipe = _import_mediapipe()
        from mediapipe.framework.formats import detection_pb2, landmark_pb2, rect_pb2

        self._rect = rect_pb2.NormalizedRect
        self._detection = detection_pb2.Detection
        self._landmarks = landmark_pb2.NormalizedLandmarkList
        # The public getters parse these same bytes, by a call that protobuf warns about.
        self._getter = mediapipe._framework_bindings._packet_getter
        with _without_stderr():  # TensorFlow Lite announces each model that it loads
            self._detectors = [_Graph(mediapipe, _DETECTOR % name) for name in _DETECTORS]
            self._mesh = _Graph(mediapipe, _MESH)

    def find_faces(self, picture: Image.Image) -> list[Region]:
        """Every face in the picture."""
        width, height = picture.size
        small = _as_rgb(picture.reduce(max(max(width, height) // DETECTOR_PIXELS, 1)))
        regions: list[Region] = []
        for detector in self._detectors:
            packet = detector.run(small)
            for serialized in self._getter._get_serialized_proto_list(packet) if packet else ():
                region = _detected(self._detection.FromString(serialized), width, height)
                if not any(known.is_near(region) for known in regions):
                    regions.append(region)
        return regions

    def fit(self, picture: Image.Image, region: Region) -> Floats | None:
        """Rows of x, y and depth in the picture's pixels, or None if the region holds no face."""
        side = max(round(MESH_MARGIN * region.size), 1)
        left, top = round(region.x - side / 2), round(region.y - side / 2)
        square = picture.crop((left, top, left + side, top + side))
        square = square.resize((MESH_PIXELS, MESH_PIXELS), Image.Resampling.BILINEAR)
        square = square.filter(ImageFilter.GaussianBlur(BLUR_PIXELS))
        whole = self._rect(x_center=0.5, y_center=0.5, width=1, height=1, rotation=region.roll_rad)
        packet = self._mesh.run(_as_rgb(square), region=whole)
        if packet is None:
            return None
        found = self._landmarks.FromString(self._getter._get_serialized_proto(packet)).landmark
        shares = np.array([(point.x, point.y, point.z) for point in found])
        pixels: Floats = shares * side + (left, top, 0)
        return pixels

    def close(self) -> None:
        """End the graphs' threads."""
        for graph in (*self._detectors, self._mesh):
            graph.close()


class _Graph:
    """A MediaPipe graph that is given one picture at a time."""

    def __init__(self, mediapipe: Any, config: str) -> None:
        self._mediapipe = mediapipe
        self._count = 0
        self._results: list[Any] = []
        self._graph = mediapipe.CalculatorGraph(graph_config=f"num_threads: 1 {config}")
        results = self._results
        self._graph.observe_output_stream("result", lambda _, packet: results.append(packet))
        self._graph.start_run()
        self._graph.wait_until_idle()

    def run(self, rgb: Bytes, **messages: Any) -> Any:
        create = self._mediapipe.packet_creator
        packets = {name: create.create_proto(message) for name, message in messages.items()}
        srgb = self._mediapipe.ImageFormat.SRGB
        packets["image"] = create.create_image_frame(rgb, image_format=srgb, copy=True)
        self._count += 1
        for name, packet in packets.items():
            self._graph.add_packet_to_input_stream(name, packet.at(self._count))
        self._graph.wait_until_idle()
        return self._results.pop() if self._results else None

    def close(self) -> None:
        self._graph.close()


def _detected(detection: Any, width: int, height: int) -> Region:
    box = detection.location_data.relative_bounding_box
    right_eye, left_eye = detection.location_data.relative_keypoints[:2]
    return Region(
        x=(box.xmin + box.width / 2) * width,
        y=(box.ymin + box.height / 2) * height,
        size=max(box.width * width, box.height * height),
        roll_rad=math.atan2(
            (left_eye.y - right_eye.y) * height, (left_eye.x - right_eye.x) * width
        ),
    )


def _as_rgb(picture: Image.Image) -> Bytes:
    """Brightened so that a dim picture looks to the models like a well-lit one."""
    gain = 240 / max(white_level(picture), 1)
    levels = np.minimum(np.arange(256) * gain, 255).astype(np.uint8)
    rgb: Bytes = np.dstack([levels.take(np.asarray(picture))] * 3)
    return rgb


def _import_mediapipe() -> Any:
    """MediaPipe's framework alone.

    The package's own `__init__` would import JAX, a sound library and a desktop's OpenCV, none of
    which the face models use, and which fail on a computer without a screen.
    """
    folder = require_camera_libraries()
    if "mediapipe" not in sys.modules and (spec := importlib.util.find_spec("mediapipe")):
        sys.modules["mediapipe"] = importlib.util.module_from_spec(spec)
    with warnings.catch_warnings():  # its protobuf uses what Python 3.12 deprecates
        warnings.simplefilter("ignore", DeprecationWarning)
        framework = importlib.import_module("mediapipe.python")
    framework.resource_util.set_resource_dir(str(folder.parent))
    return framework


@contextmanager
def _without_stderr() -> Iterator[None]:
    stderr = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
