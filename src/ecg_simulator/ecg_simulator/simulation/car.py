"""The car's true motion along the track, and what its GNSS receiver and IMU make of it."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import (
    Context,
    ContextSpan,
    Fixes,
    ImuSamples,
    LaneOffsets,
    SteeringAngles,
    TurnSignals,
    Velocities,
)
from ecg_simulator.simulation.random_streams import RandomStreams
from ecg_simulator.simulation.scenario import Scenario
from ecg_simulator.simulation.track import LANE_M, Route

GRID_HZ = 200
PLANNED_S = 300.0  # longer than any run of legs with one context
GRAVITY = 9.80665
METRES_PER_DEGREE = 111_195.0
START_DEG = (48.0, 11.0)  # latitude, longitude
ROLL_PER_MPS2 = 0.007  # rad: the body leans out of a turn
HARD_TURN_MPS2 = 6.0  # sideways, this disturbs the electrodes as much as a bump
# Lane keeping, with about the SDLP and weaving of UAH-DriveSet's normal drives.
DRIFT_M = 0.18
DRIFT_HZ = 0.05
SWAY_M = 0.045
SWAY_HZ = 0.17
SWAY_CHANGE_HZ = 0.15
FULL_SPEED_MPS = 20.0  # below this the car wanders less
SIGNAL_LEAD_S = 2.0  # the driver signals this long before each lane change
# A family car.
WHEELBASE_M = 2.7
STEERING_RATIO = 15.0
UNDERSTEER_DEG_PER_MPS2 = 0.5


@dataclass(frozen=True)
class TrueMotion:
    """The truth over one stretch, on an even grid."""

    times_s: Floats
    speed_mps: Floats
    course: Floats  # rad clockwise from north, not wrapped
    latitude: Floats
    longitude: Floats
    accel: Floats
    gyro: Floats
    jolt: Floats  # how hard the driver is thrown about: 1 on a bump
    lane_offset_m: Floats  # from the centre, leftward

    @property
    def steering_deg(self) -> Floats:
        """The steering wheel's angle, positive to the left."""
        return _steering_deg(self.gyro[2], self.speed_mps)

    def at(self, times_s: Floats, values: Floats) -> Floats:
        """One of the arrays, interpolated at other times."""
        found: Floats = np.interp(times_s, self.times_s, values)
        return found


