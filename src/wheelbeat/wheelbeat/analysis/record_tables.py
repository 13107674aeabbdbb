"""Records kept as tables: one for each topic, with a column for each field."""

import os
import struct
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from itertools import chain, count
from operator import attrgetter
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Floats
from ecg_common.records import Block, Record, Series
from ecg_common.topics import Item, Topic

IN_MEMORY_BYTES = 500_000  # for each table; a larger one moves to a temporary file
CHUNK_ROWS = 5000
TEXT_TYPES = (str, tuple[str, ...])

Column = NDArray[Any]

_type_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def field_types(record_type: type[Record]) -> dict[str, Any]:
    """The type of each field that fits in a cell: a number, a flag, a constant or text."""
    return {
        name: kind
        for name, kind in _type_hints(record_type).items()
        if kind in (float, int, bool, *TEXT_TYPES) or type(kind) is type(IntEnum)
    }


class RecordTable(Mapping[str, Column]):
    """One topic's records. `table["field"]` is that field of each record, in order of time.

    Numbers, flags and constants come as floats, and text as Python objects. Times are stamps on
    the run's own clock. Only the columns that have been asked for are held in memory.
    """

    def __init__(self, record_type: type[Record]) -> None:
        self.record_type = record_type
        self.types = field_types(record_type)
        self.row_count = 0
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        # A text is stored as its number in here.
        self._text_numbers: dict[object, int] = defaultdict(count().__next__)
        self._columns: dict[str, Column] = {}

    def add(self, records: Sequence[Record]) -> None:
        """Append a row for each record."""
        if not records:
            return
        width = len(self.types)
        cells = list(chain.from_iterable(map(attrgetter(*self.types), records)))
        for place, kind in enumerate(self.types.values()):
            if kind in TEXT_TYPES:
                cells[place::width] = map(self._text_numbers.__getitem__, cells[place::width])
        packed = struct.pack(f"{len(cells)}d", *cells)  # twice as fast as NumPy
        self.add_rows(np.frombuffer(packed).reshape(-1, width))

    def add_rows(self, rows: Floats) -> None:
        """Append rows of numbers, whose columns are the record's fields in order."""
        self._file.seek(0, os.SEEK_END)
        self._file.write(rows.tobytes())
        self.row_count += len(rows)
        self._columns.clear()

    def chunks(self, only: str = "") -> Iterator[dict[str, Column]]:
        """The columns, or `only` one, a few thousand rows at a time. An empty table gives one."""
        texts = np.empty(len(self._text_numbers), object)
        for text, number in self._text_numbers.items():
            texts[number] = text
        chunk_bytes = 8 * len(self.types) * CHUNK_ROWS
        for number, _ in enumerate(range(0, max(self.row_count, 1), CHUNK_ROWS)):
            self._file.seek(number * chunk_bytes)
            rows = np.frombuffer(self._file.read(chunk_bytes)).reshape(-1, len(self.types))
            yield {
                name: texts[values.astype(int)] if kind in TEXT_TYPES else values
                for (name, kind), values in zip(self.types.items(), rows.T, strict=True)
                if only in ("", name)
            }

    def as_added(self, name: str) -> Column:
        """A column in the order of arrival, which is that of time unless the clock was set back."""
        return np.concatenate([chunk[name].copy() for chunk in self.chunks(name)])

    def records(self) -> Iterator[Any]:
        """The records again, as added. A field that has no column gets its default."""
        for chunk in self.chunks():
            fields = [map(kind, chunk[name].tolist()) for name, kind in self.types.items()]
            for values in zip(*fields, strict=True):
                yield self.record_type(**dict(zip(self.types, values, strict=True)))

    def __getitem__(self, name: str) -> Column:
        if name not in self._columns:
            in_time_order = np.argsort(self.as_added("time_s"), kind="stable")
            self._columns[name] = self.as_added(name)[in_time_order]
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.types)

    def __len__(self) -> int:
        return len(self.types)


class TopicTables(dict[Topic[Any], RecordTable]):
    """A `RecordTable` for every topic. It is empty if no record came."""

    def __missing__(self, topic: Topic[Any]) -> RecordTable:
        return self.setdefault(topic, RecordTable(topic.record))

    def add(self, items: Iterable[Item]) -> None:
        """Append each record to its topic's table. Waveforms and sensor readings aren't kept."""
        records: dict[Topic[Any], list[Record]] = defaultdict(list)
        for topic, record in items:
            records[topic].append(record)
        for topic, own in records.items():
            if not issubclass(topic.record, Block | Series):
                self[topic].add(own)
