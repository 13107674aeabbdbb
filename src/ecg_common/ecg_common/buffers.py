"""Keeping the recent samples of a stream, so that results don't depend on how it is cut."""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecg_common.arrays import Floats

# One row for each step of a stream. Quoted, as NumPy 1.21 can't subscript its scalar types.
Rows: TypeAlias = "NDArray[np.floating[Any]]"


class History:
    """Remembers a fixed number of a stream's last rows."""

    def __init__(self, before_start: Rows) -> None:
        self._rows = before_start

    def extend(self, rows: Rows) -> Rows:
        """Return `rows` with the remembered ones in front."""
        joined = np.concatenate((self._rows, rows))
        self._rows = joined[len(rows) :].copy()
        return joined


class SlidingWindows(History):
    """A history that is read as one window for each second. It starts as zeros."""

    def __init__(self, length: int, per_second: int = 1) -> None:
        super().__init__(np.zeros(length - per_second))
        self._length, self._per_second = length, per_second

    def windows(self, new: Floats) -> Floats:
        """One row for each new second, ending with that second."""
        rows: NDArray[Any] = sliding_window_view(self.extend(new), self._length)[
            :: self._per_second
        ]
        return rows


class TimedBuffer:
    """Remembers rows with their times, until it is told to forget them.

    A column may lag behind the times, as a filter's output does.
    """

    def __init__(self, *empty_columns: NDArray[Any]) -> None:
        self.start = 0  # how many rows have been forgotten
        self.times_s: Floats = np.empty(0)
        self.columns = list(empty_columns)

    def append(self, times_s: Floats, *columns: NDArray[Any]) -> None:
        """Add rows, which must be no earlier than those before."""
        self.times_s = np.concatenate((self.times_s, times_s))
        self.columns = [np.concatenate(pair) for pair in zip(self.columns, columns, strict=True)]

    def forget(self, before_s: float) -> None:
        """Drop the rows before a time."""
        count = self.index(before_s)
        self.start += count
        # Copies, since a view would keep all of a long stretch in memory.
        self.times_s = self.times_s[count:].copy()
        self.columns = [column[count:].copy() for column in self.columns]

    def index(self, time_s: float) -> int:
        """Where the first row at or after a time is."""
        return int(self.times_s.searchsorted(time_s))
