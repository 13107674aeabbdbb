"""MCAP files, read past any damage and up to wherever they were cut.

The mcap library makes an object of every message, which alone would take longer than the whole
analysis. Here one loop finds the records, and NumPy reads their fields.
"""

import io
import mmap
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import lz4.frame  # type: ignore[import-untyped]
import numpy as np
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Footer, Header, Schema, Statistics

from ecg_common.arrays import Ints
from ecg_common.errors import UserError
from ecg_recording.bags.storage import MAX_RECORD_BYTES, BagTopic, MessageBatch, Warn, gather

MAGIC = b"\x89MCAP0\r\n"
READ_BYTES = 4_000_000
_PREFIX = struct.Struct("<BQ")  # every record's opcode and length
_CHUNK = struct.Struct("<16xQII")  # size and checksum unpacked, and the compression name's length
_FOOTER_BYTES = 29
_MESSAGE = np.dtype(
    [("length", "<i8"), ("channel", "<u2"), ("sequence", "<u4"), ("log", "<i8"), ("sent", "<i8")]
)
_MESSAGE_FIELD_BYTES = _MESSAGE.itemsize - 8
_DAMAGE = (McapError, struct.error, ValueError, OverflowError, RuntimeError, zstandard.ZstdError)
_DEFINITIONS = (Opcode.HEADER, Opcode.SCHEMA, Opcode.CHANNEL, Opcode.STATISTICS)
# What may be the start of a schema, a channel, a message or a chunk that is shorter than 16 MB.
_LIKELY_RECORD = re.compile(rb"[\x03-\x06](?=...\x00{5})", re.DOTALL)
_CONVINCING_RECORDS = 4  # judged: so many in a row don't turn up by chance inside a message


