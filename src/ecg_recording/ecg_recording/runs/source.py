"""One file of a run, once it has been read: its records, its clock and what became of its parts."""

import math
import os
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.records import Record
from ecg_common.slicing import shifted
from ecg_common.topics import Topic
from ecg_recording.runs.columns import UTC, Zone

IN_MEMORY_BYTES = 8_000_000
UNIX_TIMES_S = (9.5e8, 4.2e9)  # the years 2000 to 2103: a number between these is a date


def is_date(seconds: float) -> bool:
    """Whether a time can count from 1970. A clock that was never set gives a date long past."""
    return bool(UNIX_TIMES_S[0] < seconds < UNIX_TIMES_S[1])


class ClockKind(Enum):
    """What a file's times count from."""

    RELATIVE = "relative times"
    DATES = "dates"
    TIME_OF_DAY = "times of day"
    UNCLEAR = "times such as 09:30"  # taken as hours and minutes, if another file bears that out


class Lap(NamedTuple):
    """One bag of a drive that was recorded in several."""

    path: Path
    start_s: float
    end_s: float


class LeftOut(NamedTuple):
    """A file or a subfolder of a run's folder that isn't read."""

    name: str
    reason: str
    may_be_signal: bool = True  # so it is worth a warning
    may_be_heart: bool = False
    files: int | None = None  # in a subfolder


@dataclass(eq=False)
class Part:
    """A column or a topic of a file, and what became of it."""

    name: str  # the file's own for it
    count: int = 0  # of values or messages
    signal: str = ""  # what it is used as; empty if it is left out
    topic: Topic[Any] | None = None  # the input that it fills, or was meant to
    suggests: str = ""  # a signal that it may hold, to judge by its name, though it isn't used
    unit: str = ""  # as the file states it
    reasons: list[str] = field(default_factory=list)  # why it is left out, or how it was changed


class RecordStream:
    """One topic's records, parked in a temporary file once they are many.

    So a file is parsed once, every fault in it is known before the analysis starts, and memory
    doesn't grow with the run. The epoch counts the times that the clock has been set back.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0
        self.first = (0, math.nan)  # epoch and time
        self.last_s = -math.inf
        self.last_epoch = 0

    def add(self, records: Sequence[Record], epoch: int) -> None:
        """Append records that are in time order."""
        if not self._size:
            self.first = (epoch, records[0].time_s)
        self.last_s = max(self.last_s, records[-1].last_s)
        self.last_epoch = max(self.last_epoch, epoch)
        self._file.seek(0, os.SEEK_END)
        pickle.dump((epoch, records), self._file, pickle.HIGHEST_PROTOCOL)
        self._size = self._file.tell()

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        position = 0
        while position < self._size:
            self._file.seek(position)
            epoch, records = pickle.load(self._file)  # only ever what `add` wrote
            position = self._file.tell()
            for record in records:
                yield epoch, record


@dataclass(eq=False)
class Source:
    """The records of one file or bag, on its own clock."""

    path: Path
    format_name: str = ""
    streams: dict[Topic[Any], RecordStream] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    clock: ClockKind = ClockKind.RELATIVE
    zone: Zone = UTC  # of its dates, its times of day or its stated start
    stated_zero_s: float | None = None  # for relative times: the date of time 0, since 1970
    timed_by_rate: bool = False  # its times come from --rate
    shift_s: float = 0.0  # from the file's clock to the run's
    laps: list[Lap] = field(default_factory=list)  # if several bags were joined to make it
    # Another recorder's lead or beats, to score the ECG against. They keep their own clock.
    reference_streams: dict[Topic[Any], RecordStream] = field(default_factory=dict)

    @property
    def origins(self) -> dict[str, str]:
        """The file's name for each signal that it gives."""
        return {part.signal: part.name for part in self.parts if part.signal}

    def add(self, topic: Topic[Any], records: Sequence[Record], epoch: int = 0) -> None:
        """Append records of one topic, which are in time order."""
        if records:
            if topic not in self.streams:
                self.streams[topic] = RecordStream()
            self.streams[topic].add(records, epoch)

    def warn(self, text: str, about: Topic[Any] | str | None = None) -> None:
        """Tell the user of a change to the file, or to one topic or signal of it."""
        if text not in self.warnings:
            self.warnings.append(text)
            for part in self.parts:
                if part.signal and about is not None and about in (part.signal, part.topic):
                    part.reasons.append(text)

    def leave_out(self, topic: Topic[Any], reason: str) -> None:
        """Drop a topic's records, and warn of that."""
        self.warn(reason, topic)
        self.streams.pop(topic, None)
        for part in self.parts:
            if part.topic is topic:
                part.signal = ""

    def move(self, by_s: float) -> None:
        """Put the records themselves on another clock."""
        if by_s:
            self.retime(lambda time_s: by_s)

    def retime(self, shift_s: Callable[[float], float]) -> None:
        """Shift each record by an amount that depends on its time."""
        streams, self.streams = self.streams, {}
        for topic, stream in streams.items():
            for epoch, record in stream:
                self.add(topic, [shifted(record, shift_s(record.time_s))], epoch)

    @property
    def names(self) -> tuple[str, ...]:
        """What an option may call the file."""
        return self.path.stem, self.path.name, str(self.path)

    @property
    def start_s(self) -> float:
        """When its first signal starts, on the run's clock."""
        return min(stream.first for stream in self._timed())[1] + self.shift_s

    @property
    def end_s(self) -> float:
        """When its last signal ends, on the run's clock."""
        return max(stream.last_s for stream in self._timed()) + self.shift_s

    def _timed(self) -> list[RecordStream]:
        """Settings and notes may be stamped long before the first sample."""
        periodic = [stream for topic, stream in self.streams.items() if topic.rate_hz]
        return periodic or list(self.streams.values())
