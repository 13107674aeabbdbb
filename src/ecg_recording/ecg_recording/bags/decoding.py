"""A batch of one topic's messages as columns, which costs far less than an object for each."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from rosbags.serde import SerdeError
from rosbags.typesys.store import Typestore

from ecg_common import messages
from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.records import Block, Form, ImpedanceBlock, Losses, Record, Site
from ecg_common.streams.decoding import SensorDecoder, SensorRows
from ecg_common.streams.fields import FieldColumns, ObjectColumns
from ecg_common.streams.layouts import Layout
from ecg_common.streams.notices import Notices
from ecg_common.streams.stamp_check import DecodedBatch, RecordBatch, StampCheck
from ecg_common.topics import SeriesTopic, Topic
from ecg_recording.bags.cdr import Columns, decode, is_flat
from ecg_recording.bags.definitions import declared_paths, store_for
from ecg_recording.bags.storage import BagTopic, MessageBatch

# Blocks are joined if no sample moves by more: four steps of a float at a Unix time.
JOIN_TOLERANCE_S = 1e-6
MAX_JOINED_S = 300.0  # a much longer block is taken for a broken one


class Decoded(DecodedBatch, Protocol):
    """The readable messages of a batch."""

    readable: Bools  # for each message of the batch


class TopicDecoder:
    """Reads one input from one of a bag's topics. A `UserError` says why it can't."""

    def __init__(
        self, topic: Topic[Any], found: BagTopic, check: StampCheck, named: Layout, notices: Notices
    ) -> None:
        self._topic = topic
        self._type_name = found.type_name
        self._check = check
        self._store = store_for(found.type_name, found.definition)
        self._sensor = None
        if isinstance(topic, SeriesTopic):
            paths = declared_paths(self._store, found.type_name)
            self._sensor = SensorDecoder(topic, paths, named, notices)

    def decode(self, batch: MessageBatch) -> Decoded:
        """The batch's messages, less those that can't be read."""
        if self._sensor:
            return self._readings(self._sensor, batch)
        if issubclass(self._topic.record, Block):
            columns = decode(self._type_name, batch)
            if columns.fields:
                return _Blocks(self._topic.record, columns, self._check)
            return _Records([], columns.readable)
        readable, objects = _objects(self._store, self._type_name, batch)
        records = [self._check.usable(messages.read_own(self._topic.record, o)) for o in objects]
        readable[readable] = [record is not None for record in records]
        return _Records([record for record in records if record is not None], readable)

    def _readings(self, sensor: SensorDecoder, batch: MessageBatch) -> Decoded:
        fields: FieldColumns
        if is_flat(self._type_name, self._store):
            fields = columns = decode(self._type_name, batch, self._store)
            readable = columns.readable
        else:
            readable, objects = _objects(self._store, self._type_name, batch)
            fields = ObjectColumns(objects)
        if not readable.any():
            return _Records([], readable)
        return _Readings(sensor.decode(fields), readable)


def decode_topic(topic: Topic[Any], type_name: str, batch: MessageBatch) -> Decoded:
    """For a standard type or one of ours, with the stamps as they are."""
    notices = Notices()
    check = StampCheck(topic, notices, retime=False)
    return TopicDecoder(topic, BagTopic(topic.name, type_name, 0), check, {}, notices).decode(batch)


def _objects(store: Typestore, type_name: str, batch: MessageBatch) -> tuple[Bools, list[Any]]:
    readable = np.zeros(len(batch.keys), bool)
    objects = []
    for index in range(len(batch.keys)):
        with suppress(SerdeError, ValueError, IndexError, AssertionError, struct.error):
            objects.append(store.deserialize_cdr(batch.payload(index), type_name))
            readable[index] = True
    return readable, objects


def _seconds(columns: Columns, name: str) -> Floats:
    return columns.numbers(f"{name}.sec") + columns.numbers(f"{name}.nanosec") / 1e9


class _Records(RecordBatch):
    def __init__(self, records: list[Record], readable: Bools) -> None:
        super().__init__(records)
        self.readable = readable


class _Readings(SensorRows):
    def __init__(self, rows: SensorRows, readable: Bools) -> None:
        super().__init__(rows.topic, rows.stamps_s, rows.columns, rows.stamped)
        self.readable = readable


class _Blocks:
    """Joins blocks that lie on one straight line of time, as few big ones cost far less."""

    stamped = True

    def __init__(self, kind: type[Block], columns: Columns, check: StampCheck) -> None:
        self.readable = columns.readable
        self.stamps_s = _seconds(columns, "header.stamp")
        steps = np.maximum(columns.counts("samples") - 1, 0)
        period_s = columns.numbers("sample_period_s")
        self.lengths_s: Floats = steps * np.where(np.isfinite(period_s), period_s, 0.0)
        self._kind = kind
        self._columns = columns
        self._check = check
        self._arrivals_s = _seconds(columns, "arrival")
        self._beside_samples = ("flags", "second") if kind is ImpedanceBlock else ("flags",)
        sequences = ("samples", "unit", *self._beside_samples)
        self._edges = {name: np.cumsum(np.append(0, columns.counts(name))) for name in sequences}

    def records(self, start: int, stop: int) -> list[Record]:
        breaks = np.flatnonzero(~self._follows_on(slice(start, stop))) + start + 1
        blocks = (
            self._check.usable(self._block(*ends))
            for first, end in pairwise([start, *breaks.tolist(), stop])
            for ends in self._straight(first, end)
        )
        return [block for block in blocks if block is not None]

    def _follows_on(self, part: slice) -> Bools:
        fields, counts = self._columns.fields, self._columns.counts("samples")[part]
        stamps_s = self.stamps_s[part]
        expected_s = stamps_s + counts * fields["sample_period_s"][part]
        follows: Bools = np.abs(stamps_s[1:] - expected_s[:-1]) < JOIN_TOLERANCE_S
        follows &= np.diff(fields["first_index"][part].astype(np.int64)) == counts[:-1]
        follows &= np.diff(stamps_s // MAX_JOINED_S) == 0
        for name in ("stream_id", "sample_period_s", "nominal_rate_hz", "site", "losses", "form"):
            if name in fields:
                follows &= fields[name][part][1:] == fields[name][part][:-1]
        for name in self._beside_samples:
            lengths = self._columns.counts(name)[part]
            whole, absent = lengths == counts, lengths == 0
            follows &= (whole[1:] & whole[:-1]) | (absent[1:] & absent[:-1])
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
