"""The latest readings of each sensor, as ecg_common.streams has admitted them."""

from dataclasses import dataclass, field

import numpy as np

from drowsiness_monitor.context.frames import Values
from drowsiness_monitor.context.readings import Readings
from ecg_common.buffers import TimedBuffer
from ecg_common.records import Fixes, ImuSamples, LaneOffsets, SteeringAngles, Velocities

CarSeries = Fixes | Velocities | ImuSamples | SteeringAngles | LaneOffsets

# Judged. Receivers give no course at rest, where none is needed.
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

    def add(self, series: CarSeries) -> None:
        for buffer, values in self._channels(series):
            buffer.append(series.times_s, values)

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
            return [(self._position, series.longitude + 1j * series.latitude)]
        if isinstance(series, Velocities):
            speed = series.speed_mps
            bearing = np.radians(90 - series.course_deg)
            velocity = speed * (np.cos(bearing) + 1j * np.sin(bearing))
            velocity[np.isnan(bearing) & (speed < COURSELESS_SPEED_MPS)] = 0
            return [(self._speed, speed), (self._velocity, velocity)]
        if isinstance(series, SteeringAngles):
            return [(self._steering, series.angle_deg)]
        if isinstance(series, LaneOffsets):
            return [(self._lane_offset, series.offset_m)]
        return [(self._accel, series.accel), (self._gyro, series.gyro)]


def _readings(buffer: TimedBuffer, start_s: float, end_s: float) -> Readings:
    rows = slice(buffer.index(start_s), buffer.times_s.searchsorted(end_s, "right"))
    readings = Readings(buffer.times_s[rows] - start_s, buffer.columns[0][rows])
    # A row of three axes stays, whichever of them it lacks.
    return readings.derive(readings.values) if readings.values.ndim == 1 else readings
