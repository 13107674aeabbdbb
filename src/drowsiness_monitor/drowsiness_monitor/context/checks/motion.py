"""Checking the car's sensors against physics and one another, whatever they came from."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drowsiness_monitor.context.checks import evidence, steering
from drowsiness_monitor.context.checks.cleaning import ReadingCleaner
from drowsiness_monitor.context.checks.evidence import (
    HISTORY_S,
    ImuSeconds,
    PathSeconds,
    RecentRows,
    Vectors,
)
from drowsiness_monitor.context.checks.settings import CheckSettings
from drowsiness_monitor.context.checks.stops import FalseStops
from drowsiness_monitor.context.checks.unit_estimate import LASTING_S, UnitEstimate
from ecg_common.arrays import Bools, Floats
from ecg_common.records import (
    ImuSamples,
    JumpKind,
    Series,
    SteeringAngles,
    TurnRates,
    Velocities,
)
from ecg_common.streams import units
from ecg_common.streams.notices import Notices
from ecg_common.topics import (
    CAR_SENSORS,
    DISCONTINUITY,
    FIX,
    GYRO,
    IMU,
    STEERING,
    VEL,
    CarSensor,
    Item,
    Topic,
)

# Evidence takes effect this much later, so that the order in which topics arrive doesn't show.
LAG_S = 2.0
TRIAL_S = 10.0  # judged: by then a gyro in the wrong unit has been caught
_COMPARED: tuple[CarSensor[Any], ...] = (FIX, VEL, IMU, GYRO, STEERING)
# For each setting: the input, its candidates, the misses in a row that set it aside (judged), and
# what it is called and checked against. One jump of the positions costs the gyro twelve misses.
_ESTIMATED: dict[str, tuple[Topic[Any], Mapping[str, Any], int, str, str]] = {
    "speed_unit": (VEL, units.SPEED, 6, "speed", "the positions"),
    "course_unit": (VEL, units.COURSE, 6, "course", "the positions"),
    "accel_unit": (IMU, units.ACCEL, 6, "acceleration", "gravity"),
    "gyro_unit": (IMU, units.GYRO, 15, "turn rate", "the car's motion"),
    "gyro_sign": (IMU, units.SIGN, 15, "turn rate", "the car's path"),
    "steering_unit": (STEERING, units.STEERING, 10, "angle", "the car's turns"),
    "steering_sign": (STEERING, units.SIGN, 10, "angle", "the car's turns"),
}
STEERING_CURE = (
    "give a factor in steering_fields that makes it the steering wheel's angle in degrees, such as"
    " *57.3 for radians or *15 for a tyre's degrees; steering_unit=deg uses it as it is"
)
_IN_WORDS = {
    "rad": "in radians",
    "deg_from_east": "counted from east, or north and east are swapped",
    "rad_from_east": "in radians from east",
    "deg_anticlockwise": "counted anticlockwise",
    "deg_from_south": "turned right round",
    "none": "stuck, or only the car's own forward axis",
    "reversed": "of the wrong sign",
}


class MotionCheck:
    """Finds each sensor's unit and sign from how it agrees with the others.

    If a sensor disagrees, it is ignored until its unit is known, and then converted.
    What leaves has rising stamps, SI units, a speed that is not negative, and NaN for the unknown.
    """

    def __init__(
        self, settings: CheckSettings | None = None, notices: Notices | None = None
    ) -> None:
        self._settings = settings or CheckSettings()
        self._notices = notices or Notices()
        self._first_s: dict[Topic[Any], float] = {}
        self._cleaner = ReadingCleaner(self._notices, trust_stops=self._settings.trust_stops)
        self.counters = self._cleaner.counters
        self._estimates: dict[str, UnitEstimate] = {}
        self._start_afresh()

    def look_ahead(self, items: Iterable[Item]) -> None:
        """Learn the units beforehand from a run's first minutes, so that they hold at its start."""
        scout = MotionCheck(self._settings)
        scout.admit(list(items))
        self._estimates = copy.deepcopy(scout._estimates)
        for estimate in self._estimates.values():
            estimate.start_from_belief()
        self._stops.starts_s = scout._stops.starts_s
        if scout._stops.caught_s < math.inf:
            self._stops.caught_s = -math.inf
        self._cleaner.wrap.full_turn = scout._cleaner.wrap.full_turn
        self._cleaner.repeats.period_s = scout._cleaner.repeats.period_s

    def admit(self, items: Sequence[Item]) -> list[Item]:
        """Admitted items in their order, with those of the car's sensors corrected."""
        admitted: list[Item] = []
        stretch: list[Item] = []
        with np.errstate(all="ignore"):  # unknown values are NaN, and fail every test
            for topic, record in items:
                if topic is DISCONTINUITY:
                    admitted += self._corrected(stretch)
                    stretch = []
                    if record.kind is JumpKind.LOOP:
                        self._start_afresh()
                    else:
                        self._start_stretch()
                elif topic in CAR_SENSORS:
                    record = self._take(topic, record)
                if record is not None:
                    stretch.append((topic, record))
            return admitted + self._corrected(stretch)

    def _start_afresh(self) -> None:
        self._estimates = {
            name: UnitEstimate(list(candidates), getattr(self._settings, name), patience)
            for name, (_, candidates, patience, *_) in _ESTIMATED.items()
        }
        self._start_stretch()

    def _start_stretch(self) -> None:
        self._recent = {sensor: RecentRows(len(sensor.columns)) for sensor in _COMPARED}
        self._stops = FalseStops()
        self._cleaner.start_stretch()
        self._judged_s = math.nan
        self._seconds_behind = 0
        for estimate in self._estimates.values():
            estimate.start_from_belief()

    def _take(self, topic: CarSensor[Any], series: Series) -> Series | None:
        """Clean the readings, and keep them as evidence."""
        self._first_s.setdefault(topic, series.time_s)
        if math.isnan(self._judged_s):
            self._judged_s = math.floor(series.time_s)
        cleaned = self._cleaner.clean(topic, series)
        if cleaned is not None and topic in self._recent:
            self._recent[topic].add(cleaned)
        return cleaned

    def _corrected(self, stretch: list[Item]) -> list[Item]:
        if not any(topic in CAR_SENSORS for topic, _ in stretch):
            return stretch
        newest_s = max(self._cleaner.last_s.values())
        ticks = np.arange(self._judged_s + 1, math.floor(newest_s - LAG_S) + 1)
        if len(ticks):
            self._judge(ticks)
            self._judged_s = float(ticks[-1])
        correct: dict[Topic[Any], Any] = {
            VEL: self._correct_velocities,
            IMU: self._correct_imu,
            GYRO: self._correct_gyro,
            STEERING: self._correct_steering,
        }
        corrected = [(t, correct[t](record) if t in correct else record) for t, record in stretch]
        if len(ticks):
            self._tell()
            self._forget(self._judged_s - HISTORY_S - evidence.MAX_AGE_S)
        return corrected

    def _forget(self, before_s: float) -> None:
        for recent in self._recent.values():
            recent.forget(before_s)
        for estimate in self._estimates.values():
            estimate.forget(before_s)
        self._stops.forget(before_s)

    def _judge(self, ticks: Floats) -> None:
        def weigh(name: str, found: evidence.Evidence) -> None:
            self._estimates[name].weigh(ticks[found.seconds] + LAG_S, found.misses)

        path = PathSeconds(self._recent[FIX], ticks)
        # The path is a mean over 4 s, so it is set against the reading from its middle.
        _, speeds, courses = self._recent[VEL].latest(ticks - 2).T
        weigh("speed_unit", evidence.check_speed(path, speeds))
        earlier_courses = self._recent[VEL].latest(ticks - 6)[:, 2]
        weigh("course_unit", evidence.check_course(path, speeds, courses, earlier_courses))
        self._watch_positions(ticks, path, speeds * self._factors("speed_unit", ticks + LAG_S))
        moving = path.moving
        has_imu = len(self._recent[IMU].rows) or len(self._recent[GYRO].rows)
        has_steering = len(self._recent[STEERING].rows)
        if has_imu or has_steering:
            by_gnss = evidence.bends([self._velocity(path, ticks, ago) for ago in (0, 4, 8)])
        by_gyro_rad = np.full(len(ticks), np.nan)
        seconds_s = np.arange(ticks[0] - HISTORY_S + 1, ticks[-1] + 1)
        if has_imu:
            imu = ImuSeconds(self._recent[IMU], self._recent[GYRO], ticks)
            weigh("accel_unit", evidence.check_accel(imu))
            imu.orient(self._factors("accel_unit", seconds_s + LAG_S))
            by_gyro = imu.weighted(imu.yaw_rate, evidence.BEND_WEIGHTS)
            weigh("gyro_unit", evidence.check_gyro(imu, by_gnss, by_gyro))
            to_rad = self._factors("gyro_unit", ticks + LAG_S)
            weigh("gyro_sign", evidence.check_gyro_sign(by_gnss, by_gyro * to_rad))
            by_gyro_rad = by_gyro * to_rad * self._factors("gyro_sign", ticks + LAG_S)
            moving = moving | (np.isnan(path.recent) & evidence.feels_motion(imu, to_rad))
        if has_steering:
            speeds_mps = self._speeds_mps(seconds_s)
            gains = steering.steering_gains(
                self._recent[STEERING], ticks, speeds_mps, by_gnss, by_gyro_rad
            )
            weigh("steering_unit", steering.check_unit(gains))
            to_deg = self._factors("steering_unit", ticks + LAG_S)
            weigh("steering_sign", steering.check_sign(gains * to_deg))
        self._stops.note_motion(ticks[moving])

    def _speeds_mps(self, times_s: Floats) -> Floats:
        """As the car reports them, or else from the fixes."""
        given = self._recent[VEL].latest(times_s)[:, 1] * self._factors("speed_unit", times_s)
        fixes = self._recent[FIX]
        by_fixes = np.abs(evidence.mean_velocity(fixes.latest(times_s - 2), fixes.latest(times_s)))
        return np.where(np.isnan(given), by_fixes, given)

    def _watch_positions(self, ticks: Floats, path: PathSeconds, speeds_mps: Floats) -> None:
        """Positions that stay behind can check nothing. Which sensor is wrong isn't known."""
        behind = evidence.stay_behind(path, speeds_mps)
        for tick, is_behind, moves in zip(ticks.tolist(), behind, path.steady, strict=True):
            self._seconds_behind = self._seconds_behind + 1 if is_behind else 0
            if self._seconds_behind == LASTING_S:
                course = self._estimates["course_unit"]
                course.confirmed_s = min(course.confirmed_s, tick + LAG_S)
                cause = "its positions hardly move while the speed says that the car does"
                cure = "check both sensors; for positions in radians, give *57.29578 in fix_fields"
                self._notices.say(FIX, "behind", cause, cure, corrected=False)
            elif moves:
                self._notices.withdraw(FIX, "behind")

    def _velocity(self, path: PathSeconds, ticks: Floats, ago: int) -> Vectors:
        """Over the 4 s that ended so long ago: from the fixes, or else as the receiver gave it."""
        _, speeds, courses = self._recent[VEL].latest(ticks - ago - 2).T
        bearings = np.radians(90 - self._courses_deg(ticks + LAG_S, courses))
        by_fixes = path.velocity(ago + 4, ago)
        return np.where(np.isnan(by_fixes), speeds * np.exp(1j * bearings), by_fixes)

    def _factors(self, name: str, times_s: Floats) -> Floats:
        """What the estimate's belief at each time stands for; NaN while its sensor is set aside."""
        values = np.array(list(_ESTIMATED[name][1].values()))
        with_aside: Floats = np.concatenate((values, values[:1] * np.nan))
        factors: Floats = with_aside[self._estimates[name].at(times_s)]
        return factors

    def _courses_deg(self, times_s: Floats, courses: Floats) -> Floats:
        factors, zeros_deg = self._factors("course_unit", times_s).T
        courses_deg: Floats = (courses * factors + zeros_deg) % 360
        return courses_deg

    def _correct_velocities(self, velocities: Velocities) -> Velocities:
        times_s = velocities.times_s
        speed_mps = _limited(
            velocities.speed_mps * self._factors("speed_unit", times_s), VEL, "speed_mps"
        )
        course_deg = self._courses_deg(times_s, velocities.course_deg)
        # A wrong course would make a curve when it is put right, so until then positions serve.
        if (unconfirmed := times_s < self._estimates["course_unit"].confirmed_s).any():
            course_deg[unconfirmed & self._has_fix(times_s - LAG_S)] = np.nan
        if not self._settings.trust_stops:
            speed_mps[self._false_stops(times_s, speed_mps)] = np.nan
        if (unknown := np.isnan(speed_mps)).any():
            self._fill_from_fixes(times_s, speed_mps, course_deg, np.flatnonzero(unknown))
        return replace(velocities, speed_mps=speed_mps, course_deg=course_deg)

    def _false_stops(self, times_s: Floats, speed_mps: Floats) -> Bools:
        false = self._stops.find(times_s, speed_mps, LAG_S)
        if false.any():
            cause = "its speed is 0 or -1 while the car moves, so the other sensors stand in there"
            self._notices.say(VEL, "stops", cause, "check the receiver, or set trust_stops=true")
        # Once caught, a receiver's zeros count for less than the positions, even at walking pace.
        doubtful = (speed_mps == 0) & (times_s >= self._stops.caught_s)
        if doubtful.any():
            false |= doubtful & self._has_fix(times_s)
        return false

    def _has_fix(self, times_s: Floats) -> Bools:
        known: Bools = np.isfinite(self._recent[FIX].latest(times_s)[:, 0])
        return known

    def _fill_from_fixes(
        self, times_s: Floats, speed_mps: Floats, course_deg: Floats, rows: Any
    ) -> None:
        """Some receivers keep a good course while their speed fails. Others give rubbish."""
        fixes = self._recent[FIX]
        later = fixes.latest(times_s[rows])
        velocity = evidence.mean_velocity(fixes.latest(later[:, 0] - 0.9), later)
        moving = np.abs(velocity) >= evidence.MOVING_MPS
        speed_mps[rows] = np.where(moving, np.abs(velocity), np.nan)
        error_deg = (course_deg[rows] - 90 + np.degrees(np.angle(velocity)) + 180) % 360 - 180
        is_good = moving & (np.abs(error_deg) < evidence.COURSE_TOLERANCE_DEG)
        course_deg[rows[~is_good]] = np.nan

    def _correct_imu(self, imu: ImuSamples) -> ImuSamples:
        accel = _limited(
            imu.accel * self._factors("accel_unit", imu.times_s)[:, None], IMU, "accel"
        )
        has_gravity = np.asarray(np.isfinite(imu.accel).all(axis=1))
        return replace(imu, accel=accel, gyro=self._turn_rates(IMU, imu, has_gravity))

    def _correct_gyro(self, rates: TurnRates) -> TurnRates:
        has_gravity = np.isfinite(self._recent[IMU].latest(rates.times_s - LAG_S)[:, 1])
        return replace(rates, gyro=self._turn_rates(GYRO, rates, has_gravity))

    def _turn_rates(
        self, topic: CarSensor[Any], series: ImuSamples | TurnRates, has_gravity: Bools
    ) -> Floats:
        times_s = series.times_s
        to_rad = self._factors("gyro_unit", times_s) * self._factors("gyro_sign", times_s)
        gyro = _limited(series.gyro * to_rad[:, None], topic, "gyro")
        # A bias in deg/s would be a sharp turn. With gravity to go by, the unit is soon tried.
        trial_end_s = min(self._estimates["gyro_unit"].confirmed_s, self._first_s[topic] + TRIAL_S)
        unconfirmed = (times_s < trial_end_s) & has_gravity
        gyro[unconfirmed & (np.abs(gyro) > evidence.MAX_BIAS_RAD_S).any(axis=1)] = np.nan
        return gyro

    def _correct_steering(self, angles: SteeringAngles) -> SteeringAngles:
        times_s = angles.times_s
        to_deg = self._factors("steering_unit", times_s) * self._factors("steering_sign", times_s)
        return replace(angles, angle_deg=_limited(angles.angle_deg * to_deg, STEERING, "angle_deg"))

    def _tell(self) -> None:
        for name, (topic, _, _, what, against) in _ESTIMATED.items():
            estimate = self._estimates[name]
            if name.startswith("gyro") and GYRO in self._first_s:
                topic = GYRO
            if found := estimate.finding:
                done = "left out" if found == "none" else "converted"
                cause = f"by {against}, its {what} is {_IN_WORDS.get(found, f'in {found}')}: {done}"
                self._notices.say(topic, f"{name}={found}", cause, f"set {name}={found} to be sure")
            is_lastingly_aside = estimate.is_lastingly_aside(self._judged_s + LAG_S)
            if is_lastingly_aside or estimate.was_lastingly_aside:
                cause = f"its {what} contradicts {against}, so it is set aside"
                cure = f"check the sensor, or set {name} to use it all the same"
                if name == "steering_unit":
                    cure = STEERING_CURE
                self._notices.say(topic, name, cause, cure, corrected=False)
            if not is_lastingly_aside:
                self._notices.withdraw(topic, name)


def _limited(values: Floats, sensor: CarSensor[Any], field: str) -> Floats:
    limit = next(column.limit for column in sensor.columns if column.field == field)
    return np.where(np.abs(values) <= limit, values, np.nan)
