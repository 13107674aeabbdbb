"""Keeping unusable samples away from filters and detectors: flagged, stuck and wild ones."""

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

# All judged. Below this rate a narrow R wave is two samples wide, so only single ones can go.
PAIRS_FROM_HZ = 190.0
# A wild sample lies further from its neighbours' median than this many usual steps.
WILD_STEPS = 3.1
WILD_STEPS_AT_LOW_RATES = 8.1
SPAN = 8  # steps in each of the three spans that say what is usual
SPAN_STRIDE = SPAN + 2  # so that one wild sample or pair spoils one span only
KEPT = 3 * SPAN_STRIDE + 4


class _RunLength:
    """Counts for how many samples in a row something has been true."""

    def __init__(self) -> None:
        self.length = 0

    def push(self, true: Bools) -> Rows:
        at = np.flatnonzero(true)  # mostly few
        begins = at != np.concatenate(([-1], at[:-1])) + 1
        lengths = np.zeros(len(true), np.float32)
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
        recent_rests = self._rests.extend(rests)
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
        usable, stuck = np.abs(samples) < LARGEST_SAMPLE, self._stuck.push(samples)
        if usable.all() and not (flags.any() or stuck.any()):
            self._flagged.length, self._last_value = 0, samples[-1]
            return samples, flags
        flags = flags | ~usable * np.uint8(Flag.MISSING)
        stuck *= flags == 0
        source = np.maximum.accumulate(np.arange(1, len(samples) + 1) * (flags & _WORTHLESS == 0))
        held = np.append(self._last_value, samples)[source]
        self._last_value = held[-1]
        held[(self._flagged.push(flags != 0) > self._bridged) | (stuck != 0)] = np.nan
        return held, flags | stuck


class WildSampleFilter:
    """Puts the neighbours' median in place of a wild sample, and leaves all others as they are.

    Output k belongs to input k, and comes one or two samples later.
    """

    def __init__(self, rate_hz: float) -> None:
        takes_pairs = rate_hz >= PAIRS_FROM_HZ
        self._reach = 2 if takes_pairs else 1
        self._limit = WILD_STEPS if takes_pairs else WILD_STEPS_AT_LOW_RATES
        self._recent = History(np.full(KEPT, np.nan))
        self._lead_in = self._reach  # outputs that would belong before the first input

    def push(self, samples: Floats) -> Floats:
        """Take at least one sample. NaN passes through."""
        count = len(samples)
        values = np.asarray(self._recent.extend(samples), np.float64)
        first = len(values) - count - self._reach  # where the first output's own sample is
        cleaned = values[first : -self._reach].copy()
        steps = np.abs(values[1:] - values[:-1])
        usual = _usual_step(steps[: -self._reach - 1])[-count:]
        # A wild sample is far from at least one of the two beside it, which few samples are.
        beside = np.maximum(steps[first - 1 : first - 1 + count], steps[first : first + count])
        suspects = np.flatnonzero(beside > self._limit * usual)
        if len(suspects):
            medians = self._medians(values, first + suspects)
            # On a complex the median itself moves fast, but for the flat top that it gives a peak.
            movement = np.abs(medians - self._medians(values, first + suspects - self._reach - 1))
            limits = self._limit * np.maximum(usual[suspects], movement)
            wild = np.abs(cleaned[suspects] - medians) > limits
            cleaned[suspects[wild]] = medians[wild]
        cleaned = cleaned[self._lead_in :]
        self._lead_in = max(self._lead_in - count, 0)
        return cleaned

    def _medians(self, values: Floats, at: Ints) -> Floats:
        """The median of each of these samples and its neighbours. NaN if one of them is."""
        near = [values[at + offset] for offset in range(-self._reach, self._reach + 1)]
        if self._reach == 2:  # the lowest and the highest of four can't be the median of five
            a, b, c, d, e = near
            lows, highs = (np.minimum(a, b), np.minimum(c, d)), (np.maximum(a, b), np.maximum(c, d))
            near = [np.maximum(*lows), np.minimum(*highs), e]
        a, b, c = near
        medians: Floats = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        return medians


def _usual_step(steps: Floats) -> Floats:
    """The largest step in the calmest of the three spans that end with each step."""
    largest = steps
    for width in (1, 2, SPAN // 2):
        largest = np.maximum(largest[width:], largest[:-width])
    calmest = np.fmin(largest[SPAN_STRIDE:], largest[:-SPAN_STRIDE])
    usual: Floats = np.fmin(calmest[SPAN_STRIDE:], calmest[:-SPAN_STRIDE])
    return usual
