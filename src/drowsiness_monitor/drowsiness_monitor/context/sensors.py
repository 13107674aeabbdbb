"""The latest readings of each sensor, cleaned of what can't be true."""

import math
from dataclasses import dataclass

import numpy as np

from drowsiness_monitor.context.frames import Values
from drowsiness_monitor.context.readings import Readings
from ecg_common.arrays import Floats
from ecg_common.buffers import TimedBuffer
from ecg_common.records import Fixes, ImuSamples, Velocities

MAX_SPEED_MPS = 150.0
MAX_ACCEL_MPS2 = 200.0
MAX_TURN_RATE_RAD_S = 40.0
# Receivers give no course at rest, where none is needed.
COURSELESS_SPEED_MPS = 0.5


@dataclass(frozen=True, slots=True)
class Window:
    """Every sensor's readings, with times counted from the window's start."""

    position: Readings  # longitude + i latitude, in degrees
    speed: Readings
    velocity: Readings
    accel: Readings
    gyro: Readings


class Sensors:
    def __init__(self) -> None:
        self._position = TimedBuffer(np.empty(0, complex))
        self._speed = TimedBuffer(np.empty(0))
        self._velocity = TimedBuffer(np.empty(0, complex))
        self._accel = TimedBuffer(np.empty((0, 3)))
        self._gyro = TimedBuffer(np.empty((0, 3)))
        self._newest_s: dict[type, float] = {}
        self.out_of_order = 0

    def add(self, series: Fixes | Velocities | ImuSamples) -> None:
        newest_s = self._newest_s.get(type(series), -math.inf)
        before_s = np.fmax.accumulate(np.concatenate(([newest_s], series.times_s)))
        self._newest_s[type(series)] = before_s[-1]
        rising = series.times_s > before_s[:-1]
        self.out_of_order += len(rising) - int(np.count_nonzero(rising))
        keep = slice(None) if rising.all() else rising
        for buffer, values in self._channels(series):
            buffer.append(series.times_s[keep], values[keep])

    def window(self, start_s: float, end_s: float) -> Window:
        position, speed, velocity = (
            _readings(buffer, start_s, end_s)
            for buffer in (self._position, self._speed, self._velocity)
        )
        return Window(
            position.derive(position.values),
            speed.derive(speed.values),
            velocity.derive(velocity.values),
            _readings(self._accel, start_s, end_s),
            _readings(self._gyro, start_s, end_s),
        )

    def forget(self, before_s: float) -> None:
        for buffer in (self._position, self._speed, self._velocity, self._accel, self._gyro):
            buffer.forget(before_s)

    def _channels(
        self, series: Fixes | Velocities | ImuSamples
    ) -> list[tuple[TimedBuffer, Values]]:
        if isinstance(series, Fixes):
            position = _within(series.longitude, 360) + 1j * _within(series.latitude, 90)
            return [(self._position, position)]
        if isinstance(series, Velocities):
            speed = np.abs(_within(series.speed_mps, MAX_SPEED_MPS))
            bearing = np.radians(90 - _within(series.course_deg, 720))
            velocity = speed * (np.cos(bearing) + 1j * np.sin(bearing))
            velocity[np.isnan(bearing) & (speed < COURSELESS_SPEED_MPS)] = 0
            return [(self._speed, speed), (self._velocity, velocity)]
        accel = _within(series.accel, MAX_ACCEL_MPS2)
        accel[np.abs(accel) @ np.ones(3) == 0] = np.nan  # a field that its driver never fills
        return [(self._accel, accel), (self._gyro, _within(series.gyro, MAX_TURN_RATE_RAD_S))]


def _readings(buffer: TimedBuffer, start_s: float, end_s: float) -> Readings:
    rows = slice(buffer.index(start_s), buffer.times_s.searchsorted(end_s, "right"))
    return Readings(buffer.times_s[rows] - start_s, buffer.columns[0][rows])


def _within(values: Floats, limit: float) -> Floats:
    return np.where(np.abs(values) <= limit, values, np.nan)