class Car:
    """Drives the route stretch by stretch, and gives each sensor's view of that motion."""

    def __init__(
        self,
        scenario: Scenario,
        chance: RandomStreams,
        drowsiness: Callable[[Floats], Floats],
    ) -> None:
        """`drowsiness` gives the driver's at any times, from 0 to 1."""
        self._chance = chance
        self._drowsiness, self._drowsy_weave = drowsiness, scenario.drowsy_weave
        self._noise = scenario.car_sensor_noise
        self._route = Route(chance.generator("track")).legs(scenario.track)
        self._legs = deque([(0.0, next(self._route))])
        random = chance.generator("car")
        self._course = random.uniform(0, 2 * math.pi)
        self._latitude, self._longitude = START_DEG
        self._accel_bias = random.normal(0, 0.08, 3)
        self._gyro_bias = random.normal(0, math.radians(0.25), 3)

    def drive(self, start_s: float, end_s: float) -> TrueMotion:
        """Drive the next stretch."""
        times_s = np.linspace(start_s, end_s, round((end_s - start_s) * GRID_HZ) + 1)
        speed, yaw_rate, front_m, rear_m, bumping, shift_m = np.zeros((6, len(times_s)))
        self._plan(start_s, end_s)
        for leg_start_s, leg in self._legs:
            part = slice(*np.searchsorted(times_s, [leg_start_s, leg_start_s + leg.duration_s]))
            since_s = times_s[part] - leg_start_s
            speed[part], yaw_rate[part] = leg.speed_mps(since_s), leg.yaw_rate(since_s)
            shift_m[part] = leg.lane_shift_m(since_s)
            if leg.context is Context.BUMP:
                fade = np.sin(np.pi / 2 * np.minimum((leg.duration_s - since_s) / 0.4, 1)) ** 2
                front_m[part] = fade * leg.axle_height_m(since_s)
                rear_m[part] = fade * leg.axle_height_m(since_s - WHEELBASE_M / leg.from_mps)
                bumping[part] = fade * np.minimum(since_s / 0.1, 1)
        looseness = 1 + (self._drowsy_weave - 1) * self._drowsiness(times_s)
        offset_m = looseness * _wander_m(self._chance, times_s, speed)
        weave = _slope(offset_m) / np.maximum(speed, 1.0)  # the heading, against the road's
        in_lane_m = (offset_m + shift_m + LANE_M / 2) % LANE_M - LANE_M / 2
        course = self._course - _integral(yaw_rate)
        self._course = course[-1]
        course, yaw_rate = course - weave, yaw_rate + _slope(weave)
        latitude = self._latitude + _integral(speed * np.cos(course)) / METRES_PER_DEGREE
        east_mps = speed * np.sin(course) / np.cos(np.radians(latitude))
        longitude = self._longitude + _integral(east_mps) / METRES_PER_DEGREE
        self._latitude, self._longitude = latitude[-1], longitude[-1]

        sideways = speed * yaw_rate
        roll, pitch = ROLL_PER_MPS2 * sideways, (rear_m - front_m) / WHEELBASE_M
        heave = _slope(_slope((front_m + rear_m) / 2))
        accel = [_slope(speed) - GRAVITY * pitch, sideways + GRAVITY * roll, GRAVITY + heave]
        gyro = [_slope(roll), _slope(pitch), yaw_rate]
        jolt = np.maximum(bumping, np.abs(sideways) / HARD_TURN_MPS2)
        path = (times_s, speed, course, latitude, longitude)
        return TrueMotion(*path, np.array(accel), np.array(gyro), jolt, in_lane_m)

    def spans(self, motion: TrueMotion) -> list[ContextSpan]:
        """The contexts that start in the stretch last driven, with the position at their start."""
        spans = []
        for (context, side), run in groupby(self._legs, lambda at: (at[1].context, at[1].side)):
            legs = list(run)
            start_s, end_s = legs[0][0], legs[-1][0] + legs[-1][1].duration_s
            if motion.times_s[0] <= start_s < motion.times_s[-1]:
                metres = sum(leg.duration_s * (leg.from_mps + leg.to_mps) / 2 for _, leg in legs)
                latitude, longitude = (
                    float(np.interp(start_s, motion.times_s, degrees))
                    for degrees in (motion.latitude, motion.longitude)
                )
                speed_mps = metres / (end_s - start_s)
                spans.append(
                    ContextSpan(start_s, end_s, context, side, latitude, longitude, speed_mps)
                )
        return spans

    def gnss(self, motion: TrueMotion, first: int, times_s: Floats) -> tuple[Fixes, Velocities]:
        """A consumer receiver: position wanders by a metre or two, velocity by centimetres."""

        def error(name: str, drift: float, jitter: float, drift_hz: float) -> Floats:
            slow = drift * self._chance.wander(f"{name} drift", times_s, drift_hz)
            return self._noise * (slow + jitter * self._chance.white(name, first, len(times_s)))

        latitude = motion.at(times_s, motion.latitude)
        east_deg = error("east", 1.2, 0.05, 0.02) / METRES_PER_DEGREE / np.cos(np.radians(latitude))
        longitude = (motion.at(times_s, motion.longitude) + east_deg + 180) % 360 - 180
        latitude += error("north", 1.2, 0.05, 0.02) / METRES_PER_DEGREE
        speed, course = motion.at(times_s, motion.speed_mps), motion.at(times_s, motion.course)
        east = speed * np.sin(course) + error("east speed", 0.02, 0.04, 0.5)
        north = speed * np.cos(course) + error("north speed", 0.02, 0.04, 0.5)
        course_deg = np.degrees(np.arctan2(east, north)) % 360
        return (
            Fixes(times_s[0], times_s, latitude, longitude),
            Velocities(times_s[0], times_s, np.hypot(east, north), course_deg),
        )

    def imu(self, motion: TrueMotion, first: int, times_s: Floats) -> ImuSamples:
        """A MEMS unit with drifting bias, shaken by the engine and, with speed, by the road."""
        chance, count = self._chance, len(times_s)
        rough = np.sqrt(motion.at(times_s, motion.speed_mps) / 22)
        accel, gyro = np.empty((2, count, 3))
        for axis, (road_mps2, road_rad_s) in enumerate([(0.08, 0.008), (0.1, 0.008), (0.2, 0.002)]):
            shake = road_mps2 * rough * chance.wander(f"road {axis}", times_s, 14)
            hiss = (0.04 + road_mps2 * rough / 2) * chance.white(f"accel {axis}", first, count)
            error = self._accel_bias[axis] + shake + hiss
            accel[:, axis] = motion.at(times_s, motion.accel[axis]) + self._noise * error
            shake = road_rad_s * rough * chance.wander(f"rocking {axis}", times_s, 6)
            hiss = 0.002 * chance.white(f"gyro {axis}", first, count)
            drift = 0.0005 * chance.wander(f"gyro drift {axis}", times_s, 0.005)
            error = self._gyro_bias[axis] + drift + shake + hiss
            gyro[:, axis] = motion.at(times_s, motion.gyro[axis]) + self._noise * error
        return ImuSamples(times_s[0], times_s, accel, gyro)

    def steering(self, motion: TrueMotion, first: int, times_s: Floats) -> SteeringAngles:
        """A car's own sensor, which counts in tenths of a degree."""
        error_deg = self._noise * 0.03 * self._chance.white("steering", first, len(times_s))
        angle_deg = np.round(motion.at(times_s, motion.steering_deg) + error_deg, 1)
        return SteeringAngles(times_s[0], times_s, angle_deg)

    def lane_offset(self, motion: TrueMotion, first: int, times_s: Floats) -> LaneOffsets:
        """A lane camera, good to two centimetres."""
        error_m = self._noise * 0.02 * self._chance.white("lane offset", first, len(times_s))
        nearest = np.rint((times_s - motion.times_s[0]) * GRID_HZ).astype(int)  # it jumps at a line
        return LaneOffsets(times_s[0], times_s, motion.lane_offset_m[nearest] + error_m)

    def turn_signal(self, motion: TrueMotion, first: int, times_s: Floats) -> TurnSignals:
        """The lever, which is set from just before each lane change until its end."""
        direction = np.zeros(len(times_s))
        for start_s, leg in self._legs:
            if leg.context is Context.LANE_CHANGE:
                is_set = (start_s - SIGNAL_LEAD_S <= times_s) & (times_s < start_s + leg.duration_s)
                direction[is_set] = math.copysign(1.0, leg.size)
        return TurnSignals(times_s[0], times_s, direction)

    def _plan(self, start_s: float, end_s: float) -> None:
        """Know the legs of a stretch, and enough beyond it to tell where its last context ends."""
        while (free_s := self._legs[-1][0] + self._legs[-1][1].duration_s) <= end_s + PLANNED_S:
            self._legs.append((free_s, next(self._route)))
        while self._legs[0][0] + self._legs[0][1].duration_s < start_s:
            self._legs.popleft()


