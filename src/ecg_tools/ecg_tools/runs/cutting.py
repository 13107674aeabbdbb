"""Cutting records in time, and moving them."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ecg_common.messages import TIME_FIELDS
from ecg_common.records import BeatTimes, Block, ImpedanceBlock, Record, Series

# A block may overshoot a cut by this much, as one from a live board does.
OVERSHOOT_S = 0.1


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


def rows(series: Series, which: Any) -> Series:
    columns = [getattr(series, column.name)[which] for column in fields(series)[1:]]
    return type(series)(float(columns[0][0]), *columns)


def samples(block: Block, start: int, stop: int) -> Block:
    changes: dict[str, Any] = {
        "time_s": block.time_s + start * block.sample_period_s,
        "first_index": block.first_index + start,
        "samples": block.samples[start:stop],
        "flags": block.flags[start:stop],
    }
    if isinstance(block, ImpedanceBlock):
        changes["second"] = block.second[start:stop]
    return replace(block, **changes)


def shifted(record: Record, by_s: float) -> Record:
    if not by_s:
        return record
    names = [name for name in ("time_s", "times_s", *TIME_FIELDS) if name in _field_names(record)]
    return replace(record, **{name: getattr(record, name) + by_s for name in names})


def _field_names(record: Record) -> set[str]:
    return {field.name for field in fields(record)}
