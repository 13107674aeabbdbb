"""What a fitted face mesh says of the eyes and the head."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np
from PIL import Image

from ecg_common.arrays import Floats
from face_camera.landmarks import LEFT_CORNER, RIGHT_CORNER


class _Eye(NamedTuple):
    """The mesh's numbers for one eye. The corners go from left to right in the picture."""

    corners: list[int]
    upper_lid: list[int]
    lower_lid: list[int]


_EYES = (
    _Eye([RIGHT_CORNER, 133], [160, 159, 158], [144, 145, 153]),
    _Eye([362, LEFT_CORNER], [387, 386, 385], [373, 374, 380]),
)
_RIGHT_CHEEK, _LEFT_CHEEK, _FOREHEAD, _CHIN = 234, 454, 10, 152

SHUT_RATIO = 0.04  # the mesh leaves this gap between lids that are shut
# Shares of the cheek's brightness. Real eyes, open or shut, had at least 0.49 and 0.037.
MIN_EYE_BRIGHTNESS = 0.33
MIN_EYE_CONTRAST = 0.02


class HeadPose(NamedTuple):
    """In degrees, with the signs of the `EyeOpening` message."""

    yaw: float
    pitch: float
    roll: float


def eye_opening(landmarks: Floats) -> float:
    """The eyes' mean aspect ratio, which is the gap between the lids over the eye's width."""
    points = landmarks[:, :2]
    ratios = [
        np.linalg.norm(points[eye.upper_lid] - points[eye.lower_lid], axis=1).mean()
        / math.dist(*points[eye.corners])
        for eye in _EYES
    ]
    return max(float(np.mean(ratios)) - SHUT_RATIO, 0.0)


def head_pose(landmarks: Floats) -> HeadPose:
    """How the head is turned from facing the camera, by the lines across and down the face."""
    across = landmarks[_LEFT_CHEEK] - landmarks[_RIGHT_CHEEK]
    down = landmarks[_CHIN] - landmarks[_FOREHEAD]
    return HeadPose(
        yaw=math.degrees(math.atan2(across[2], math.hypot(across[0], across[1]))),
        pitch=math.degrees(math.atan2(-down[2], math.hypot(down[0], down[1]))),
        roll=math.degrees(math.atan2(across[1], across[0])),
    )


def are_eyes_covered(picture: Image.Image, landmarks: Floats) -> bool:
    """Whether either eye is too dark or too blank to be one.

    The mesh draws open eyes on sunglasses, on a hand and beyond the picture's edge. A real eye has
    an iris or a line of lashes, and is not much darker than the cheek.
    """
    for eye in _EYES:
        cells = _cells(picture, *landmarks[eye.corners, :2])
        around_eye, cheek = cells[:4], median(cells[6:].ravel().tolist())
        brightness = median(around_eye.ravel().tolist())
        contrast = median(np.abs(np.diff(around_eye, axis=0)).ravel().tolist())
        if brightness < MIN_EYE_BRIGHTNESS * cheek or contrast <= MIN_EYE_CONTRAST * cheek:
            return True
    return False


def _cells(picture: Image.Image, left: Floats, right: Floats) -> Floats:
    """The mean brightness of square cells: 6 across an eye, and 10 down from above it.

    The eye's corners lie between the second row and the third.
    """
    along = right - left
    down = np.array([-along[1], along[0]])
    matrix = np.column_stack((along / 24, down / 24, left - down / 3)).ravel().tolist()
    patch = picture.transform((24, 40), Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)
    return np.asarray(patch.convert("F").reduce(4), dtype=float)
