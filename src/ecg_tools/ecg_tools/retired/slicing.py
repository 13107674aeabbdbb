"""The simulator's own way of moving a record."""

from dataclasses import replace

from ecg_common import slicing
from ecg_common.records import Block, Series


def shifted(record: Block | Series, by_s: float) -> Block | Series:
    """A block arrives with its last sample."""
    moved = slicing.shifted(record, by_s)
    return replace(moved, arrival_s=moved.last_s) if isinstance(moved, Block) else moved
