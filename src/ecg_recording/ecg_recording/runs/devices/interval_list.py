"""Bare lists of beat intervals: Elite HRV's exports, and lists with many on each line."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ecg_common.errors import UserError
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.devices.dates import note_start
from ecg_recording.runs.names import INTERVAL, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import Progress, Source
from ecg_recording.runs.table import beats
from ecg_recording.runs.table.text import whole_text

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
    low_s, high_s = beats.USUAL_INTERVAL_S
    shares = [((values >= low_s * n) & (values <= high_s * n)).sum() for n in (1, 1000)]
    if max(shares) <= MIN_USUAL_SHARE * len(values):
        return False
    width = max(map(len, lines))
    if _ELITE_HRV_NAME.search(file_stem) and width == 1:
        return bool(shares[1])
    is_named = body != text or beats.names_intervals(file_stem)
    is_ragged = len({len(line) for line in lines if line}) > 1
    if len(lines) == 1:
        return width >= MIN_ON_ONE_LINE or (is_named and width > 1)
    # Columns of equal length might be a table, with something else beside the intervals.
    return is_named and (width >= MIN_ON_ONE_LINE or (is_ragged and bool(shares[1])))


def read_interval_list(source: Source, options: RunOptions, progress: Progress) -> None:
    text = _NAME_FIRST.sub("", whole_text(source.path, MAX_BYTES))
    lines = [_cells(line) for line in text.split("\n")]
    is_column = max(map(len, lines)) == 1
    if is_column and (options.rate_hz or options.columns.keys() - {INTERVAL}):
        from ecg_recording.runs.table.reader import read_table

        read_table(source, options, progress)  # the user knows better than the file's name
        return
    if options.rate_hz:
        raise UserError("has many values on a line; a table needs a row for each sample")
    cells = [cell for line in lines for cell in line]
    if is_column:
        source.format_name = "Elite HRV"
        note_start(source, source.path.stem)
    else:
        source.warn(f"took its {len(cells)} numbers as beat intervals, line by line")
    add_listed(source, cells, "ms" if is_column else "")


def add_listed(source: Source, cells: Sequence[str], unit: str) -> None:
    if len(cells) > beats.MAX_BEATS:
        raise UserError(f"holds over {beats.MAX_BEATS} beats, which is the limit")
    values = np.array([_value(cell) for cell in cells])
    if unreadable := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
        source.warn(f"couldn't read {len(unreadable)} values, the first {unreadable[0][:30]!r}")
    channel = Channel(0, Label("its list", unit))
    source.origins[INTERVAL], source.units[INTERVAL] = channel.name, unit
    beats.add_intervals(source, channel, values, None)


def _cells(line: str) -> list[str]:
    """A comma is a decimal mark only where something else parts the numbers, or in "0,812"."""
    line = line.strip(" \t[]\r")
    has_decimal_commas = re.search(r"\d,\d+[ \t;]+\d|^\d,\d+$", line)
    return re.findall(r"[^\s;]+" if has_decimal_commas else r"[^\s;,]+", line)


def _value(cell: str) -> float:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
