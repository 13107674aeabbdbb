"""Cutting records in time, moving them, and joining them again."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ecg_common.messages import TIME_FIELDS
from ecg_common.records import BeatTimes, Block, Record, Series
from ecg_common.topics import Item, Topic

R = TypeVar("R", bound=Record)
Rows = TypeVar("Rows", bound=Block | Series)

OVERSHOOT_S = 0.1  # judged: a block may pass a cut by this much, as one from a live board does
_SLACK_S = 1e-6  # keeps rounding from moving a row that lies right on a cut


def rows(series: Series, which: Any) -> Series:
    """The rows that a slice or a mask picks, of which there must be one at least."""
    columns = {name: column[which] for name, column in _columns(series).items()}
    return replace(series, time_s=float(columns["times_s"][0]), **columns)


def samples(block: Block, start: int, stop: int) -> Block:
    """The samples from one place in a block up to another."""
    columns = {name: column[start:stop] for name, column in _columns(block).items()}
    time_s = block.time_s + start * block.sample_period_s
    return replace(block, time_s=time_s, first_index=block.first_index + start, **columns)


def between(record: Rows, start_s: float, end_s: float) -> Rows | None:
    """The rows from `start_s` up to but not including `end_s`, if there are any.

    A block that is cut out arrives with its last sample.
    """
    times_s = record.times_s
    first, end = np.searchsorted(times_s, [start_s - _SLACK_S, end_s - _SLACK_S]).tolist()
    if first >= end:
        return None
    part: Any
    if isinstance(record, Block):
        part = replace(samples(record, first, end), arrival_s=float(times_s[end - 1]))
    else:
        part = rows(record, slice(first, end))
    result: Rows = part
    return result


def cut(record: Record, at_s: float) -> tuple[Record, Record | None]:
    """The part before a time that is after the record's start, and the rest."""
    if record.last_s < at_s:
        return record, None
    if isinstance(record, Series):
        count = max(int(np.searchsorted(record.times_s, at_s)), 1)
        return rows(record, slice(count)), rows(record, slice(count, None))
    if isinstance(record, Block) and record.last_s > at_s + OVERSHOOT_S:
        count = max(math.ceil((at_s - record.time_s) / record.sample_period_s - 1e-3), 1)
        if count < len(record.samples):
            return samples(record, 0, count), samples(record, count, len(record.samples))
    if isinstance(record, BeatTimes) and record.until_s > at_s:
        count = int(np.searchsorted(record.offsets_s, at_s - record.time_s))
        rest = record.offsets_s[count:] - (at_s - record.time_s)
        return (
            BeatTimes(record.time_s, at_s, record.offsets_s[:count]),
            BeatTimes(at_s, record.until_s, rest),
        )
    return record, None


def shifted(record: R, by_s: float) -> R:
    """The record with every time in it moved."""
    if not by_s:
        return record
    names = {field.name for field in fields(record)} & {"time_s", "times_s", *TIME_FIELDS}
    return replace(record, **{name: getattr(record, name) + by_s for name in names})


def joined(items: Iterable[Item]) -> Iterator[Item]:
    """One record for each topic, from records that follow on from one another."""
    by_topic: dict[Topic[Any], list[Any]] = {}
    for topic, record in items:
        by_topic.setdefault(topic, []).append(record)
    for topic, parts in by_topic.items():
        changes = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in _columns(parts[0])
        }
        if isinstance(parts[0], Block):
            changes["arrival_s"] = parts[-1].arrival_s
        yield topic, replace(parts[0], **changes)


def _columns(record: Block | Series) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
