"""A run: the files of one drive, on one clock."""

import math
from collections.abc import Iterator
from datetime import datetime, timezone
from typing import Any, cast

from ecg_common.ratings import CORRECTION_S, replaced_ratings
from ecg_common.records import Record, RunInfo
from ecg_common.slicing import cut, shifted
from ecg_common.topics import EVENTS, KSS, RUN_INFO, Item, Topic
from ecg_recording.runs.source import Lap, RecordStream, Source

SLICE_S = 120.0


class Run:
    """Stamps are on the run's own clock. Users see them less `origin_s`."""

    def __init__(
        self, name: str, sources: list[Source], origin_s: float, origin_utc_s: float | None
    ) -> None:
        self.name = name
        self.sources = sources
        self.origin_s = origin_s
        self.origin_utc_s = origin_utc_s  # the Unix time of what users see as time 0
        self.start_s = min(source.start_s for source in sources)
        self.end_s = max(source.end_s for source in sources)
        self.topics = {topic for source in sources for topic in source.streams}
        self.warnings = [
            f"{source.path.name}: {text}" for source in sources for text in source.warnings
        ]
        self.laps = [
            Lap(lap.path, lap.start_s + source.shift_s, lap.end_s + source.shift_s)
            for source in sources
            for lap in source.laps
        ]
        self.run_info = cast(list[RunInfo], self._records(RUN_INFO))
        self._replaced = replaced_ratings([*self._records(KSS), *self._records(EVENTS)])
        if self._replaced:
            self.warnings.append(
                f"KSS ratings left out, as a correction followed within {CORRECTION_S:.0f} s: "
                f"{len(self._replaced)}"
            )

    @property
    def start_utc(self) -> str | None:
        """When the first sample was taken, if a file has dates."""
        if self.origin_utc_s is None:
            return None
        unix_s = self.origin_utc_s + (self.start_s - self.origin_s)
        moment = datetime.fromtimestamp(unix_s, timezone.utc)
        return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")

    def share_done(self, items: list[Item]) -> float:
        """How far into the run a slice is, for a progress bar."""
        done_s: float = items[-1][1].last_s - self.start_s
        return min(max(done_s / max(self.end_s - self.start_s, 1.0), 0.0), 1.0)

    def slices(self, slice_s: float = SLICE_S) -> Iterator[list[Item]]:
        """The input topics in time order.

        Each slice ends at the same moment for every topic, wherever their messages lay in the
        file. So no stage finds an input late that wasn't.
        """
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
