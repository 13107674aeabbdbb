"""Records to messages and back, for any library's message classes.

Reading needs only attributes, so it works on rclpy's messages and on those read from a bag alike.
Writing goes through plain dicts of fields, which each library then turns into its own classes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from enum import IntEnum
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ecg_common.arrays import Bytes, Floats
from ecg_common.records import (
    Fixes,
    ImuSamples,
    LaneOffsets,
    Record,
    Series,
    SteeringAngles,
    Velocities,
)
from ecg_common.timeline import MAX_BACK_S, MAX_GAP_S

R = TypeVar("R", bound=Record)
Fields = dict[str, Any]

# The record fields that are a Time in the message, which names them without the unit.
TIME_FIELDS = {"arrival_s": "arrival", "until_s": "until", "end_s": "end"}
_NO_FIX, _FIX, _SERVICE_GPS = -1, 0, 1
_ABSENT = -1.0  # the first covariance of a quantity that an Imu doesn't measure


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def stamp_fields(time_s: float) -> Fields:
    whole = math.floor(time_s)
    carry, nanosec = divmod(round((time_s - whole) * 1e9), 1_000_000_000)
    return {"sec": whole + carry, "nanosec": nanosec}


def read(kind: type[R], messages: Sequence[Any]) -> list[R]:
    """The records in consecutive messages of one topic.

    Standard messages make one series, and another after each jump of their stamps.
    """
    if not issubclass(kind, Series):
        return [_read_own(kind, message) for message in messages]
    if not messages:
        return []
    times_s = np.array([seconds(message.header.stamp) for message in messages])
    steps_s = np.diff(times_s)
    jumps = np.flatnonzero((steps_s < -MAX_BACK_S) | (steps_s > MAX_GAP_S)) + 1
    columns = (np.split(column, jumps) for column in (times_s, *_SERIES_READERS[kind](messages)))
    return [kind(float(part[0][0]), *part) for part in zip(*columns, strict=True)]


def write(record: Record) -> list[Fields]:
    """The fields of each message that the record makes."""
    if not isinstance(record, Series):
        return [_write_own(record)]
    columns = (getattr(record, field.name).tolist() for field in fields(record)[1:])
    return [_SERIES_WRITERS[type(record)](*row) for row in zip(*columns, strict=True)]


def _header(time_s: float, frame_id: str = "") -> Fields:
    return {"stamp": stamp_fields(time_s), "frame_id": frame_id}


def _read_own(kind: Any, message: Any) -> Any:
    values = {name: take(getattr(message, source)) for name, source, take, _ in _plan(kind)}
    return kind(seconds(message.header.stamp), **values)


def _write_own(record: Record) -> Fields:
    kind: Any = type(record)
    values = {target: give(getattr(record, name)) for name, target, _, give in _plan(kind)}
    return {"header": _header(record.time_s), **values}


_Convert = Callable[[Any], Any]


@cache
def _plan(kind: type) -> list[tuple[str, str, _Convert, _Convert]]:
    """For each field: its names in record and message, and how to read and to write it."""
    return [
        (name, TIME_FIELDS[name], seconds, stamp_fields)
        if name in TIME_FIELDS
        else (name, name, *_converters(hint))
        for name, hint in get_type_hints(kind).items()
        if name != "time_s"
    ]


def _converters(hint: Any) -> tuple[_Convert, _Convert]:
    if hint in (Floats, Bytes):
        dtype = np.float64 if hint == Floats else np.uint8
        return (lambda values: np.asarray(values, dtype),) * 2
    if get_origin(hint) is tuple:
        take, give = _converters(get_args(hint)[0])
        return lambda values: tuple(map(take, values)), lambda values: list(map(give, values))
    if issubclass(hint, Record):
        return lambda message: _read_own(hint, message), _write_own
    if issubclass(hint, IntEnum):
        # A constant from a later release reads as unknown, which is always 0.
        members = {member.value: member for member in hint}
        return lambda value: members.get(value, members[0]), int
    return hint, hint


def _read_fixes(messages: Sequence[Any]) -> tuple[Floats, ...]:
    rows = np.array([(fix.latitude, fix.longitude, fix.status.status) for fix in messages], float)
    # An unset status means "fix" on Humble, so an unset position has to be caught too.
    rows[(rows[:, 2] < _FIX) | ((rows[:, 0] == 0) & (rows[:, 1] == 0))] = np.nan
    return rows[:, 0], rows[:, 1]


def _write_fix(time_s: float, latitude: float, longitude: float) -> Fields:
    return {
        "header": _header(time_s, "gnss"),
        "status": {"status": _NO_FIX if math.isnan(latitude) else _FIX, "service": _SERVICE_GPS},
        "latitude": latitude,
        "longitude": longitude,
        "altitude": math.nan,
    }


def _read_velocities(messages: Sequence[Any]) -> tuple[Floats, ...]:
    east, north = np.array([(vel.twist.linear.x, vel.twist.linear.y) for vel in messages]).T
    # Exactly no northward speed is how a source without a course, such as an odometer, looks.
    course_deg = np.where(north == 0, np.nan, np.degrees(np.arctan2(east, north)) % 360)
    return np.hypot(east, north), course_deg


def _write_velocity(time_s: float, speed_mps: float, course_deg: float) -> Fields:
    east, north = speed_mps, 0.0
    if not math.isnan(course_deg):
        course = math.radians(course_deg)
        east, north = speed_mps * math.sin(course), speed_mps * math.cos(course)
    return {"header": _header(time_s, "gnss"), "twist": {"linear": _vector((east, north, 0.0))}}


def _read_imu(messages: Sequence[Any]) -> tuple[Floats, ...]:
    def row(vector: Any, covariance: Sequence[float]) -> tuple[float, ...]:
        return (math.nan,) * 3 if covariance[0] == _ABSENT else (vector.x, vector.y, vector.z)

    return (
        np.array([row(m.linear_acceleration, m.linear_acceleration_covariance) for m in messages]),
        np.array([row(m.angular_velocity, m.angular_velocity_covariance) for m in messages]),
    )


def _write_imu(time_s: float, accel: Sequence[float], gyro: Sequence[float]) -> Fields:
    return {
        "header": _header(time_s, "imu"),
        "orientation_covariance": np.array([_ABSENT, *[0.0] * 8]),
        "linear_acceleration": _vector(accel),
        "angular_velocity": _vector(gyro),
    }


def _vector(values: Sequence[float]) -> Fields:
    return dict(zip("xyz", values, strict=True))


_SERIES_READERS: dict[type, Callable[[Sequence[Any]], tuple[Floats, ...]]] = {
    Fixes: _read_fixes,
    Velocities: _read_velocities,
    ImuSamples: _read_imu,
    SteeringAngles: lambda messages: (np.array([each.angle_deg for each in messages]),),
    LaneOffsets: lambda messages: (np.array([each.offset_m for each in messages]),),
}
_SERIES_WRITERS: dict[type, Callable[..., Fields]] = {
    Fixes: _write_fix,
    Velocities: _write_velocity,
    ImuSamples: _write_imu,
    SteeringAngles: lambda time_s, angle: {"header": _header(time_s), "angle_deg": angle},
    LaneOffsets: lambda time_s, offset: {"header": _header(time_s), "offset_m": offset},
}
