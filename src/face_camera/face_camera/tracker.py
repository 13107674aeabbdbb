"""From each picture of the driver to an eye opening, or to the reason why there is none."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ecg_common.arrays import Floats
from ecg_common.records import EyeOpening, View
from face_camera.driver import DriverChooser
from face_camera.landmarks import FaceModel, Region
from face_camera.measures import are_eyes_covered, eye_opening, head_pose
from face_camera.pictures import Picture, white_level
from face_camera.settings import FaceSettings

# How often all faces are looked for, which costs as much as three pictures do.
SEARCH_PERIOD_S = 0.25  # while the driver's is lost
CHECK_PERIOD_S = 1.0  # while it is followed
# The region goes this share of the way to each new mesh. One that jitters makes the lids jitter.
REGION_GAIN = 0.4
SAMPLED_PIXELS = (160, 120)  # enough to tell a dark or a frozen picture by
# Grey levels, of 255, that the brightest parts of the picture must reach.
MIN_WHITE = 16
DIM_WHITE = 50  # with less, darkness is the likely reason that no face is found
# In a working camera's picture, the average pixel changes by more than this share of white.
FROZEN_CHANGE = 1e-4
MAX_COVERED_PICTURES = 15  # after a cover, the eyes must look real in up to this many pictures
# Beyond these, the far eye or the gap between the lids can't be seen.
MAX_YAW_DEG = 40.0
PITCH_RANGE_DEG = (-30.0, 45.0)
MIN_OPENING = 0.14  # of open eyes. Six people had 0.20 to 0.29, and mostly under 0.12 when shut.
FIRST_BLINK_S = 0.5  # the first pictures may happen to show one


class FaceTracker:
    """Follows the driver's face through consecutive pictures. It knows no ROS, and no clock."""

    def __init__(self, settings: FaceSettings) -> None:
        self._driver_face = settings.driver_face
        self._model = FaceModel()
        self._size = (0, 0)  # of the last picture
        self._sample: NDArray[np.int16] = np.empty(0, np.int16)  # of its pixels
        self._last = EyeOpening(-math.inf, math.nan)
        self._start_afresh()

    def measure(self, picture: Picture) -> EyeOpening:
        """The eyes' opening, as their aspect ratio, with the head's pose and place."""
        thumbnail = picture.grey.resize(SAMPLED_PIXELS, Image.Resampling.NEAREST)
        sample = np.asarray(thumbnail, dtype=np.int16)
        white = white_level(thumbnail)
        if picture.grey.size != self._size or picture.time_s < self._last.time_s:
            self._start_afresh()
        elif np.abs(sample - self._sample).mean() <= FROZEN_CHANGE * white:
            had_eyes = self._last.view in (View.SEEN, View.NEVER_OPEN)
            view = View.FROZEN if had_eyes else self._last.view
            return replace(self._last, time_s=picture.time_s, opening=math.nan, view=view)
        self._sample, self._size = sample, picture.grey.size

        landmarks = self._fit_driver(picture) if white >= MIN_WHITE else None
        if landmarks is None:
            view = View.DARK if white < DIM_WHITE else View.NO_FACE
            self._last = EyeOpening(picture.time_s, math.nan, view)
        else:
            self._last = self._measure_face(picture, landmarks)
        return self._last

    def close(self) -> None:
        """Free the model."""
        self._model.close()

    def _start_afresh(self) -> None:
        self._chooser = DriverChooser(self._driver_face)
        self._region: Region | None = None
        self._searched_s = -math.inf
        self._covered_pictures = 0
        self._trusted_until_s = math.nan  # infinite once the eyes have been seen open

    def _fit_driver(self, picture: Picture) -> Floats | None:
        period_s = CHECK_PERIOD_S if self._region else SEARCH_PERIOD_S
        if picture.time_s >= self._searched_s + period_s:
            self._searched_s = picture.time_s
            faces = self._model.find_faces(picture.grey)
            chosen = self._chooser.choose(picture.time_s, faces, picture.grey.width)
            if chosen and not (self._region and self._region.is_near(chosen)):
                self._region = self._refined(picture.grey, chosen)
        if self._region is None:
            return None
        landmarks = self._model.fit(picture.grey, self._region)
        if landmarks is None:
            self._region = None
            return None
        self._region = self._region.towards(Region.around(landmarks), REGION_GAIN)
        self._chooser.follow(picture.time_s, self._region)
        return landmarks

    def _refined(self, grey: Image.Image, detected: Region) -> Region | None:
        """A detector's box is rough, and a mesh that is fitted in it would measure badly."""
        landmarks = self._model.fit(grey, detected)
        return None if landmarks is None else Region.around(landmarks)

    def _measure_face(self, picture: Picture, landmarks: Floats) -> EyeOpening:
        pose = head_pose(landmarks)
        view = View.SEEN
        if abs(pose.yaw) > MAX_YAW_DEG or not PITCH_RANGE_DEG[0] < pose.pitch < PITCH_RANGE_DEG[1]:
            view = View.TURNED_AWAY
        elif self._is_covered(picture, landmarks):
            view = View.COVERED
        opening = eye_opening(landmarks) if view is View.SEEN else math.nan
        if view is View.SEEN and not self._have_opened(picture.time_s, opening):
            opening, view = math.nan, View.NEVER_OPEN
        shares = landmarks[:, :2] / picture.grey.size
        low, high = shares.min(axis=0), shares.max(axis=0)
        centre, extent = ((low + high) / 2).tolist(), (high - low).tolist()
        return EyeOpening(picture.time_s, opening, view, *pose, *centre, *extent)

    def _have_opened(self, time_s: float, opening: float) -> bool:
        """Eyes that were shut from the start aren't measured, lest shut be learnt as open."""
        if opening >= MIN_OPENING:
            self._trusted_until_s = math.inf
        elif math.isnan(self._trusted_until_s):
            self._trusted_until_s = time_s + FIRST_BLINK_S
        return time_s < self._trusted_until_s

    def _is_covered(self, picture: Picture, landmarks: Floats) -> bool:
        """A cover's edge may pass for an eye now and then, so the doubt outlasts each sighting."""
        if are_eyes_covered(picture.grey, landmarks):
            self._covered_pictures = min(self._covered_pictures + 2, MAX_COVERED_PICTURES)
        self._covered_pictures = max(self._covered_pictures - 1, 0)
        return self._covered_pictures > 0
