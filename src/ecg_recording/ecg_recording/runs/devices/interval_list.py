"""Bare lists of beat intervals: Elite HRV's exports, and lists with many on each line."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ecg_common.errors import UserError
from ecg_common.text import read_text
from ecg_recording.runs.columns import InputFile, Label, Start, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.names import hinted_signals
from ecg_recording.runs.signals import INTERVAL, SIGNALS, USUAL_INTERVAL_S, is_padding

MAX_BYTES = 20_000_000
# Judged: no table has this many columns that all look like intervals.
MIN_ON_ONE_LINE = 10
MIN_USUAL_SHARE = 0.9
_ELITE_HRV_NAME = re.compile(r"\d{4}-\d\d-\d\d[ _]\d\d-\d\d-\d\d")
_NAME_FIRST = re.compile(r"(?i)\A\W*(?:rri?|ibi|nni?)\b[^\d\n]{0,30}")
_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d+)?")


def is_interval_list(text: str, file_stem: str) -> bool:
    """Whether a file that starts so is such a list. A plain column is left to the table reader."""
    body = _NAME_FIRST.sub("", text)
    if not re.fullmatch(r"[\d\s.,;\[\]]+", body):
        return False
    lines = [_cells(line) for line in body.strip().split("\n")[:500]]
    values = np.array([_value(cell) for line in lines for cell in line])
    padding = is_padding(values)
    values = values[~padding]
    low_s, high_s = USUAL_INTERVAL_S
    shares = [((values >= low_s * n) & (values <= high_s * n)).sum() for n in (1, 1000)]
    if max(shares) <= MIN_USUAL_SHARE * len(values):
        return False
    width = max(map(len, lines))
    if _ELITE_HRV_NAME.search(file_stem) and width == 1:
        return bool(shares[1])
    is_named = body != text or INTERVAL in hinted_signals(file_stem)
    is_ragged = len({len(line) for line in lines if line}) > 1
    if len(lines) == 1:
        return width >= MIN_ON_ONE_LINE or (is_named and width > 1)
    # Columns of equal length might be a table, with something else beside the intervals.
    is_padded = width > 1 and bool(padding.any())
    return is_named and (width >= MIN_ON_ONE_LINE or is_padded or (is_ragged and bool(shares[1])))


def read_interval_list(file: InputFile) -> Table:
    """Read every number of the file as an interval."""
    text = _NAME_FIRST.sub("", read_text(file.path, MAX_BYTES).rstrip("\0\x1a"))
    lines, options = [_cells(line) for line in text.split("\n")], file.options
    is_column = max(map(len, lines)) == 1
    has_rate = options.rate_hz and "rate_hz" not in options.shared
    other_columns = (options.columns.keys() & SIGNALS.keys()) - options.shared - {INTERVAL}
    if is_column and (has_rate or other_columns):
        from ecg_recording.runs.table.reader import read_table  # pandas is slow to import

        return read_table(file)  # the user knows better than the file's name
    if has_rate:
        raise UserError("has many values on a line; a table needs a row for each sample")
    cells = [cell for line in lines for cell in line]
    if is_column:
        return interval_table(file, cells, "ms", start_in(file.path.stem))
    file.warn(f"took its {len(cells)} numbers as beat intervals, line by line")
    return interval_table(file, cells, "", None)


def interval_table(file: InputFile, cells: Sequence[str], unit: str, start: Start | None) -> Table:
    """One column of intervals, from their texts."""
    if unreadable := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
        file.warn(f"couldn't read {len(unreadable)} values, the first {unreadable[0][:30]!r}")
    values = np.array([_value(cell) for cell in cells])
    return Table.of({Label("its list", unit, INTERVAL): values}, start)


def _cells(line: str) -> list[str]:
    """A comma is a decimal mark only where something else parts the numbers, or in "0,812"."""
    line = line.strip(" \t[]\r")
    has_decimal_commas = re.search(r"\d,\d+[ \t;]+\d|^\d,\d+$", line)
    return re.findall(r"[^\s;]+" if has_decimal_commas else r"[^\s;,]+", line)


def _value(cell: str) -> float:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