def _wander_m(chance: RandomStreams, times_s: Floats, speed_mps: Floats) -> Floats:
    """An awake driver's offset from the lane's centre: a slow drift, and corrections on top."""
    phase = 2 * np.pi * SWAY_HZ * times_s
    sway = np.cos(phase) * chance.wander("sway cosine", times_s, SWAY_CHANGE_HZ)
    sway += np.sin(phase) * chance.wander("sway sine", times_s, SWAY_CHANGE_HZ)
    drift = chance.wander("lane drift", times_s, DRIFT_HZ)
    under_way = np.sin(np.pi / 2 * np.minimum(speed_mps / FULL_SPEED_MPS, 1)) ** 4
    offset_m: Floats = under_way * (DRIFT_M * drift + SWAY_M * sway)
    return offset_m


def _steering_deg(yaw_rate: Floats, speed_mps: Floats) -> Floats:
    """The steering wheel's angle, by the single-track model in a steady turn."""
    geometric_deg = np.degrees(WHEELBASE_M * yaw_rate / np.maximum(speed_mps, 1.0))
    slip_deg = UNDERSTEER_DEG_PER_MPS2 * yaw_rate * speed_mps
    angle_deg: Floats = STEERING_RATIO * (geometric_deg + slip_deg)
    return angle_deg


def _integral(values: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) / (2 * GRID_HZ)])


def _slope(values: Floats) -> Floats:
    slope: Floats = np.gradient(values, 1 / GRID_HZ)
    return slope
