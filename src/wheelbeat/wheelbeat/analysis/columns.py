"""A topic's records as columns of numbers."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Record
from ecg_common.topics import Item, Topic

Columns = dict[str, Floats]
ByTopic = dict[Topic[Any], list[Any]]

# Judged: signals start and end this far apart in any run, and results come for whole seconds only.
RAGGED_S = 2.0


class RecordColumns:
    """Keeps `time_s` and the named fields, at eight bytes each."""

    def __init__(self, *names: str) -> None:
        self._names = ("time_s", *names)
        self._row_of = attrgetter(*self._names)
        self._values = array("d")

    def add(self, record: Record) -> None:
        self._values.extend(self._row_of(record))

    def extend(self, records: Iterable[Record]) -> None:
        self._values.fromlist(list(chain.from_iterable(map(self._row_of, records))))

    def columns(self) -> Columns:
        """In order of time, even if the clock was stepped back."""
        rows = np.array(self._values).reshape(-1, len(self._names))
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return dict(zip(self._names, rows.T, strict=True))


def by_topic(items: Iterable[Item]) -> ByTopic:
    records: ByTopic = defaultdict(list)
    for topic, record in items:
        records[topic].append(record)
    return records


def by_second(seconds: Columns, name: str, times_s: Floats) -> Floats:
    """A column's value at each time, from rows that stand for the second before their stamps."""
    index = np.searchsorted(seconds["time_s"], times_s)
    covered = np.append(seconds["time_s"], np.inf)[index] - times_s <= 1.0
    return np.where(covered, np.append(seconds[name], np.nan)[index], np.nan)


def by_span(spans: Columns, times_s: Floats) -> Floats:
    """The context at each time; unknown, which is 0, outside every span."""
    index = np.searchsorted(spans["time_s"], times_s, "right") - 1
    covered = times_s < np.append(spans["end_s"], -np.inf)[index]
    return np.where(covered, np.append(spans["context"], 0.0)[index], 0.0)


def unaccounted_s(duration_s: float, accounted_s: float) -> float:
    """The time for which a stage gave no results at all, as it had no input."""
    rest_s = duration_s - accounted_s
    return rest_s if rest_s > RAGGED_S else 0.0


def median(values: Floats) -> float:
    """Of the known values; NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def percent(part: float, whole: float) -> float:
    return 100 * float(part) / float(whole) if whole else np.nan
