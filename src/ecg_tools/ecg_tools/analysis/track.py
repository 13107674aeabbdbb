"""Each valid fix, with the speed at that moment."""

from collections.abc import Sequence

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.topics import Item

EARTH_RADIUS_M = 6_371_000.0
MAX_VELOCITY_AGE_S = 1.5
MAX_STEP_S = 10.0  # between two fixes from which a speed is worked out


class Track:
    """Gives rows of time, latitude, longitude, speed and course.

    A fix takes the nearest velocity, or failing that the speed from the fix before it. The newest
    fixes are held back, since their velocity may come with the next slice.
    """

    def __init__(self) -> None:
        self._fixes: Floats = np.empty((0, 3))
        self._velocities: Floats = np.empty((0, 3))
        self._previous: Floats = np.full((1, 3), np.nan)

    def add(self, items: Sequence[Item]) -> Floats:
        fixes = [(r.times_s, r.latitude, r.longitude) for t, r in items if t is topics.FIX]
        velocities = [(r.times_s, r.speed_mps, r.course_deg) for t, r in items if t is topics.VEL]
        self._fixes = _extended(self._fixes, fixes)
        self._velocities = _extended(self._velocities, velocities)
        newest_s = self._fixes[-1, 0] if len(self._fixes) else np.inf
        rows = self._release(int((np.abs(self._fixes[:, 0] - newest_s) > MAX_VELOCITY_AGE_S).sum()))
        self._velocities = self._velocities[-1000:]
        return rows

    def finish(self) -> Floats:
        return self._release(len(self._fixes))

    def _release(self, count: int) -> Floats:
        fixes, self._fixes = self._fixes[:count], self._fixes[count:]
        if not count:
            return np.empty((0, 5))
        motion = np.column_stack(
            (speeds_between(np.vstack((self._previous, fixes))), np.full(count, np.nan))
        )
        self._previous = fixes[-1:]
        if len(self._velocities):
            velocities = self._velocities[np.argsort(self._velocities[:, 0], kind="stable")]
            midpoints_s = (velocities[1:, 0] + velocities[:-1, 0]) / 2
            nearest = velocities[np.searchsorted(midpoints_s, fixes[:, 0])]
            fresh = np.abs(nearest[:, 0] - fixes[:, 0]) <= MAX_VELOCITY_AGE_S
            motion[fresh] = nearest[fresh, 1:]
        return np.hstack((fixes, motion))


def speeds_between(fixes: Floats) -> Floats:
    """From each row of time, latitude and longitude to the next."""
    step_s, north_deg, east_deg = np.diff(fixes, axis=0).T
    east_deg = ((east_deg + 180) % 360 - 180) * np.cos(np.radians(fixes[1:, 1]))
    metres = EARTH_RADIUS_M * np.radians(np.hypot(north_deg, east_deg))
    speeds: Floats = metres / np.where((step_s > 0) & (step_s <= MAX_STEP_S), step_s, np.nan)
    return speeds


def _extended(rows: Floats, series: list[tuple[Floats, Floats, Floats]]) -> Floats:
    rows = np.vstack([rows, *map(np.column_stack, series)])
    known: Floats = rows[~np.isnan(rows[:, 1])]
    return known
