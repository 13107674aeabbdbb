"""Rows with several beat intervals, since a strap sends all those of the last second at once."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.names import TIME
from ecg_recording.runs.table.cells import bare
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.rows import Parse, RowReader, Rows
from ecg_recording.runs.table.text import Chunk

_MS = r"(?:[2-9]\d\d|[12]\d{3})"
_COMMA_LIST = re.compile(rf"{_MS}(?:,{_MS})+")
_THOUSANDS = re.compile(r"\d\s\d{3}(?:[.,]\d+)?")
_FURTHER_NAME = re.compile(r"(?i)(?:rri?|ibi|rr.?interval)[ _-]?[2-9](?:\W.*|_ms)?")


def without_lists(cells: list[str]) -> list[str]:
    """The cells that hold one number, and so can show the decimal mark."""
    commas = _has_comma_lists(cells)
    return [cell for cell in cells if len(_listed(cell, commas)) == 1]


class IntervalRowReader(RowReader):
    """Gives each interval a row of its own, with the time of the row that it came on."""

    def __init__(
        self,
        layout: TableLayout,
        columns: Sequence[int],
        decimal: str,
        parsers: Mapping[int, Parse],
        channel: Channel,
    ) -> None:
        super().__init__(layout, columns, decimal, parsers)
        labels = list(enumerate(layout.labels))
        self._index = channel.index
        self._commas = _has_comma_lists(layout.column(channel.index))
        self._further = [n for n, label in labels if _FURTHER_NAME.fullmatch(label.text)]
        self._further = [n for n in self._further if n not in columns]
        others = [n for n in columns if n != channel.index]
        is_time = [n for n in others if (layout.labels[n].meaning() or (TIME,))[0] == TIME]
        self._given_once = set(others) - set(is_time)

    def _at_once(self, chunk: Chunk) -> Floats | None:
        return None if self._further or self._commas else super()._at_once(chunk)

    def _one_by_one(self, numbers: Ints, lines: list[str], rows: list[list[str]]) -> Rows:
        expanded = [self._expanded(row) for row in rows]
        origins = np.repeat(np.arange(len(rows)), list(map(len, expanded)))
        flat = [row for group in expanded for row in group]
        return super()._one_by_one(numbers[origins], [lines[n] for n in origins], flat)

    def _expanded(self, row: list[str]) -> list[list[str]]:
        if len(row) <= self._index:
            return [row]
        cells = [row[n] for n in (self._index, *self._further) if n < len(row)]
        # Cells past the header's end are intervals only in a table that has times.
        if max([self._index, *self._further]) == self._width - 1 and len(self._columns) > 1:
            cells, row = cells + row[self._width :], row[: self._width]
        first, *rest = [item for cell in cells for item in _listed(cell, self._commas)] or [""]
        spare = ["" if n in self._given_once else cell for n, cell in enumerate(row)]
        items = [(row, first), *((spare, item) for item in rest if item.strip("0."))]
        return [[*each[: self._index], item, *each[self._index + 1 :]] for each, item in items]


def _has_comma_lists(cells: Sequence[str]) -> bool:
    """In "810,791" the comma parts two intervals if it always may, and most cells have none."""
    with_comma = [cell for cell in cells if "," in cell]
    return 0 < len(with_comma) < len(cells) and all(map(_COMMA_LIST.fullmatch, with_comma))


def _listed(cell: str, commas: bool) -> list[str]:
    cell = bare(cell)
    if _THOUSANDS.fullmatch(cell) or not re.search(r"\d|\[\]", cell):
        return [cell] if cell else []
    separators = r"[\s;|/,]+" if commas or cell[0] in "[(" else r",?[\s;|/]+"
    return [item for item in re.split(separators, cell.strip("[]()")) if item]