class McapFile:
    """One data file of a bag. What is wrong with it goes to `warn`, and reading goes on.

    `profile`, `schemas` and `channels` are known once `topics` has been called.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        self.profile = "ros2"
        self.schemas: dict[int, Schema] = {}
        self.channels: dict[int, Channel] = {}
        self.is_damaged = False  # somewhere before its end
        self._path = path
        self._warn = warn
        self._counts: Mapping[int, int] | None = None
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise UserError("doesn't start as an MCAP file does")

    def topics(self) -> list[BagTopic]:
        """The ROS topics: from the file's summary, or else by reading all of it."""
        with suppress(OSError, *_DAMAGE):
            self._read_summary()
        counts = self._counts
        if counts is None or not counts.keys() <= self.channels.keys():
            counts = Counter[int]()
            for batch in self._messages():
                channels, numbers = np.unique(batch.keys, return_counts=True)
                counts.update(dict(zip(channels.tolist(), numbers.tolist(), strict=True)))
        topics = []
        for key, channel in self.channels.items():
            schema = self.schemas.get(channel.schema_id)
            type_name = schema.name if schema else ""
            definition = schema.data.decode(errors="replace") if schema else ""
            if channel.message_encoding == "cdr":
                topics.append(BagTopic(channel.topic, type_name, counts.get(key, 0), definition))
        return topics

    def records(self) -> Iterator[tuple[int, bytes]]:
        """The opcode and content of each record that can be read, with the chunks unpacked."""
        with self._path.open("rb") as file:
            for content, starts in self._plain_records(file):
                self._take_definitions(content, starts)
                for start in starts.tolist():
                    opcode, length = _PREFIX.unpack_from(content, start)
                    yield opcode, content[start + _PREFIX.size : start + _PREFIX.size + length]

    def batches(self, keys: Mapping[str, int]) -> Iterator[MessageBatch]:
        """The messages of the named topics, each with the key that `keys` gives its topic."""
        by_channel = np.full(1 << 16, -1)
        for batch in self._messages():
            for number, channel in self.channels.items():
                by_channel[number] = keys.get(channel.topic, -1)
            batch.keys[:] = by_channel[batch.keys]
            yield batch.select(batch.keys >= 0)

    def _read_summary(self) -> None:
        with self._path.open("rb") as file:
            end = file.seek(-_FOOTER_BYTES - len(MAGIC), io.SEEK_END)
            tail = file.read()
            if tail[0] == Opcode.FOOTER and tail.endswith(MAGIC):
                start = Footer.read(ReadDataStream(io.BytesIO(tail[_PREFIX.size :]))).summary_start
                if start and 0 < end - start < MAX_RECORD_BYTES:
                    file.seek(start)
                    summary = file.read(end - start)
                    self._take_definitions(summary, _find_records(summary)[0])

    def _messages(self) -> Iterator[MessageBatch]:
        """Keyed by channel, with small chunks joined so that batches are worth their overhead."""
        size = self._path.stat().st_size
        waiting: list[tuple[bytes, Ints]] = []
        waiting_bytes = 0
        with self._path.open("rb") as file:
            for content, starts in self._plain_records(file):
                self._take_definitions(content, starts)
                waiting.append((content, starts + waiting_bytes))
                waiting_bytes += len(content)
                if waiting_bytes >= READ_BYTES / 2:
                    yield from _batch(waiting, file.tell() / size)
                    waiting, waiting_bytes = [], 0
        yield from _batch(waiting, 1.0)

    def _plain_records(self, file: BinaryIO) -> Iterator[tuple[bytes, Ints]]:
        """Bytes, and where the records in them start, with the chunks unpacked in their place."""
        size = self._path.stat().st_size
        position, wanted = len(MAGIC), READ_BYTES
        skipped: list[range] = []
        while True:
            file.seek(position)
            content = file.read(wanted)
            starts, end = _find_records(content)
            opcodes = np.frombuffer(content, np.uint8)[starts]
            if len(ends := np.flatnonzero(np.isin(opcodes, (Opcode.DATA_END, Opcode.FOOTER)))):
                yield from self._unpacked(content, starts[: ends[0]])
                break

            position, wanted = position + end, READ_BYTES
            file.seek(position)
            opcode, length = _PREFIX.unpack(file.read(_PREFIX.size).ljust(_PREFIX.size, b"\0"))
            is_cut_chunk = opcode == Opcode.CHUNK and length <= MAX_RECORD_BYTES
            if opcode and length <= min(size - position - _PREFIX.size, MAX_RECORD_BYTES):
                yield from self._unpacked(content, starts)
                wanted += length
            elif not is_cut_chunk and (resumed := _record_after(file, position)):
                # The damage may have begun inside the last message.
                is_suspect = len(starts) and opcodes[-1] == Opcode.MESSAGE
                yield from self._unpacked(content, starts[:-1] if is_suspect else starts)
                skipped.append(range(position, resumed))
                position = resumed
            else:
                yield from self._unpacked(content, starts)
                if is_cut_chunk:
                    yield from _cut_chunk(file, position)
                self._warn("was cut short, as by a power cut: read up to there")
                break
        if skipped:
            self.is_damaged = True
            self._warn(
                f"is damaged {100 * skipped[0].start / size:.0f} % of the way in: left out"
                f" {sum(map(len, skipped))} bytes in all, and read on"
            )

    def _unpacked(self, content: bytes, starts: Ints) -> Iterator[tuple[bytes, Ints]]:
        done = 0
        for at in np.flatnonzero(np.frombuffer(content, np.uint8)[starts] == Opcode.CHUNK).tolist():
            yield _part(content, starts[done:at], int(starts[at]))
            done = at + 1
            try:
                records = _unpack_chunk(content, int(starts[at]), whole=True)
            except _DAMAGE:
                self.is_damaged = True
                self._warn("has damaged chunks, whose messages are lost")
            else:
                yield records, _find_records(records)[0]
        yield _part(content, starts[done:], len(content))

    def _take_definitions(self, content: bytes, starts: Ints) -> None:
        opcodes = np.frombuffer(content, np.uint8)[starts]
        for start in starts[opcodes != Opcode.MESSAGE].tolist():
            opcode, length = _PREFIX.unpack_from(content, start)
            if opcode in _DEFINITIONS:
                start += _PREFIX.size
                with suppress(*_DAMAGE):
                    self._define(
                        opcode, ReadDataStream(io.BytesIO(content[start : start + length]))
                    )

    def _define(self, opcode: int, stream: ReadDataStream) -> None:
        if opcode == Opcode.HEADER:
            self.profile = Header.read(stream).profile
        elif opcode == Opcode.SCHEMA:
            schema = Schema.read(stream)
            self.schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(stream)
            self.channels[channel.id] = channel
        else:
            self._counts = Statistics.read(stream).channel_message_counts or None


