"""A table's lines as numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.source import Source
from ecg_recording.runs.table.cells import bare, number
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.splitting import ONE_COLUMN, SPACES
from ecg_recording.runs.table.text import Chunk

# Both judged.
MAX_BAD_SHARE = 0.2
ALWAYS_TOLERATED = 10  # lines, as a title or a footer may be most of a small table
Parse = Callable[[str], float]


@dataclass(frozen=True)
class Rows:
    lines: Ints  # each row's line in the file
    values: Floats  # a column for each one asked for; NaN for an empty cell
    blank: Bools  # the whole line is empty

    def __getitem__(self, which: Bools | slice) -> "Rows":
        return Rows(self.lines[which], self.values[which], self.blank[which])


class RowReader:
    """Reads some columns. What it can't read is counted and reported, never passed over."""

    def __init__(
        self,
        layout: TableLayout,
        columns: Sequence[int],
        decimal: str,
        parsers: Mapping[int, Parse],
    ) -> None:
        """`parsers` are for the columns that don't hold plain numbers."""
        self._layout = layout
        self._columns = list(columns)
        self._decimal = decimal
        self._parsers = parsers
        self._split = layout.splitter.split
        self._width = len(layout.labels)
        self._read = 0
        self._bad = 0
        self._first_bad = ""

    def read(self, chunk: Chunk) -> Rows:
        lines = np.arange(len(chunk.lines)) + chunk.first_line
        self._read += len(lines)
        if (values := self._at_once(chunk)) is not None:
            return Rows(lines, values, np.zeros(len(lines), bool))
        rows = self._one_by_one(lines, chunk.lines, list(map(self._split, chunk.lines)))
        if self._bad > max(MAX_BAD_SHARE * self._read, ALWAYS_TOLERATED):
            raise UserError(f"{self._bad} of {self._read} lines can't be read, {self._first_bad}")
        return rows

    def report(self, source: Source) -> None:
        if self._bad:
            source.warn(f"couldn't read {self._bad} of {self._read} lines, {self._first_bad}")

    def _at_once(self, chunk: Chunk) -> Floats | None:
        """The fast way, for lines that are all alike."""
        splitter, text, count = self._layout.splitter, chunk.text, len(chunk.lines)
        if self._parsers or splitter.stamped or splitter.keys or '"' in text or not text.strip():
            return None
        if self._decimal == ",":
            if "." in text or splitter.separator == ",":
                return None
            text = text.replace(",", ".")
        separator = None if splitter.separator in (SPACES, ONE_COLUMN) else splitter.separator
        cells = text.count(separator) + count if separator else len(text.split())
        if separator and text.endswith(separator):  # as some devices end every line
            cells -= text.count(f"{separator}\n") + 1 if cells > self._width * count else 0
        if cells != self._width * count:
            return None
        values = self._load(chunk.lines if text is chunk.text else text.split("\n"), separator)
        if values is None and separator:
            values = self._load(_fill_empty_cells(text, separator).split("\n"), separator)
        return values

    def _load(self, lines: list[str], separator: str | None) -> Floats | None:
        with suppress(ValueError, IndexError):
            values = np.loadtxt(lines, float, None, separator, usecols=self._columns, ndmin=2)
            return values if len(values) == len(lines) else None
        return None

    def _one_by_one(self, numbers: Ints, lines: list[str], rows: list[list[str]]) -> Rows:
        misshapen = np.zeros(len(rows), bool)
        for index in [index for index, row in enumerate(rows) if len(row) != self._width]:
            misshapen[index] = not self._fits(rows[index])
            rows[index] = [*rows[index], *[""] * self._width]
        parsed = [self._column(column, [row[column] for row in rows]) for column in self._columns]
        values = np.column_stack([column for column, _ in parsed])
        bad = misshapen | np.any([unreadable for _, unreadable in parsed], axis=0)
        values[misshapen] = np.nan
        blank = np.zeros(len(rows), bool)
        text = np.zeros(len(rows), bool)
        for index in np.flatnonzero(np.isnan(values).all(axis=1)).tolist():
            blank[index] = not lines[index].strip(" \t,;|")
            text[index] = bad[index] and not bare(lines[index])[:1].isdigit()
            bad[index] &= not lines[index].lstrip().startswith("#")
        if bad.any():
            first = int(np.argmax(bad))
            example = f"first line {numbers[first]}: {lines[first].strip()[:60]!r}"
            self._first_bad = self._first_bad or example
            self._bad += int(bad.sum())
        # A line of text isn't a sample, but a garbled number is one that was lost.
        return Rows(numbers[~text], values[~text], blank[~text])

    def _fits(self, row: list[str]) -> bool:
        """Empty cells at a row's end may be left off, where a separator shows which they are."""
        if self._layout.splitter.separator == SPACES:
            return not row or row == ["!"]
        return not any(cell.strip() for cell in row[self._width :])

    def _column(self, column: int, cells: list[str]) -> tuple[Floats, Bools]:
        unreadable = np.zeros(len(cells), bool)
        if column not in self._parsers:
            with suppress(ValueError):
                plain = cells
                if self._decimal == ",":  # a point then marks thousands, and takes the slow way
                    plain = [cell.replace(".", "x").replace(",", ".") for cell in cells]
                return np.array([float(cell or "nan") for cell in plain]), unreadable
        parse = self._parsers.get(column, partial(number, decimal=self._decimal))
        values = [math.nan] * len(cells)
        for index, cell in enumerate(cells):
            try:
                values[index] = parse(cell)
            except (ValueError, OverflowError):
                unreadable[index] = True
        return np.array(values), unreadable


def _fill_empty_cells(text: str, separator: str) -> str:
    text = f"\n{text}\n"
    for pair in (separator * 2, separator * 2, f"\n{separator}", f"{separator}\n"):
        if pair in text:
            text = text.replace(pair, f"{pair[0]}nan{pair[1]}")
    return text[1:-1]
