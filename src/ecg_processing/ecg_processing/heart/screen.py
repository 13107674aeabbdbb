"""Keeping unusable samples away from filters and detectors."""

import math

import numpy as np

from ecg_common.arrays import Bools, Bytes, Floats, Ints
from ecg_common.buffers import History, Rows
from ecg_common.records import Flag

# All judged.
BRIDGED_S = 0.04  # a lost packet or a clipped R peak this short can't hide a beat
LARGEST_SAMPLE = 1e100  # squares of more than this would overflow

# A coarse converter rests on one value between beats. So a lead counts as stuck only once it has
# rested several times longer than it lately did, or for longer than any heart would let it.
RECENT_S = 2.5
UNUSUAL_REST = 4
LONGEST_REST_S = 1.5

_WORTHLESS = np.uint8(Flag.LEAD_OFF | Flag.MISSING)


class _RunLength:
    """Counts for how many samples in a row something has been true."""

    def __init__(self) -> None:
        self.length = 0

    def push(self, true: Bools) -> Ints:
        at = np.flatnonzero(true)  # mostly few
        begins = at != np.concatenate(([-1], at[:-1])) + 1
        lengths: Ints = np.zeros(len(true), np.int64)
        lengths[at] = at + 1 - np.maximum.accumulate(np.where(begins, at, -self.length))
        self.length = int(lengths[-1])
        return lengths


class _StuckFinder:
    """Flags zeros and rails that the board didn't: clipped at an extreme, otherwise missing."""

    def __init__(self, rate_hz: float) -> None:
        self._recent = round(RECENT_S * rate_hz)
        self._shortest = round(BRIDGED_S * rate_hz)
        self._longest = round(LONGEST_REST_S * rate_hz)
        self._resting = _RunLength()
        self._rests = History(np.full(self._recent, self._longest, np.float32))
        self._values = History(np.full(self._recent, np.nan))
        self._limit, self._flag = self._longest, Flag.MISSING  # of the latest rest

    def push(self, samples: Floats) -> Bytes:
        values = self._values.extend(samples)
        rests = self._resting.push(samples == values[self._recent - 1 : -1])
        recent_rests = self._rests.extend(rests.astype(np.float32))
        flags = np.zeros(len(samples), np.uint8)
        long = np.flatnonzero(rests >= self._shortest)
        if not len(long):
            return flags
        breaks = np.flatnonzero(np.diff(long) > 1)
        firsts, lasts = long[np.append(0, breaks + 1)], long[np.append(breaks, -1)]
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            before = slice(first, first + self._recent - self._shortest)
            if rests[first] == self._shortest:
                usual = int(recent_rests[before].max()) + 1
                self._limit = min(UNUSUAL_REST * usual, self._longest)
                self._flag = self._cause(samples[first], values[before])
            flags[first + max(self._limit - int(rests[first]), 0) : last + 1] = self._flag
        return flags

    @staticmethod
    def _cause(value: float, before: Rows) -> Flag:
        at_an_extreme = (before > value).any() != (before < value).any()
        return Flag.CLIPPED if at_an_extreme else Flag.MISSING


class ArtefactScreen:
    """Holds the last good value through the start of any trouble, and gives NaN for the rest."""

    def __init__(self, rate_hz: float) -> None:
        self._bridged = round(BRIDGED_S * rate_hz)
        self._stuck = _StuckFinder(rate_hz)
        self._flagged = _RunLength()
        self._last_value = math.nan

    def push(self, samples: Floats, flags: Bytes) -> tuple[Floats, Bytes]:
        """Take at least one sample. Return the screened ones, and flags with our own added."""
        flags = flags | ~(np.abs(samples) < LARGEST_SAMPLE) * np.uint8(Flag.MISSING)
        stuck = self._stuck.push(samples) * (flags == 0)
        if not (flags.any() or stuck.any()):
            self._flagged.length, self._last_value = 0, samples[-1]
            return samples, flags
        source = np.maximum.accumulate(np.arange(1, len(samples) + 1) * (flags & _WORTHLESS == 0))
        held = np.append(self._last_value, samples)[source]
        self._last_value = held[-1]
        held[(self._flagged.push(flags != 0) > self._bridged) | (stuck != 0)] = np.nan
        return held, flags | stuck
