"""A lead's blocks as one run of samples, in which every gap is filled with missing ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bytes, Floats
from ecg_common.records import EcgBlock, Flag

FILLER = 0x80  # a flag of our own, for the samples that stand in for a gap
# All judged.
FLUSH_S = 0.6  # this much of a gap brings out all that filters and detectors hold
SHORTEST_BREAK_S = 0.1  # a gap of unknown length counts as at least this long
LARGEST_SLIP_S = 0.5  # stamps that move further than this make a gap, whatever the indices say


class Samples(NamedTuple):
    times_s: Floats
    values: Floats
    flags: Bytes


def _filler(times_s: Floats) -> Samples:
    flags = np.full(len(times_s), Flag.MISSING | FILLER, np.uint8)
    return Samples(times_s, np.full(len(times_s), np.nan), flags)


class BlockJoiner:
    """Joins blocks of one rate. Times never go back: samples that would are dropped."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._flush_s = np.arange(1, round(FLUSH_S * rate_hz) + 1) * self._period_s
        self._next: tuple[int, int] | None = None  # the stream and index that would follow on
        self.last_s = -math.inf

    def join(self, blocks: Sequence[EcgBlock]) -> Samples:
        """Take at least one block."""
        before_s = self.last_s
        pieces = [piece for block in blocks for piece in self._pieces(block)]
        times_s, values, flags = (np.concatenate(column) for column in zip(*pieces, strict=True))
        if len(times_s) and (times_s[0] < before_s or (times_s[1:] < times_s[:-1]).any()):
            times_s = np.maximum.accumulate(np.maximum(times_s, before_s))
        return Samples(times_s, values, flags)

    def padding(self) -> Samples:
        """The start of a long gap after the last sample."""
        return _filler(self.last_s + self._flush_s)

    def _pieces(self, block: EcgBlock) -> list[Samples]:
        flags = block.flags
        if len(flags) != len(block.samples):  # a publisher may leave them out
            flags = np.zeros(len(block.samples), np.uint8)
        samples = Samples(block.times_s, block.samples, flags)
        pieces = [samples]
        slip_s = block.time_s - self.last_s - self._period_s
        if self._next != (block.stream_id, block.first_index) or abs(slip_s) > LARGEST_SLIP_S:
            overlap = int(np.searchsorted(samples.times_s, self.last_s, "right"))
            samples = Samples(samples.times_s[overlap:], block.samples[overlap:], flags[overlap:])
            if not len(samples.values):
                return [samples]
            pieces = [*self._gap(block, samples.times_s[0]), samples]
        self._next = (block.stream_id, block.end_index)
        self.last_s = max(self.last_s, block.last_s)
        return pieces

    def _gap(self, block: EcgBlock, resumes_s: float) -> list[Samples]:
        if self._next is None:
            return []
        if resumes_s - self.last_s > 2 * FLUSH_S + self._period_s:
            return [self.padding(), _filler(resumes_s - self._flush_s[::-1])]
        count = round((resumes_s - self.last_s) / self._period_s) - 1
        stream_id, index = self._next
        if stream_id != block.stream_id or block.first_index <= index:
            count = max(count, round(SHORTEST_BREAK_S / self._period_s))
        times_s = np.linspace(self.last_s, resumes_s, max(count, 1) + 2)[1:-1]
        return [_filler(times_s)]
