"""What positions, speed, course, gyro and gravity say about one another, second by second.

Each check gives the seconds that hold evidence, and for those a row with each candidate's miss.
Every limit here is judged, and wide: these checks are to catch a factor of two, not an error.
"""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Series
from ecg_common.streams import units
from ecg_common.topics import VEL

Vectors = NDArray[np.complex128]  # east + i north

HISTORY_S = 12  # the most that a check looks back
METRES_PER_DEGREE = 111_195.0
MAX_AGE_S = 2.5  # of the reading that stands for a moment
MAX_SPEED_MPS = VEL.columns[0].limit
MOVING_MPS = 3.0
STILL_MPS = 0.5
COURSE_TOLERANCE_DEG = 20.0
BODY_TOLERANCE_DEG = 1.5  # a car slips less than this on a straight
MAX_YAW_RAD_S = 1.5  # no car keeps this up for a second
MAX_BIAS_RAD_S = math.radians(5)
ROAD_HEAVE_MPS2 = 0.1  # a running engine moves a parked car less
# A car rocks by less than this many rad/s for each m/s² of shaking, and 57 times that in deg/s.
MAX_ROCKING = 0.8
# These turn a yaw rate in each of the last 12 seconds, newest first, into what `bends` gives.
_RAMP = (np.arange(4) + 0.5) / 4
BEND_WEIGHTS: list[float] = np.concatenate((_RAMP, 1 - 2 * _RAMP, _RAMP - 1)).tolist()


class Evidence(NamedTuple):
    """Which seconds tell anything, and for each of those how far each candidate misses."""

    seconds: Bools
    misses: Floats


class RecentRows:
    """One sensor's readings as they came, without those that are unknown."""

    def __init__(self, width: int) -> None:
        self._parts: list[Floats] = [np.empty((0, 1 + width))]

    def add(self, series: Series) -> None:
        """Keep the readings of a series."""
        rows = np.column_stack([getattr(series, field.name) for field in fields(series)[1:]])
        self._parts.append(rows[np.isfinite(rows[:, 1:]).any(axis=1)])

    @property
    def rows(self) -> Floats:
        """Each begins with its time."""
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def forget(self, before_s: float) -> None:
        """Drop the readings before a time."""
        self._parts = [self.rows[self.rows[:, 0].searchsorted(before_s) :]]

    def means(self, edges_s: Floats) -> Floats:
        """The mean of the values from each time to the next; NaN where there is no row."""
        edges = self.rows[:, 0].searchsorted(edges_s, "right")
        means: Floats = _sums(self.rows[:, 1:], edges) / np.diff(edges)[:, None]
        return means

    def latest(self, times_s: Floats) -> Floats:
        """The row that stands for each time; NaN if there is none."""
        rows = self.rows
        if not len(rows):
            return np.full((len(times_s), rows.shape[1]), np.nan)
        found: Floats = rows[np.maximum(rows[:, 0].searchsorted(times_s, "right") - 1, 0)]
        ages_s = times_s - found[:, 0]
        found[(ages_s < 0) | (ages_s > MAX_AGE_S)] = np.nan
        return found


def mean_velocity(earlier: Floats, later: Floats) -> Vectors:
    """Between rows of time, latitude and longitude."""
    step_s, north_deg, east_deg = (later - earlier).T
    east_deg = ((east_deg + 180) % 360 - 180) * np.cos(np.radians(later[:, 1]))
    per_second = METRES_PER_DEGREE / np.where(step_s > 0, step_s, np.nan)
    velocity: Vectors = (east_deg + 1j * north_deg) * per_second
    velocity[np.abs(velocity) > MAX_SPEED_MPS] = np.nan
    return velocity


class PathSeconds:
    """The car's path up to each of consecutive seconds, from its fixes alone."""

    def __init__(self, fixes: RecentRows, ticks: Floats) -> None:
        self._fixes = fixes.latest(np.arange(ticks[0] - HISTORY_S, ticks[-1] + 1))
        self._count = len(ticks)
        self.recent = self.velocity(4, 0)
        self.steady = self._is_steady(0, 0.25)
        self.moving = self._is_steady(0, 0.4) & self._is_steady(1, 0.4)

    def velocity(self, from_ago: int, to_ago: int) -> Vectors:
        """For each tick, the mean velocity between two numbers of seconds before it."""
        earlier, later = (
            self._fixes[HISTORY_S - ago :][: self._count] for ago in (from_ago, to_ago)
        )
        return mean_velocity(earlier, later)

    def _is_steady(self, ago: int, tolerance: float) -> Bools:
        """A parked car's fixes wander too, but not in one direction."""
        old, new = self.velocity(ago + 4, ago + 2), self.velocity(ago + 2, ago)
        steady: Bools = (np.abs(new) >= MOVING_MPS) & (np.abs(new - old) < tolerance * np.abs(new))
        return steady


