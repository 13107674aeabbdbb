"""Telling the driver's face from a passenger's."""

import math
from collections.abc import Sequence

from face_camera.landmarks import Region
from face_camera.settings import LEFT, RIGHT

# A face elsewhere is taken for the driver's only after this long, as when the camera was moved.
PATIENCE_S = 10.0
CLEARLY_BETTER = 1.2


class DriverChooser:
    """Keeps to one face. While that is hidden, a passenger's doesn't take its place."""

    def __init__(self, driver_face: str) -> None:
        self._driver_face = driver_face
        self._driver: Region | None = None
        self._passengers: list[Region] = []  # where faces were last seen beside the driver's
        self._chosen_s = self._seen_s = -math.inf
        self._unrivalled_s = -math.inf  # when no other face last looked more like the driver's

    def follow(self, time_s: float, face: Region) -> None:
        """Note where the driver's face has moved to."""
        self._driver, self._seen_s = face, time_s

    def choose(self, time_s: float, faces: Sequence[Region], width: int) -> Region | None:
        """The driver's face among all those in a picture of this width, if it is there."""
        ranked = sorted(faces, key=lambda face: self._merit(face, width), reverse=True)
        if self._driver is None:
            return self._take(time_s, ranked)
        driver = self._driver
        same = next((face for face in ranked if driver.is_near(face)), None)
        others = [face for face in ranked if not driver.is_near(face)]
        if same is None and time_s - self._seen_s > PATIENCE_S:
            strangers = [f for f in others if not any(p.is_near(f) for p in self._passengers)]
            return self._take(time_s, strangers)
        if same is None:
            return None

        self._passengers = others or self._passengers
        if not others or self._merit(others[0], width) < CLEARLY_BETTER * self._merit(same, width):
            self._unrivalled_s = time_s
        # A choice that has only just been made is given up sooner.
        elif time_s - self._unrivalled_s > min(PATIENCE_S, self._unrivalled_s - self._chosen_s):
            return self._take(time_s, ranked)
        return same

    def _take(self, time_s: float, ranked: Sequence[Region]) -> Region | None:
        if not ranked:
            return None
        self._driver, *self._passengers = ranked
        self._chosen_s = self._seen_s = self._unrivalled_s = time_s
        return self._driver

    def _merit(self, face: Region, width: int) -> float:
        if self._driver_face == LEFT:
            return width - face.x
        if self._driver_face == RIGHT:
            return face.x
        return face.size * (1 - abs(face.x / width - 0.5))
