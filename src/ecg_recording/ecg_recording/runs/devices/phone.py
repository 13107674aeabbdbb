"""What phones' sensor apps share: a file for each sensor, and several for acceleration."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_common.errors import UserError
from ecg_common.text import read_text
from ecg_recording.runs.choice import Choice
from ecg_recording.runs.columns import (
    InputFile,
    NoSignalError,
    Stretch,
    Table,
    joined,
)
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.signals import ACCEL, TIME
from ecg_recording.runs.table.splitting import Splitter

MAX_METADATA_BYTES = 1_000_000


def sensor_of(path: Path) -> str:
    """The file's name in bare letters."""
    return re.sub(r"[\W\d_]", "", path.stem.lower())


def sibling(path: Path, sensors: Iterable[str]) -> Path | None:
    """The file beside this one for the first of these sensors, if it holds any rows."""
    files = {
        sensor_of(each): each
        for each in sorted(path.parent.iterdir())
        if each.suffix == path.suffix and each.is_file() and _has_rows(each)
    }
    return next((files[sensor] for sensor in sensors if sensor in files), None)


def give_way(path: Path, better: Iterable[str]) -> None:
    """Leave a file out if one beside it has the same sensor in a better form."""
    if other := sibling(path, better):
        raise NoSignalError(f"{other.name} is used in its place")


def with_gravity(file: InputFile, table: Table, gravity: Table) -> Table:
    """An accelerometer's table with gravity added back, which shows which way up the phone lay."""
    columns = Choice(gravity.labels, RunOptions()).channels
    stretches = list(gravity.read({signal: each.index for signal, each in columns.items()}))
    if not stretches or not columns.keys() >= {TIME, *ACCEL}:
        return table
    pull = joined(stretches).values
    file.warn("has no gravity in it: added that of the file beside it")

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        for stretch in table.read(wanted):
            for axis in wanted.keys() & set(ACCEL) if TIME in wanted else ():
                stretch.values[axis] += np.interp(stretch.values[TIME], pull[TIME], pull[axis])
            yield stretch

    return replace(table, read=read)


def metadata(path: Path) -> list[list[str]]:
    """The rows of a small table, or none if it is absent or unreadable."""
    try:
        lines = read_text(path, MAX_METADATA_BYTES).splitlines() if path.is_file() else []
    except UserError:
        return []
    separator = next((mark for mark in "\t;" if mark in "".join(lines[:1])), ",")
    return [Splitter(separator).split(line[:10_000]) for line in lines if line]


def _has_rows(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2000).strip().count(b"\n") > 0
