"""Records to messages and back, for any library's message classes.

Reading needs only attributes, so it works on rclpy's messages and on those read from a bag alike.
Writing goes through plain dicts of fields, which each library then turns into its own classes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from enum import IntEnum
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from ecg_common.arrays import Bytes, Floats
from ecg_common.records import Block, Fixes, ImuSamples, Record, Series, TurnRates, Velocities
from ecg_common.streams.blocks import mended
from ecg_common.streams.decoding import ABSENT, SensorDecoder
from ecg_common.streams.fields import ObjectColumns, field_paths
from ecg_common.streams.jumps import unbroken
from ecg_common.topics import SERIES

R = TypeVar("R", bound=Record)
Fields = dict[str, Any]

# The record fields that are a Time in the message, which names them without the unit.
TIME_FIELDS = {"arrival_s": "arrival", "until_s": "until", "end_s": "end"}
_NO_FIX, _FIX, _SERVICE_GPS = -1, 0, 1


def seconds(stamp: Any) -> float:
    """A ROS Time as a number."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def stamp_fields(time_s: float) -> Fields:
    """The fields of a ROS Time."""
    whole = math.floor(time_s)
    carry, nanosec = divmod(round((time_s - whole) * 1e9), 1_000_000_000)
    return {"sec": whole + carry, "nanosec": nanosec}


def read(kind: type[R], messages: Sequence[Any]) -> list[R]:
    """The records in consecutive messages of one topic.

    A sensor's messages make one series, and another after each jump of their stamps.
    """
    if not issubclass(kind, Series):
        own = [read_own(kind, message) for message in messages]
        return [mended(record)[0] for record in own] if issubclass(kind, Block) else own
    if not messages:
        return []
    topic = next(topic for topic in SERIES if topic.record is kind)
    rows = SensorDecoder(topic, list(field_paths(messages[0]))).decode(ObjectColumns(messages))
    series = [record for ends in unbroken(rows.stamps_s) for record in rows.records(*ends)]
    return cast(list[R], series)


def write(record: Record) -> list[Fields]:
    """The fields of each message that the record makes."""
    if not isinstance(record, Series):
        return [_write_own(record)]
    names = [field.name for field in fields(record)[2:]]
    rows = zip(*(getattr(record, name).tolist() for name in ("times_s", *names)), strict=True)
    if write_standard := _STANDARD_WRITERS.get(type(record)):
        return [write_standard(*row) for row in rows]
    return [
        {"header": _header(time_s), **dict(zip(names, values, strict=True))}
        for time_s, *values in rows
    ]


def _header(time_s: float, frame_id: str = "") -> Fields:
    return {"stamp": stamp_fields(time_s), "frame_id": frame_id}


def read_own(kind: Any, message: Any) -> Any:
    """One of our own messages, exactly as it was sent."""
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
        else (name, name, *_converters(get_type_hints(kind)[name]))
        for name in (field.name for field in fields(kind))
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
        return lambda message: read_own(hint, message), _write_own
    if issubclass(hint, IntEnum):
        # A constant from a later release reads as unknown, which is always 0.
        members = {member.value: member for member in hint}
        return lambda value: members.get(value, members[0]), int
    return hint, hint


def _write_fix(time_s: float, latitude: float, longitude: float) -> Fields:
    return {
        "header": _header(time_s, "gnss"),
        "status": {"status": _NO_FIX if math.isnan(latitude) else _FIX, "service": _SERVICE_GPS},
        "latitude": latitude,
        "longitude": longitude,
        "altitude": math.nan,
    }


def _write_velocity(time_s: float, speed_mps: float, course_deg: float) -> Fields:
    east, north = speed_mps, 0.0
    if not math.isnan(course_deg):
        course = math.radians(course_deg)
        east, north = speed_mps * math.sin(course), speed_mps * math.cos(course)
    return {"header": _header(time_s, "gnss"), "twist": {"linear": _vector((east, north, 0.0))}}


def _write_imu(time_s: float, accel: Sequence[float], gyro: Sequence[float]) -> Fields:
    return {
        "header": _header(time_s, "imu"),
        "orientation_covariance": np.array([ABSENT, *[0.0] * 8]),
        "linear_acceleration": _vector(accel),
        "angular_velocity": _vector(gyro),
    }


def _write_gyro(time_s: float, gyro: Sequence[float]) -> Fields:
    return _write_imu(time_s, [math.nan] * 3, gyro)


def _vector(values: Sequence[float]) -> Fields:
    return dict(zip("xyz", values, strict=True))


_STANDARD_WRITERS: dict[type, Callable[..., Fields]] = {
    Fixes: _write_fix,
    Velocities: _write_velocity,
    ImuSamples: _write_imu,
    TurnRates: _write_gyro,
}
