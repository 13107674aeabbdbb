"""The latest readings of each of the car's sensors, as the checks have left them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drowsiness_monitor.context.frames import Values
from drowsiness_monitor.context.readings import Readings
from ecg_common.buffers import TimedBuffer
from ecg_common.topics import FIX, GYRO, IMU, VEL, CarSensor

# Judged. Receivers give no course at rest, where none is needed.
COURSELESS_SPEED_MPS = 0.5

_NOTHING = Readings(np.empty(0), np.empty(0))
_NO_AXES = Readings(np.empty(0), np.empty((0, 3)))


@dataclass(frozen=True, slots=True)
class Window:
    """Every sensor's readings, with times counted from the window's start."""

    position: Readings  # longitude + i latitude, in degrees
    speed: Readings
    velocity: Readings  # east + i north
    accel: Readings
    gyro: Readings
    columns: Mapping[str, Readings]

    def column(self, name: str) -> Readings:
        """The readings of any other sensor, by the name of its column, such as `steering_deg`."""
        return self.columns.get(name, _NOTHING)


class Sensors:
    """Keeps the readings until it is told to forget them."""

    def __init__(self) -> None:
        self._buffers: dict[str, TimedBuffer] = {}

    def add(self, sensor: CarSensor[Any], series: Any) -> None:
        """Take in a sensor's newest readings."""
        for name, values in _channels(sensor, series).items():
            if name not in self._buffers:
                self._buffers[name] = TimedBuffer(values[:0])
            self._buffers[name].append(series.times_s, values)

    def window(self, start_s: float, end_s: float) -> Window:
        """The readings from one time to another."""
        found = {name: _readings(each, start_s, end_s) for name, each in self._buffers.items()}
        own_gyro = found.pop("own_gyro", _NO_AXES)
        return Window(
            position=found.get("position", Readings(np.empty(0), np.empty(0, complex))),
            speed=found.get("speed", _NOTHING),
            velocity=found.get("velocity", Readings(np.empty(0), np.empty(0, complex))),
            accel=found.get("accel", _NO_AXES),
            gyro=own_gyro if len(own_gyro) else found.get("gyro", _NO_AXES),
            columns=found,
        )

    def forget(self, before_s: float) -> None:
        """Drop the readings before a time."""
        for buffer in self._buffers.values():
            buffer.forget(before_s)


def _channels(sensor: CarSensor[Any], series: Any) -> dict[str, Values]:
    if sensor is FIX:
        return {"position": series.longitude + 1j * series.latitude}
    if sensor is VEL:
        speed = series.speed_mps
        bearing = np.radians(90 - series.course_deg)
        velocity = speed * (np.cos(bearing) + 1j * np.sin(bearing))
        velocity[np.isnan(bearing) & (speed < COURSELESS_SPEED_MPS)] = 0
        return {"speed": speed, "velocity": velocity}
    if sensor is IMU:
        return {"accel": series.accel, "gyro": series.gyro}
    if sensor is GYRO:
        return {"own_gyro": series.gyro}
    return dict(zip(sensor.column_names, sensor.values(series), strict=True))


def _readings(buffer: TimedBuffer, start_s: float, end_s: float) -> Readings:
    rows = slice(buffer.index(start_s), buffer.times_s.searchsorted(end_s, "right"))
    readings = Readings(buffer.times_s[rows] - start_s, buffer.columns[0][rows])
    # A row of three axes stays, whichever of them it lacks.
    return readings.derive(readings.values) if readings.values.ndim == 1 else readings
