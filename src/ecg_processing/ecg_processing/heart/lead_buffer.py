"""One lead's samples: joining its blocks across gaps, and keeping its last seconds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bytes, Floats, Ints
from ecg_common.buffers import TimedBuffer
from ecg_common.records import EcgBlock, Flag

FILLER = 0x80  # a flag of our own, for the samples that stand in for a gap
# All judged.
FLUSH_S = 0.6  # this much of a gap brings out all that filters and detectors hold
SHORTEST_BREAK_S = 0.1  # a gap of unknown length counts as at least this long
LARGEST_SLIP_S = 0.5  # stamps that move further than this make a gap, whatever the indices say

STRAIGHT_S = 0.0005  # judged: how far a published block's even times may be from the lead's own


class Samples(NamedTuple):
    """Consecutive samples of one lead, each with its time and flags."""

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
        """Take at least one block, and return its samples, with missing ones in each gap."""
        before_s = self.last_s
        pieces = [piece for block in blocks for piece in self._pieces(block)]
        columns = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        times_s, values, flags = columns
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


class LeadBuffer(TimedBuffer):
    """Each sample's time, flags, raw and filtered value. The filtered ones lag, so are fewer."""

    def __init__(self, template: EcgBlock) -> None:
        super().__init__(np.empty(0, np.uint8), np.empty(0), np.empty(0))
        self.template = template  # an empty block with the lead's rate, unit and site
        self.rate_hz = template.nominal_rate_hz

    @property
    def flags(self) -> Bytes:
        """The flags of each sample."""
        return self.columns[0]

    @property
    def filtered(self) -> Floats:
        """The filtered values, which are NaN where the lead was unusable."""
        return self.columns[1]

    @property
    def raw(self) -> Floats:
        """The samples as the board sent them."""
        return self.columns[2]

    def extend(self, times_s: Floats, flags: Bytes, filtered: Floats, raw: Floats) -> None:
        """Append new samples, and the filtered values that have become known."""
        self.append(times_s, flags, filtered, raw)

    def times_at(self, indices: Floats) -> Floats:
        """The times at indices that may lie between samples."""
        return _between(self.times_s, indices)

    def filtered_at(self, indices: Floats) -> Floats:
        """The filtered values at indices that may lie between samples."""
        return _between(self.filtered, indices)

    def is_usable(self, time_s: float) -> bool:
        """Whether there is a filtered value at that time."""
        index = self.index(time_s)
        return 0 < index < len(self.filtered) and not np.isnan(self.filtered[index])

    def has_samples(self, start_s: float, end_s: float) -> bool:
        """Whether the board sent anything between two times, usable or not."""
        flags = self.flags[self.index(start_s) : self.index(end_s)].tobytes()
        return bool(flags) and (flags[0] < FILLER or min(flags) < FILLER)

    def shares(self, ends_s: Floats) -> Floats:
        """How much of the second before each end was usable, hands off and clipped, in rows."""
        bounds = self.times_s.searchsorted(np.array((ends_s - 1, ends_s)))
        flags = self.flags[bounds[0, 0] : bounds[1, -1]]
        bounds -= bounds[0, 0]
        counts = np.zeros((len(ends_s), 3))
        counts[:, 0] = bounds[1] - bounds[0]
        if flags.any():
            troubles = (flags, flags & Flag.LEAD_OFF, flags == Flag.CLIPPED)
            found = [np.diff(np.flatnonzero(t).searchsorted(bounds), axis=0)[0] for t in troubles]
            counts += np.transpose(found) * (-1, 1, 1)
        return counts / self.rate_hz

    def blocks(self, start_s: float, end_s: float) -> Iterator[EcgBlock]:
        """The filtered lead between two times, without its gaps."""
        first, end = self.index(start_s), min(self.index(end_s), len(self.filtered))
        if end <= first:
            return
        gap = (self.flags[first:end] >= FILLER) & np.isnan(self.filtered[first:end])
        edges = (
            np.flatnonzero(np.diff(gap, prepend=True, append=True)) if gap.any() else (0, len(gap))
        )
        for begin, stop in zip(edges[::2], edges[1::2], strict=True):
            yield from self._even_blocks(first + int(begin), first + int(stop))

    def _even_blocks(self, first: int, end: int) -> Iterator[EcgBlock]:
        """Halve a stretch until the sample clock is steady within each piece."""
        elapsed_s = self.times_s[first:end] - self.times_s[first]
        period_s = float(elapsed_s[-1] / (end - first - 1)) if elapsed_s[-1] else 1 / self.rate_hz
        if np.abs(elapsed_s - np.arange(end - first) * period_s).max() > STRAIGHT_S:
            yield from self._even_blocks(first, (first + end) // 2)
            yield from self._even_blocks((first + end) // 2, end)
            return
        yield replace(
            self.template,
            time_s=float(self.times_s[first]),
            first_index=self.start + first,
            sample_period_s=period_s,
            samples=self.filtered[first:end].copy(),
            flags=self.flags[first:end] & np.uint8(FILLER - 1),
        )


def _between(values: Floats, indices: Floats) -> Floats:
    """Interpolate linearly, holding the first and the last value beyond the ends."""
    floor = np.floor(indices)
    whole: Ints = floor.astype(np.int64)
    before, after = values.take(whole, mode="clip"), values.take(whole + 1, mode="clip")
    return before + (indices - floor) * (after - before)
