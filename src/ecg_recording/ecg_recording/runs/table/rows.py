"""A table's lines as numbers. pandas parses them, and what it can't is counted and reported."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.columns import Stretch
from ecg_recording.runs.signals import BEAT, FLAGS, INTERVAL, TIME
from ecg_recording.runs.table.cells import MISSING, bare, has_comma_lists, listed_numbers, number
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.lines import Chunk
from ecg_recording.runs.table.splitting import ONE_COLUMN, SPACES

# All judged.
MAX_BAD_SHARE = 0.2
ALWAYS_TOLERATED = 10  # lines, as a title or a footer may be most of a small table
SPACING_LINES = 4  # without times, more empty lines on end than this are missing samples
_APART = "\x1f"  # parts the cells of lines that were split already
_FURTHER_INTERVAL = re.compile(r"(?i)(?:rri?|ibi|rr.?interval)[ _-]?[2-9](?:\W.*|_ms)?")
Parse = Callable[[str], float]


class RowReader:
    """Reads some of a table's columns."""

    def __init__(
        self,
        layout: TableLayout,
        wanted: Mapping[str, int],
        decimal: str,
        parsers: Mapping[int, Parse],
        warn: Callable[[str], None],
    ) -> None:
        """`parsers` are for the columns that don't hold plain numbers."""
        self._layout, self._wanted, self._decimal = layout, wanted, decimal
        self._parsers, self._warn = parsers, warn
        self._width = len(layout.labels)
        self._further: list[int] = []  # the columns of a row's second interval, and so on
        self._has_comma_lists = False
        if INTERVAL in wanted:
            texts = enumerate(label.text for label in layout.labels)
            self._further = [n for n, text in texts if _FURTHER_INTERVAL.fullmatch(text)]
            self._further = [n for n in self._further if n not in wanted.values()]
            self._has_comma_lists = has_comma_lists(layout.column(wanted[INTERVAL]))
        self._read = 0
        self._bad = 0
        self._first_bad = ""

    def read(self, chunk: Chunk) -> Stretch:
        """The chunk's rows of data."""
        lines, places = chunk.lines, np.arange(len(chunk.lines))
        frame, bad = self._cells(*self._delimited(lines))
        if INTERVAL in self._wanted and self._may_hold_lists(frame, bad):
            rows = [self._an_interval_a_row(self._layout.splitter.split(line)) for line in lines]
            places = np.repeat(places, list(map(len, rows)))
            frame, bad = self._cells([_APART.join(row) for each in rows for row in each], _APART)
        values = {}
        for signal, index in self._wanted.items():
            values[signal], unreadable = self._numbers(index, frame[str(index)])
            bad |= unreadable
        blank, text = np.zeros((2, len(places)), bool)
        for row in np.flatnonzero(np.isnan(list(values.values())).all(axis=0)).tolist():
            line = lines[places[row]]
            blank[row] = not line.strip(' \t,;|"') and line != '""'  # pandas's lone empty cell
            # A line of text isn't a sample, but a garbled number is one that was lost.
            text[row] = bad[row] and not bare(line)[:1].isdigit()
            bad[row] &= not line.lstrip().startswith("#")
        self._count(chunk, places[bad])
        stretch = Stretch(values, places + chunk.first_line).rows(~text)
        return stretch.rows(~self._are_spacing(blank[~text]))

    def report(self) -> None:
        """Warn of the lines that couldn't be read."""
        if self._bad:
            self._warn(f"couldn't read {self._bad} of {self._read} lines, {self._first_bad}")

    def _delimited(self, lines: list[str]) -> tuple[list[str], str]:
        """The lines with nothing but a separator between their cells, and that separator."""
        splitter, text = self._layout.splitter, "".join(lines)
        may_hide_separators = '"' in text or "$" in text
        if splitter.stamped or splitter.keys or splitter.separator == SPACES or may_hide_separators:
            return [_APART.join(splitter.split(line)) for line in lines], _APART
        return lines, _APART if splitter.separator == ONE_COLUMN else splitter.separator

    def _cells(self, lines: list[str], separator: str) -> tuple[pd.DataFrame, Bools]:
        """The wanted columns, and which rows have the wrong number of cells. Those are emptied."""
        counts = np.array([line.count(separator) for line in lines]) + 1
        misshapen = counts > self._width
        if misshapen.any():  # some devices end every line with a separator
            lines = [line.rstrip(f"{separator} \t") for line in lines]
            misshapen = np.array([line.count(separator) for line in lines]) >= self._width
        if self._layout.splitter.separator == SPACES:  # nothing shows which cells are left off
            for row in np.flatnonzero(counts < self._width).tolist():
                misshapen[row] = lines[row] not in ("", "!")
        if misshapen.any():
            lines = ["" if is_bad else line for line, is_bad in zip(lines, misshapen, strict=True)]
        header = separator.join(map(str, range(self._width)))
        frame = pd.read_csv(
            io.StringIO("\n".join([header, *lines, ""])),
            sep=separator,
            usecols=sorted(set(self._wanted.values())),
            dtype={str(index): object for index in self._parsers},
            decimal=self._decimal,
            na_values=[*MISSING, "NaN"],
            keep_default_na=False,
            quoting=csv.QUOTE_NONE,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
        return frame, misshapen

    def _numbers(self, index: int, cells: "pd.Series[str]") -> tuple[Floats, Bools]:
        """A column's values, and which of its cells can't be read."""
        unreadable = np.zeros(len(cells), bool)
        if cells.dtype.kind in "fiub":
            return np.array(cells, float), unreadable
        parse = self._parsers.get(index, partial(number, decimal=self._decimal))
        values = [math.nan] * len(cells)
        for row, cell in enumerate(cells.tolist()):
            try:
                values[row] = parse(str(cell))
            except (ValueError, OverflowError):
                unreadable[row] = True
        return np.array(values), unreadable

    def _count(self, chunk: Chunk, bad: Ints) -> None:
        self._read += len(chunk.lines)
        self._bad += len(bad)
        if len(bad) and not self._first_bad:
            line = chunk.lines[bad[0]].strip()
            self._first_bad = f"first line {chunk.first_line + bad[0]}: {line[:60]!r}"
        if self._bad > max(MAX_BAD_SHARE * self._read, ALWAYS_TOLERATED):
            raise UserError(f"{self._bad} of {self._read} lines can't be read, {self._first_bad}")

    def _are_spacing(self, blank: Bools) -> Bools:
        """Which empty lines stand for nothing. Where rows are counted, a run of them is a gap."""
        if TIME in self._wanted or self._wanted.keys() <= {BEAT, INTERVAL, *FLAGS}:
            return blank
        spacing = blank.copy()
        edges = np.flatnonzero(np.diff(blank, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            spacing[start:stop] = stop - start <= SPACING_LINES or stop == len(blank)
        if 0 < spacing[: np.flatnonzero(~spacing).max(initial=0)].sum() < 0.4 * len(blank):
            self._warn("has single empty lines, which aren't counted as samples")
        return spacing

    def _may_hold_lists(self, frame: pd.DataFrame, misshapen: Bools) -> bool:
        is_text = frame[str(self._wanted[INTERVAL])].dtype.kind not in "fiu"
        return bool(self._further or self._has_comma_lists or is_text or misshapen.any())

    def _an_interval_a_row(self, row: list[str]) -> list[list[str]]:
        """A strap sends all the intervals of the last second at once. Each gets that row's time."""
        at = self._wanted[INTERVAL]
        if len(row) <= at:
            return [row]
        cells = [row[n] for n in (at, *self._further) if n < len(row)]
        # Cells past the header's end are intervals only in a table that has times.
        if max([at, *self._further]) == self._width - 1 and len(self._wanted) > 1:
            cells, row = cells + row[self._width :], row[: self._width]
        items = [item for cell in cells for item in listed_numbers(cell, self._has_comma_lists)]
        if not items and len(self._wanted) == 1 and bare(row[at]).startswith(("(", "[")):
            return []  # a message with no beat in it
        first, *rest = items or [""]
        repeated = [self._wanted.get(signal) for signal in (TIME, *FLAGS)]
        spare = [cell if n in repeated else "" for n, cell in enumerate(row)]
        pairs = [(row, first), *((spare, item) for item in rest if item.strip("0."))]
        return [[*each[:at], item, *each[at + 1 :]] for each, item in pairs]