class ImuSeconds:
    """The IMU's raw means and spreads in each second, from `HISTORY_S` before the first tick."""

    def __init__(self, imu: RecentRows, gyro: RecentRows, ticks: Floats) -> None:
        """If `gyro` has any rows, they take the place of the IMU's own turn rates."""
        self._count = len(ticks)
        tenths = np.arange(10 * (ticks[0] - HISTORY_S), 10 * ticks[-1] + 1) / 10
        sums, squares, counts = _moments(imu.rows, tenths)
        if len(gyro.rows):
            sums[:, 3:], squares[:, 3:], counts[:, 3:] = _moments(gyro.rows, tenths)
        per_second = [each.reshape(-1, 10, 6).sum(axis=1) for each in (sums, squares, counts)]
        means = per_second[0] / per_second[2]
        spreads = np.sqrt(np.maximum(per_second[1] / per_second[2] - means**2, 0))
        self.accel, self.gyro = means[:, :3], means[:, 3:]
        self._accel_spread, self._gyro_spread = spreads[:, :3], spreads[:, 3:]
        self._accel_tenths = (sums / counts)[:, :3].reshape(-1, 10, 3)
        # Without the vertical axis, the size of the rest says nothing of gravity.
        self.gravity = np.where(np.isnan(self.accel[:, 2]), np.nan, _length(self.accel))
        self._up = np.zeros_like(self.accel)
        self._to_mps2 = np.full(len(self.accel), np.nan)

    def orient(self, accel_factor: Floats) -> None:
        """Find which way is up, once the accelerometer's unit is known."""
        has_gravity = np.abs(self.gravity * accel_factor / units.GRAVITY_MPS2 - 1) < 0.2
        measured = np.nan_to_num(self.accel / self.gravity[:, None])
        self._up = np.where(has_gravity[:, None], measured, [0.0, 0.0, 1.0])
        self._to_mps2 = np.where(has_gravity, accel_factor, np.nan)

    @property
    def yaw_rate(self) -> Floats:
        """The mean turn rate about the vertical, in the gyro's own unit."""
        rate: Floats = (np.nan_to_num(self.gyro) * self._up).sum(axis=1)
        rate[np.isnan(self.gyro).all(axis=1)] = np.nan
        return rate

    @property
    def rocking(self) -> Floats:
        """The spread of the turn rate about the level axes."""
        return _length(self._gyro_spread * np.sqrt(np.maximum(1 - self._up**2, 0)))

    @property
    def shaking_mps2(self) -> Floats:
        """The spread of the acceleration within each second."""
        shaking: Floats = _length(self._accel_spread) * self._to_mps2
        return shaking

    @property
    def heave_mps2(self) -> Floats:
        """Tenths of a second are averaged first, to take out the engine's vibration."""
        vertical = (np.nan_to_num(self._accel_tenths) * self._up[:, None]).sum(axis=2)
        vertical[np.isnan(self._accel_tenths[:, :, 2])] = np.nan
        heave: Floats = vertical.std(axis=1) * self._to_mps2
        return heave

    def ago(self, values: Floats, seconds: int = 0) -> Floats:
        """A value for each tick, from the second that ended this long before it."""
        return values[HISTORY_S - 1 - seconds :][: self._count]

    def weighted(self, values: Floats, weights: Sequence[float]) -> Floats:
        """For each tick, the sum over the seconds before it, newest first."""
        parts = [weight * self.ago(values, ago) for ago, weight in enumerate(weights)]
        total: Floats = np.sum(parts, axis=0)
        return total


def may_be_unmeasured(speeds: Floats) -> Bools:
    """A receiver that has stopped measuring gives 0, or -1, which a velocity shows as 1."""
    unmeasured: Bools = (speeds < STILL_MPS) | (np.abs(speeds - 1) < 1e-6)
    return unmeasured


def check_speed(path: PathSeconds, speeds: Floats) -> Evidence:
    """The positions move as fast as the speed says. A false standstill is another matter."""
    seconds = path.steady & np.isfinite(speeds) & ~may_be_unmeasured(speeds)
    ratios = speeds[seconds, None] * list(units.SPEED.values()) / np.abs(path.recent[seconds, None])
    errors = np.abs(np.log(ratios))
    fits = (errors < 0.25) & (errors == errors.min(axis=1, keepdims=True))
    return Evidence(seconds, misses_of(fits))


def check_course(path: PathSeconds, speeds: Floats, courses: Floats, earlier: Floats) -> Evidence:
    """The positions move the way that the course points. `earlier` are courses from before."""
    seconds = path.steady & np.isfinite(courses) & ~may_be_unmeasured(speeds)
    bearings_deg = 90 - np.degrees(np.angle(path.recent[seconds, None]))
    factors, zeros_deg = np.array(list(units.COURSE.values())).T
    errors_deg = courses[seconds, None] * factors + zeros_deg - bearings_deg
    fits = np.abs((errors_deg + 180) % 360 - 180) < COURSE_TOLERANCE_DEG
    # The last candidate is no course: a velocity in the car's own frame points east for ever.
    fits[:, -1] = ((np.abs(courses - 90) < BODY_TOLERANCE_DEG) | (courses == earlier))[seconds]
    return Evidence(seconds, misses_of(fits))


