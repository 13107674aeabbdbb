"""A batch of one topic's messages as records, as `ecg_common.messages` reads them one by one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from rosbags.serde import SerdeError

from ecg_common import messages
from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.records import (
    BeatTimes,
    Block,
    Fixes,
    Form,
    ImpedanceBlock,
    ImuSamples,
    Losses,
    Record,
    Series,
    Site,
    Velocities,
)
from ecg_common.topics import VEL, Topic
from ecg_recording.bags.cdr import Columns, decode
from ecg_recording.bags.definitions import typestore
from ecg_recording.bags.storage import MessageBatch

# Where each type has its velocity. Odometry's is in the car's own frame, so it gives no course.
ODOMETRY = "nav_msgs/msg/Odometry"
VELOCITY_FIELDS = {
    VEL.message_type: "twist.linear",
    "geometry_msgs/msg/TwistWithCovarianceStamped": "twist.twist.linear",
    ODOMETRY: "twist.twist.linear",
}
# Blocks are joined if no sample moves by more: four steps of a float at a Unix time.
JOIN_TOLERANCE_S = 1e-6


class Decoded(Protocol):
    readable: Bools  # for each message of the batch
    stamps_s: Floats  # for each readable one; the caller may correct them

    def records(self, start: int, stop: int) -> list[Record]:
        """Those of a range of the readable messages."""


def decode_topic(topic: Topic[Any], type_name: str, batch: MessageBatch) -> Decoded:
    kind = topic.record
    if not issubclass(kind, Series | Block):
        return _OneByOne(topic, batch)
    columns = decode(type_name, batch)
    if not columns.fields:
        return _Nothing(columns.readable)
    if issubclass(kind, Series):
        return _Readings(kind, type_name, columns)
    sound = _is_sound_block(columns)
    if sound.all():
        return _Blocks(kind, columns)
    readable = columns.readable.copy()
    readable[readable] = sound
    decoded = decode_topic(topic, type_name, batch.select(readable))
    decoded.readable = readable
    return decoded


def _seconds(columns: Columns, name: str) -> Floats:
    seconds: Floats = columns.fields[f"{name}.sec"] + columns.fields[f"{name}.nanosec"] / 1e9
    return seconds


class _Nothing:
    def __init__(self, readable: Bools) -> None:
        self.readable = readable
        self.stamps_s: Floats = np.empty(0)

    def records(self, start: int, stop: int) -> list[Record]:
        return []


class _OneByOne:
    """For the topics with few messages."""

    def __init__(self, topic: Topic[Any], batch: MessageBatch) -> None:
        self.readable = np.zeros(len(batch.keys), bool)
        self._records: list[Record] = []
        for index in range(len(batch.keys)):
            with suppress(SerdeError, ValueError, IndexError, AssertionError):
                message = typestore().deserialize_cdr(batch.payload(index), topic.message_type)
                self._records += messages.read(topic.record, [message])
                self.readable[index] = True
        self.stamps_s: Floats = np.array([record.time_s for record in self._records], float)

    def records(self, start: int, stop: int) -> list[Record]:
        pairs = zip(self._records[start:stop], self.stamps_s[start:stop].tolist(), strict=True)
        return [
            replace(record, time_s=stamp_s, until_s=record.until_s + (stamp_s - record.time_s))
            if isinstance(record, BeatTimes)
            else replace(record, time_s=stamp_s)
            for record, stamp_s in pairs
        ]


class _Readings:
    def __init__(self, kind: type[Series], type_name: str, columns: Columns) -> None:
        self.readable = columns.readable
        self.stamps_s = _seconds(columns, "header.stamp")
        self._kind = kind
        fields = columns.fields
        if kind is Fixes:
            rows = np.column_stack((fields["latitude"], fields["longitude"]))
            rows[(fields["status.status"] < 0) | (rows == 0).all(axis=1)] = np.nan
            self._columns = list(rows.T)
        elif kind is Velocities:
            east, north = (fields[f"{VELOCITY_FIELDS[type_name]}.{axis}"] for axis in "xy")
            no_course = (north == 0) | (type_name == ODOMETRY)
            course_deg = np.where(no_course, np.nan, np.degrees(np.arctan2(east, north)) % 360)
            self._columns = [np.hypot(east, north), course_deg]
        else:
            assert kind is ImuSamples
            self._columns = [
                _vectors(fields, n) for n in ("linear_acceleration", "angular_velocity")
            ]

    def records(self, start: int, stop: int) -> list[Record]:
        columns = [column[start:stop].astype(float) for column in (self.stamps_s, *self._columns)]
        return [self._kind(float(self.stamps_s[start]), *columns)]


def _vectors(fields: dict[str, Any], name: str) -> Floats:
    absent = fields[f"{name}_covariance"][:, :1] == -1
    return np.where(absent, np.nan, np.column_stack([fields[f"{name}.{axis}"] for axis in "xyz"]))


def _is_sound_block(columns: Columns) -> Bools:
    counts, period_s = columns.counts("samples"), columns.fields["sample_period_s"]
    sound: Bools = (counts > 0) & (columns.counts("flags") == counts)
    if "second" in columns.fields:
        sound &= (columns.counts("second") == counts) | (columns.counts("second") == 0)
    sound &= (period_s > 1e-7) & (period_s < 60)
    return sound


class _Blocks:
    """Joins blocks that lie on one straight line of time, as few big ones cost far less."""

    def __init__(self, kind: type[Block], columns: Columns) -> None:
        self.readable = columns.readable
        self.stamps_s = _seconds(columns, "header.stamp")
        self._kind = kind
        self._columns = columns
        self._arrivals_s = _seconds(columns, "arrival")
        sequences = ("samples", "flags", "unit", *["second"] * (kind is ImpedanceBlock))
        self._edges = {name: np.cumsum(np.append(0, columns.counts(name))) for name in sequences}

    def records(self, start: int, stop: int) -> list[Record]:
        breaks = np.flatnonzero(~self._follows_on()[start : stop - 1]) + start + 1
        return [
            self._block(*ends)
            for first, end in pairwise([start, *breaks.tolist(), stop])
            for ends in self._straight(first, end)
        ]

    def _follows_on(self) -> Bools:
        fields, counts = self._columns.fields, self._columns.counts("samples")
        expected_s = self.stamps_s + counts * fields["sample_period_s"]
        follows: Bools = np.abs(self.stamps_s[1:] - expected_s[:-1]) < JOIN_TOLERANCE_S
        follows &= np.diff(fields["first_index"].astype(np.int64)) == counts[:-1]
        for name in ("stream_id", "sample_period_s", "nominal_rate_hz", "site", "losses", "form"):
            if name in fields:
                follows &= fields[name][1:] == fields[name][:-1]
        if "second" in fields:
            follows &= ~np.diff(self._columns.counts("second") > 0)
        return follows

    def _straight(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """Errors that are each too small to see may add up."""
        while first < end:
            counts: Ints = self._edges["samples"][first:end] - self._edges["samples"][first]
            line_s = self.stamps_s[first] + counts * self._columns.fields["sample_period_s"][first]
            length = int(np.argmax(np.abs(self.stamps_s[first:end] - line_s) >= JOIN_TOLERANCE_S))
            yield first, (first := first + length if length else end)

    def _block(self, first: int, end: int) -> Block:
        fields = self._columns.fields

        def sequence(name: str, stop: int = end) -> Any:
            return fields[name][self._edges[name][first] : self._edges[name][stop]]

        values = {
            "time_s": float(self.stamps_s[first]),
            "samples": sequence("samples").astype(float),
            "flags": sequence("flags"),
            "arrival_s": float(self._arrivals_s[end - 1]),
            "unit": sequence("unit", first + 1).tobytes().rstrip(b"\0").decode(errors="replace"),
            "site": _member(Site, fields["site"][first]),
            "losses": _member(Losses, fields["losses"][first]),
        }
        for name in ("stream_id", "first_index", "sample_period_s", "nominal_rate_hz"):
            values[name] = fields[name][first].item()
        if self._kind is ImpedanceBlock:
            values["form"] = _member(Form, fields["form"][first])
            values["second"] = sequence("second").astype(float)
            values["carrier_hz"] = float(fields["carrier_hz"][first])
        return self._kind(**values)


def _member(kind: type[IntEnum], value: int) -> IntEnum:
    """A constant from a later release reads as unknown."""
    return kind(int(value) if value < len(kind) else 0)
