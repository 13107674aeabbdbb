"""The latest readings of each sensor, cleaned of what can't be true."""

import math
from dataclasses import dataclass, field

import numpy as np

from drowsiness_monitor.context.frames import Values
from drowsiness_monitor.context.readings import Readings
from ecg_common.arrays import Floats
from ecg_common.buffers import TimedBuffer
from ecg_common.records import Fixes, ImuSamples, LaneOffsets, SteeringAngles, Velocities

CarSeries = Fixes | Velocities | ImuSamples | SteeringAngles | LaneOffsets

MAX_SPEED_MPS = 150.0
MAX_ACCEL_MPS2 = 200.0
MAX_TURN_RATE_RAD_S = 40.0
# Receivers give no course at rest, where none is needed.
COURSELESS_SPEED_MPS = 0.5


def _no_readings() -> Readings:
    return Readings(np.empty(0), np.empty(0))


@dataclass(frozen=True, slots=True)
class Window:
    """Every sensor's readings, with times counted from the window's start."""

    position: Readings  # longitude + i latitude, in degrees
    speed: Readings
    velocity: Readings
    accel: Readings
    gyro: Readings
    steering: Readings = field(default_factory=_no_readings)  # degrees
    lane_offset: Readings = field(default_factory=_no_readings)  # metres


class Sensors:
    def __init__(self) -> None:
        self._position = TimedBuffer(np.empty(0, complex))
        self._speed = TimedBuffer(np.empty(0))
        self._velocity = TimedBuffer(np.empty(0, complex))
        self._accel = TimedBuffer(np.empty((0, 3)))
        self._gyro = TimedBuffer(np.empty((0, 3)))
        self._steering = TimedBuffer(np.empty(0))
        self._lane_offset = TimedBuffer(np.empty(0))
        self._newest_s: dict[type, float] = {}
        self.out_of_order = 0

    def add(self, series: CarSeries) -> None:
        newest_s = self._newest_s.get(type(series), -math.inf)
        before_s = np.fmax.accumulate(np.concatenate(([newest_s], series.times_s)))
        self._newest_s[type(series)] = before_s[-1]
        rising = series.times_s > before_s[:-1]
        self.out_of_order += len(rising) - int(np.count_nonzero(rising))
        keep = slice(None) if rising.all() else rising
        for buffer, values in self._channels(series):
            buffer.append(series.times_s[keep], values[keep])

    def window(self, start_s: float, end_s: float) -> Window:
        return Window(*(_readings(buffer, start_s, end_s) for buffer in self._buffers()))

    def forget(self, before_s: float) -> None:
        for buffer in self._buffers():
            buffer.forget(before_s)

    def _buffers(self) -> tuple[TimedBuffer, ...]:
        """In the order of a window's fields."""
        gnss = (self._position, self._speed, self._velocity)
        return (*gnss, self._accel, self._gyro, self._steering, self._lane_offset)

    def _channels(self, series: CarSeries) -> list[tuple[TimedBuffer, Values]]:
        if isinstance(series, Fixes):
            position = _within(series.longitude, 360) + 1j * _within(series.latitude, 90)
            return [(self._position, position)]
        if isinstance(series, Velocities):
            speed = np.abs(_within(series.speed_mps, MAX_SPEED_MPS))
            bearing = np.radians(90 - _within(series.course_deg, 720))
            velocity = speed * (np.cos(bearing) + 1j * np.sin(bearing))
            velocity[np.isnan(bearing) & (speed < COURSELESS_SPEED_MPS)] = 0
            return [(self._speed, speed), (self._velocity, velocity)]
        if isinstance(series, SteeringAngles):
            return [(self._steering, series.angle_deg)]
        if isinstance(series, LaneOffsets):
            return [(self._lane_offset, series.offset_m)]
        accel = _within(series.accel, MAX_ACCEL_MPS2)
        accel[np.abs(accel) @ np.ones(3) == 0] = np.nan  # a field that its driver never fills
        return [(self._accel, accel), (self._gyro, _within(series.gyro, MAX_TURN_RATE_RAD_S))]


def _readings(buffer: TimedBuffer, start_s: float, end_s: float) -> Readings:
    rows = slice(buffer.index(start_s), buffer.times_s.searchsorted(end_s, "right"))
    readings = Readings(buffer.times_s[rows] - start_s, buffer.columns[0][rows])
    # A row of three axes stays, whichever of them it lacks.
    return readings.derive(readings.values) if readings.values.ndim == 1 else readings


def _within(values: Floats, limit: float) -> Floats:
    return np.where(np.abs(values) <= limit, values, np.nan)