def stay_behind(path: PathSeconds, speeds_mps: Floats) -> Bools:
    """Whether the positions all but stand, at a speed that they couldn't miss."""
    behind: Bools = (np.abs(path.recent) < MOVING_MPS / 3) & (speeds_mps > 2 * MOVING_MPS)
    return behind


def check_accel(imu: ImuSeconds) -> Evidence:
    """The mean is gravity. An IMU that leaves gravity out is in m/s² too."""
    gravity = imu.ago(imu.gravity)
    seconds = gravity > 0
    shares = gravity[seconds, None] * list(units.ACCEL.values()) / units.GRAVITY_MPS2
    fits = np.abs(shares - 1) < 0.12
    fits[:, 0] = (shares[:, 0] < 2) & ~fits[:, 1:].any(axis=1)
    return Evidence(seconds, misses_of(fits))


def bends(velocities: Sequence[Vectors]) -> Floats:
    """How much more the car turned in one 4 s than in the 4 s before, in radians.

    `velocities` are means over the last three such stretches, newest first. This difference is
    free of a gyro's bias, and long enough to shrug off a receiver's lag.
    """
    new, middle, old = velocities
    by_gnss: Floats = np.angle(new * middle.conj()) - np.angle(middle * old.conj())
    by_gnss[~(np.abs(velocities) >= 2 * MOVING_MPS).all(axis=0)] = np.nan
    return by_gnss


def check_gyro(imu: ImuSeconds, by_gnss: Floats, by_gyro: Floats) -> Evidence:
    """The gyro turns as the path does. Failing a bend, it turns and rocks as a car can."""
    ratios = np.abs(by_gyro / by_gnss)[:, None] * list(units.GYRO.values())
    misses = misses_of((ratios > 0.5) & (ratios < 2))
    in_bend = (np.abs(by_gnss) > math.radians(8)) & np.isfinite(by_gyro)
    rocking = imu.ago(imu.rocking)
    too_lively = (rocking > 0.05) & (rocking > MAX_ROCKING * imu.ago(imu.shaking_mps2))
    too_lively |= np.abs(imu.ago(imu.yaw_rate)) > MAX_YAW_RAD_S
    calm = rocking < MAX_ROCKING / 8 * imu.ago(imu.shaking_mps2)
    misses[calm & ~in_bend] = (0.0, 0.1)  # weak evidence: a parked car's engine shakes it too
    misses[too_lively] = (1.0, 0.0)
    seconds = in_bend | too_lively | calm
    return Evidence(seconds, misses[seconds])


def check_gyro_sign(by_gnss: Floats, by_gyro_rad: Floats) -> Evidence:
    """Where the two agree in size, they agree in sign."""
    ratios = by_gyro_rad / by_gnss
    seconds = (np.abs(by_gnss) > math.radians(1.5)) & (np.abs(np.log(np.abs(ratios))) < 0.4)
    return Evidence(seconds, misses_of(ratios[seconds, None] * list(units.SIGN.values()) > 0))


def feels_motion(imu: ImuSeconds, gyro_factor: Floats) -> Bools:
    """Whether the car turned, or heaved as on a road, through the last four seconds."""
    turning = np.abs(imu.weighted(imu.yaw_rate, [0.25] * 4) * gyro_factor) > 1.5 * MAX_BIAS_RAD_S
    heaving = imu.weighted(misses_of(imu.heave_mps2 > ROAD_HEAVE_MPS2), [1.0] * 4) == 0
    moving: Bools = turning | heaving
    return moving


def misses_of(fits: Bools) -> Floats:
    """0 for each fit, and 1 for each miss."""
    return np.where(fits, 0.0, 1.0)


def _moments(rows: Floats, edges_s: Floats) -> list[Floats]:
    """The sums, sums of squares and counts of the known values, from each time to the next."""
    edges = rows[:, 0].searchsorted(edges_s, "right")
    known = np.isfinite(rows[:, 1:])
    values = np.where(known, rows[:, 1:], 0.0)
    return [_sums(each, edges) for each in (values, values**2, known)]


def _sums(values: NDArray[Any], edges: NDArray[Any]) -> Floats:
    """Of the rows between each edge and the next."""
    padded = np.vstack((values, np.zeros(values.shape[1])))
    sums: Floats = np.add.reduceat(padded, edges)[:-1]
    sums[edges[1:] == edges[:-1]] = 0
    return sums


def _length(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(np.nansum(vectors**2, axis=1))
    return length
