"""What a reader makes of one file."""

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

from ecg_common.errors import UserError
from ecg_common.records import Record
from ecg_common.slicing import shifted
from ecg_common.topics import BEAT_TIMES, IMU, Topic
from ecg_recording.runs.names import ACCEL, BEAT, GYRO, INTERVAL

# Called now and then with the share of the work that is done.
Progress = Callable[[float], None]

IN_MEMORY_BYTES = 8_000_000
UNIX_TIMES_S = (9.5e8, 4.2e9)  # the years 2000 to 2103: a number between these is a date
_SIGNALS_OF: dict[Topic[Any], tuple[str, ...]] = {
    IMU: (*ACCEL, *GYRO),
    BEAT_TIMES: (BEAT, INTERVAL),
}


class NoSignalError(UserError):
    """The file holds nothing that we know. In a folder it is left out, with a warning."""


class ClockKind(Enum):
    RELATIVE = "relative times"
    UTC = "dates"
    TIME_OF_DAY = "times of day"


class Lap(NamedTuple):
    """One bag of a drive that was recorded in several."""

    path: Path
    start_s: float
    end_s: float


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
    path: Path
    clock: ClockKind = ClockKind.RELATIVE
    streams: dict[Topic[Any], RecordStream] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # signal: the file's name for it
    warnings: list[str] = field(default_factory=list)
    timed_by_rate: bool = False  # its times come from --rate
    shift_s: float = 0.0  # from the file's clock to the run's
    laps: list[Lap] = field(default_factory=list)  # if several bags were joined to make it
    format_name: str = ""
    units: dict[str, str] = field(default_factory=dict)  # signal: the unit that the file states
    unused: list[str] = field(default_factory=list)  # the file's other columns or channels
    zero_unix_s: float | None = None  # when a file with relative times says that its time 0 was
    local_time: bool = False  # its dates have no time zone

    def add(self, topic: Topic[Any], records: Sequence[Record], epoch: int = 0) -> None:
        if records:
            if topic not in self.streams:
                self.streams[topic] = RecordStream()
            self.streams[topic].add(records, epoch)

    def drop(self, topic: Topic[Any]) -> bool:
        """Leave a topic out. Returns whether the file had it."""
        for signal in _SIGNALS_OF.get(topic, ()):
            self.origins.pop(signal, None)
        return self.streams.pop(topic, None) is not None

    def move(self, by_s: float) -> None:
        """Put the records themselves on another clock."""
        if not by_s:
            return
        streams, self.streams = self.streams, {}
        for topic, stream in streams.items():
            for epoch, record in stream:
                self.add(topic, [shifted(record, by_s)], epoch)

    def starts_at(self, unix_s: float, local_time: bool) -> None:
        """Note when time 0 was. Devices whose clock was never set give dates long past."""
        if UNIX_TIMES_S[0] < unix_s < UNIX_TIMES_S[1]:
            self.zero_unix_s, self.local_time = unix_s, local_time

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    @property
    def names(self) -> tuple[str, ...]:
        """What an option may call the file."""
        return self.path.stem, self.path.name, str(self.path)

    @property
    def start_s(self) -> float:
        return min(stream.first for stream in self._timed())[1] + self.shift_s

    @property
    def end_s(self) -> float:
        return max(stream.last_s for stream in self._timed()) + self.shift_s

    def _timed(self) -> list[RecordStream]:
        """Settings and notes may be stamped long before the first sample."""
        periodic = [stream for topic, stream in self.streams.items() if topic.rate_hz]
        return periodic or list(self.streams.values())
