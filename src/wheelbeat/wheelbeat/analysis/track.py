"""Each valid fix, with the speed at that moment."""

from collections.abc import Sequence

import numpy as np

from drowsiness_monitor.context.checks.evidence import MOVING_MPS, mean_velocity
from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Record
from ecg_common.records.base import record_class
from ecg_common.topics import Item, Topic
from wheelbeat.analysis.geography import MIN_STEP_S, speeds_mps

MAX_VELOCITY_AGE_S = 1.5
KEPT_ROWS = 1000


@record_class
class TrackPoint(Record):
    """A valid fix. The course is clockwise from north."""

    latitude: float
    longitude: float
    speed_mps: float
    course_deg: float


# No node publishes this. It names a table of the results.
TRACK = Topic("track", TrackPoint, 10, "Each valid fix.")


class Track:
    """Gives rows with the fields of `TrackPoint`.

    A fix takes the nearest velocity, or failing that its motion from the fix before it. The newest
    fixes are held back, since their velocity may come with the next slice.
    """

    def __init__(self) -> None:
        self._fixes: Floats = np.empty((0, 3))
        self._velocities: Floats = np.empty((0, 3))
        self._previous: Floats = np.empty((0, 3))

    def add(self, items: Sequence[Item]) -> Floats:
        """Take a slice's fixes and velocities, and return the rows that are now complete."""
        fixes = [(r.times_s, r.latitude, r.longitude) for t, r in items if t is topics.FIX]
        velocities = [(r.times_s, r.speed_mps, r.course_deg) for t, r in items if t is topics.VEL]
        self._fixes = _extended(self._fixes, fixes)
        self._velocities = _extended(self._velocities, velocities)
        newest_s = self._fixes[-1, 0] if len(self._fixes) else np.inf
        rows = self._release(int((np.abs(self._fixes[:, 0] - newest_s) > MAX_VELOCITY_AGE_S).sum()))
        self._velocities = self._velocities[-KEPT_ROWS:]
        return rows

    def finish(self) -> Floats:
        """The rows that were held back."""
        return self._release(len(self._fixes))

    def _release(self, count: int) -> Floats:
        fixes, self._fixes = self._fixes[:count], self._fixes[count:]
        if not count:
            return np.empty((0, 5))
        known = np.vstack((self._previous, fixes))
        earlier = known[np.maximum(np.searchsorted(known[:, 0], fixes[:, 0] - MIN_STEP_S) - 1, 0)]
        angles_deg = np.degrees(np.angle(np.nan_to_num(mean_velocity(earlier, fixes))))
        bearing_deg = (90 - angles_deg) % 360
        speed_mps = speeds_mps(earlier, fixes)
        motion = np.column_stack((speed_mps, np.where(speed_mps > MOVING_MPS, bearing_deg, np.nan)))
        self._previous = known[-KEPT_ROWS:]
        if len(self._velocities):
            velocities = self._velocities[np.argsort(self._velocities[:, 0], kind="stable")]
            midpoints_s = (velocities[1:, 0] + velocities[:-1, 0]) / 2
            nearest = velocities[np.searchsorted(midpoints_s, fixes[:, 0])]
            fresh = np.abs(nearest[:, 0] - fixes[:, 0]) <= MAX_VELOCITY_AGE_S
            given = fresh[:, None] & ~np.isnan(nearest[:, 1:])
            motion[given] = nearest[:, 1:][given]
        return np.hstack((fixes, motion))


def _extended(rows: Floats, series: list[tuple[Floats, Floats, Floats]]) -> Floats:
    rows = np.vstack([rows, *map(np.column_stack, series)])
    known: Floats = rows[~np.isnan(rows[:, 1])]
    return known
