"""Cutting records by time, and joining them again."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ecg_common.records import Block, Series
from ecg_common.topics import Item, Topic

Rows = TypeVar("Rows", bound=Block | Series)


def _arrays(record: Block | Series) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def between(record: Rows, start_s: float, end_s: float) -> Rows | None:
    """The rows from `start_s` up to but not including `end_s`, if there are any."""
    times_s = record.times_s
    # A microsecond's slack keeps rounding from moving a row that lies right on a cut.
    first, end = (int(row) for row in np.searchsorted(times_s, [start_s - 1e-6, end_s - 1e-6]))
    if first >= end:
        return None
    changes = {name: rows[first:end] for name, rows in _arrays(record).items()}
    if isinstance(record, Block):
        changes |= {"first_index": record.first_index + first, "arrival_s": float(times_s[end - 1])}
    return replace(record, time_s=float(times_s[first]), **changes)


def shifted(record: Rows, by_s: float) -> Rows:
    changes: dict[str, Any] = {"time_s": float(record.time_s + by_s)}
    if isinstance(record, Block):
        changes["arrival_s"] = record.last_s + by_s
    else:
        changes["times_s"] = record.times_s + by_s
    return replace(record, **changes)


def joined(items: Iterable[Item]) -> Iterator[Item]:
    """One record for each topic, from records that follow on from one another."""
    by_topic: dict[Topic[Any], list[Any]] = {}
    for topic, record in items:
        by_topic.setdefault(topic, []).append(record)
    for topic, parts in by_topic.items():
        changes = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in _arrays(parts[0])
        }
        if isinstance(parts[0], Block):
            changes["arrival_s"] = parts[-1].arrival_s
        yield topic, replace(parts[0], **changes)
