"""A run: the files of one drive, on one clock."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, cast

import numpy as np

from ecg_common.records import Record, RunInfo
from ecg_common.slicing import cut, shifted
from ecg_common.topics import EVENTS, JOURNAL, KSS, REACTIONS, RUN_INFO, Item, Topic
from ecg_recording.journal.entries import CORRECTION_S
from ecg_recording.journal.ratings import replaced_ratings
from ecg_recording.runs.clocks import MAX_APART_S, RunClock
from ecg_recording.runs.source import Lap, LeftOut, RecordStream, Source
from ecg_recording.runs.units import DAY_S

SLICE_S = 480.0  # well under MAX_GAP_S, since a stage may meet its end before its start
KEPT_BYTES = 10_000_000


class Run:
    """The input of one analysis. Stamps are on its own clock; users see them less `origin_s`."""

    def __init__(
        self, name: str, files: list[Source], clock: RunClock, left_out: Sequence[LeftOut] = ()
    ) -> None:
        self.name = name
        self.files = files  # all that were read
        self.sources = sources = [source for source in files if source.streams]
        self.left_out = list(left_out)
        self.clock = clock
        self.origin_s = clock.origin_s
        # A reaction test before or after the drive doesn't make the drive any longer.
        driven = [each for each in sources if each.streams.keys() != {REACTIONS}] or sources
        self.start_s = min(source.start_s for source in driven)
        self.end_s = max(source.end_s for source in driven)
        self.topics = {topic for source in sources for topic in source.streams}
        self.warnings = [f"{each.path.name}: {text}" for each in files for text in each.warnings]
        self.warnings += [
            f"left out {each.name}: {each.reason}" for each in left_out if each.may_be_signal
        ]
        self.laps = [
            Lap(lap.path, lap.start_s + source.shift_s, lap.end_s + source.shift_s)
            for source in sources
            for lap in source.laps
        ]
        self.run_info = cast(list[RunInfo], self._records(RUN_INFO))
        # A journal has named its corrections already.
        entered = [] if JOURNAL in self.topics else [*self._records(KSS), *self._records(EVENTS)]
        self._replaced = replaced_ratings(entered)
        if self._replaced:
            self.warnings.append(
                f"KSS ratings left out, as a correction followed within {CORRECTION_S:.0f} s: "
                f"{len(self._replaced)}"
            )

    @property
    def reference(self) -> "Run | None":
        """Another recorder's chest lead or list of beats, as a run of its own.

        Its clock may be off by any amount. If it is nowhere near this run's, it starts with it.
        """
        for file in self.files:
            if file.reference_streams:
                source = Source(file.path, streams=file.reference_streams)
                if abs(source.start_s - self.start_s) > MAX_APART_S:
                    source.shift_s = self.start_s - source.start_s
                return Run(file.path.name, [source], self.clock)
        return None

    @property
    def start_utc(self) -> str | None:
        """When the first sample was taken, if a file gives that in UTC or with its zone."""
        if self.clock.utc_zero_s is None:
            return None
        return f"{self._start(self.clock.utc_zero_s).isoformat(timespec='microseconds')}Z"

    @property
    def local_start(self) -> datetime | None:
        """What the driver's wall clock showed at the first sample, if a file tells. No zone."""
        return None if self.clock.local_zero_s is None else self._start(self.clock.local_zero_s)

    @property
    def start_time_of_day_s(self) -> float | None:
        """Seconds since midnight at the first sample: on the wall clock, or else in UTC."""
        zeros_s = (self.clock.local_zero_s, self.clock.day_zero_s, self.clock.utc_zero_s)
        return next(((zero + self.start_s) % DAY_S for zero in zeros_s if zero is not None), None)

    def _start(self, zero_s: float) -> datetime:
        return datetime(1970, 1, 1) + timedelta(seconds=zero_s + self.start_s)

    def share_done(self, items: list[Item]) -> float:
        """How far into the run a slice is, for a progress bar."""
        done_s: float = items[-1][1].last_s - self.start_s
        return min(max(done_s / max(self.end_s - self.start_s, 1.0), 0.0), 1.0)

    def slices(self, slice_s: float = SLICE_S) -> Iterator[list[Item]]:
        """The input topics in time order.

        Each slice ends at the same moment for every topic, wherever their messages lay in the
        file. So no stage finds an input late that wasn't.
        """
        # Once glibc has seen so large a block freed, it keeps the memory that each slice frees.
        # Asking the system for it again and again would cost a tenth of an analysis.
        np.empty(KEPT_BYTES, np.uint8)
        cursors = [
            _Cursor(topic, stream, source.shift_s)
            for source in self.sources
            for topic, stream in source.streams.items()
        ]
        while cursors := [cursor for cursor in cursors if cursor.position < _Cursor.END]:
            # Settings stamped long before the first sample go into the first sample's slice.
            periodic = [cursor for cursor in cursors if cursor.topic.rate_hz] or cursors
            epoch, start_s = min(cursor.position for cursor in periodic)
            end = (epoch, math.floor(start_s) + slice_s * (math.floor(start_s % 1 / slice_s) + 1))
            items = [item for cursor in cursors for item in cursor.take(end)]
            items = [item for item in items if item[0] is not KSS or item[1] not in self._replaced]
            if items:
                yield sorted(items, key=lambda item: item[1].time_s)

    def _records(self, topic: Topic[Any]) -> list[Record]:
        return [
            shifted(record, source.shift_s)
            for source in self.sources
            for _, record in source.streams.get(topic, ())
        ]


class _Cursor:
    END = (math.inf, math.inf)

    def __init__(self, topic: Topic[Any], stream: RecordStream, shift_s: float) -> None:
        self.topic = topic
        self._rest = ((epoch, shifted(record, shift_s)) for epoch, record in stream)
        self._head = next(self._rest, None)

    @property
    def position(self) -> tuple[float, float]:
        return (self._head[0], self._head[1].time_s) if self._head else self.END

    def take(self, end: tuple[float, float]) -> Iterator[Item]:
        while self._head and self.position < end:
            epoch, record = self._head
            record, rest = cut(record, end[1]) if epoch == end[0] else (record, None)
            self._head = (epoch, rest) if rest else next(self._rest, None)
            yield self.topic, record
