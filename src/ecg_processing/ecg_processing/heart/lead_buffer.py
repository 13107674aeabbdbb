"""The last seconds of one lead."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecg_common.arrays import Bytes, Floats, Ints
from ecg_common.buffers import TimedBuffer
from ecg_common.records import EcgBlock, Flag
from ecg_processing.heart.samples import FILLER

STRAIGHT_S = 0.0005  # judged: how far a published block's even times may be from the lead's own


class LeadBuffer(TimedBuffer):
    """Each sample's time, flags and filtered value. The filtered ones lag, so there are fewer."""

    def __init__(self, template: EcgBlock) -> None:
        super().__init__(np.empty(0, np.uint8), np.empty(0))
        self.template = template  # an empty block with the lead's rate, unit and site
        self.rate_hz = template.nominal_rate_hz

    @property
    def flags(self) -> Bytes:
        return self.columns[0]

    @property
    def filtered(self) -> Floats:
        return self.columns[1]

    def extend(self, times_s: Floats, flags: Bytes, filtered: Floats) -> None:
        self.append(times_s, flags, filtered)

    def times_at(self, indices: Floats) -> Floats:
        return _between(self.times_s, indices)

    def filtered_at(self, indices: Floats) -> Floats:
        return _between(self.filtered, indices)

    def is_usable(self, time_s: float) -> bool:
        index = self.index(time_s)
        return 0 < index < len(self.filtered) and not np.isnan(self.filtered[index])

    def has_samples(self, start_s: float, end_s: float) -> bool:
        return not (self.flags[self.index(start_s) : self.index(end_s)] & FILLER).all()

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
