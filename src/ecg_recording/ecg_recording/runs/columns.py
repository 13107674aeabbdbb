"""What a reader is given, and what it returns: labelled columns, with their units.

A reader knows its format and nothing of Wheelbeat's records. `assembly.py` makes those.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.options import RunOptions

# Called now and then with the share of the work that is done.
Progress = Callable[[float], None]

STRETCH_ROWS = 100_000
WORN = "is from a sensor worn on the body, so it isn't the car's motion"


class NoSignalError(UserError):
    """The file holds nothing that we know. In a folder it is left out, with a warning."""


@dataclass(frozen=True)
class InputFile:
    """A file to read. `warn` tells the user of anything that is changed or left out."""

    path: Path
    options: RunOptions
    warn: Callable[[str], None]
    progress: Progress = lambda share: None


class Zone(NamedTuple):
    """Whose clock a date or a time of day is on."""

    is_local: bool  # the driver's wall clock, with nothing to tie it to UTC
    offset_s: float | None = None  # for UTC: how far the wall clock was ahead, if the file says


UTC = Zone(is_local=False)
LOCAL = Zone(is_local=True)


class Start(NamedTuple):
    """When a file with relative times says that it began."""

    seconds: float  # since 1970, on the zone's clock
    zone: Zone
    is_first_row: bool = False  # it is the time of the first row, and not of time 0


@dataclass(frozen=True)
class Label:
    """A column's or channel's heading."""

    text: str
    unit: str = ""  # where the file gives it apart from the name
    holds: str | None = None  # the signal, where the file's format tells; "" for none of ours
    alias: str = ""  # another name that the file has for it
    zone: Zone | None = None  # for dates and times of day
    is_flat: bool = False  # its first values are all the same


class Stretch(NamedTuple):
    """Consecutive rows of a table."""

    values: dict[str, Floats]  # by signal; NaN for an empty cell
    lines: Ints | None = None  # each row's line in the file, for messages
    start_s: float = 0.0  # only for channels with their own rates

    def rows(self, which: slice | Bools) -> "Stretch":
        """Some of its rows."""
        values = {key: column[which] for key, column in self.values.items()}
        return Stretch(values, None if self.lines is None else self.lines[which])


def joined(stretches: Sequence[Stretch]) -> Stretch:
    """One stretch of several that follow on."""
    values = {
        key: np.concatenate([s.values[key] for s in stretches]) for key in stretches[0].values
    }
    lines = [stretch.lines for stretch in stretches if stretch.lines is not None]
    return Stretch(values, np.concatenate(lines) if lines else None)


@dataclass(frozen=True)
class Table:
    """Columns that share their times. These are a column, or else follow from a declared rate."""

    labels: Sequence[Label]
    # Given the number of the column that is wanted for each signal, it yields their values.
    read: Callable[[Mapping[str, int]], Iterable[Stretch]]
    rate_hz: float | None = None  # of its rows
    channel_rates_hz: Sequence[float] = field(default_factory=tuple)  # as in EDF: one a column
    start: Start | None = None
    day_s: float | None = None  # the midnight from which its times of day count, since 1970

    @classmethod
    def of(cls, columns: Mapping[Label, Floats], start: Start | None = None) -> "Table":
        """From whole columns of one length."""
        arrays = [np.asarray(values, float) for values in columns.values()]

        def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
            whole = Stretch({key: arrays[index] for key, index in wanted.items()})
            for first in range(0, len(arrays[0]), STRETCH_ROWS):
                yield whole.rows(slice(first, first + STRETCH_ROWS))

        return cls(list(columns), read, start=start)