def _find_records(content: bytes) -> tuple[Ints, int]:
    """Where each whole record starts, and where the last one ends."""
    starts: list[int] = []
    add, unpack, size = starts.append, _PREFIX.unpack_from, len(content)
    at = 0
    with suppress(struct.error):
        while True:
            opcode, length = unpack(content, at)
            end = at + length + 9
            if end > size or not opcode:  # a power cut may leave zeros
                break
            add(at)
            at = end
    return np.array(starts, np.int64), at


def _record_after(file: BinaryIO, position: int) -> int | None:
    """Where whole records begin again after damage, if they do."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        while likely := _LIKELY_RECORD.search(content, position + 1):
            position = likely.start()
            if _begins_records(content, position):
                return position
    return None


def _begins_records(content: mmap.mmap, position: int) -> bool:
    for _ in range(_CONVINCING_RECORDS):
        if position + _PREFIX.size > len(content):
            return False
        opcode, length = _PREFIX.unpack_from(content, position)
        if not Opcode.HEADER <= opcode <= Opcode.DATA_END or not length:
            return False
        position += _PREFIX.size + length
    return position <= len(content)


def _cut_chunk(file: BinaryIO, position: int) -> Iterator[tuple[bytes, Ints]]:
    """What can be unpacked of a chunk inside which the file ends."""
    file.seek(position)
    with suppress(*_DAMAGE):
        records = _unpack_chunk(file.read(), 0, whole=False)
        yield records, _find_records(records)[0]


def _part(content: bytes, starts: Ints, end: int) -> tuple[bytes, Ints]:
    first = int(starts[0]) if len(starts) else end
    return content[first:end], starts - first


def _unpack_chunk(content: bytes, start: int, whole: bool) -> bytes:
    at = start + _PREFIX.size
    size, checksum, name_length = _CHUNK.unpack_from(content, at)
    at += _CHUNK.size
    name, at = content[at : at + name_length], at + name_length
    packed = content[at + 8 : at + 8 + struct.unpack_from("<Q", content, at)[0]]
    if size > MAX_RECORD_BYTES or name not in (b"", b"zstd", b"lz4"):
        raise ValueError("not a chunk")
    records = packed
    if name == b"zstd":
        records = zstandard.ZstdDecompressor().stream_reader(packed).read(size)
    elif name == b"lz4":
        records = lz4.frame.LZ4FrameDecompressor().decompress(packed, size)
    if whole and len(records) != size:
        raise ValueError("not the size that was written")
    if whole and checksum and checksum != zlib.crc32(records):  # a writer may leave it at 0
        raise ValueError("not what was written")
    return records


def _batch(parts: list[tuple[bytes, Ints]], share: float) -> Iterator[MessageBatch]:
    buffer = np.frombuffer(b"".join(content for content, _ in parts), np.uint8)
    starts = np.concatenate([np.empty(0, np.int64), *(starts for _, starts in parts)])
    starts = starts[(buffer[starts] == Opcode.MESSAGE) & (starts + _MESSAGE.itemsize < len(buffer))]
    if len(starts):
        fields = gather(buffer, starts + 1, _MESSAGE)
        lengths = np.maximum(fields["length"] - _MESSAGE_FIELD_BYTES, 0)
        channels = fields["channel"].astype(np.int64)
        yield MessageBatch(
            buffer, channels, fields["log"], starts + 1 + _MESSAGE.itemsize, lengths, share
        )
