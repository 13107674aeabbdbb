"""Removing wild samples, such as bit errors on a line that has no checksum."""

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History

# All judged. Below this rate a narrow R wave is two samples wide, so only single ones can go.
PAIRS_FROM_HZ = 190.0
# A wild sample lies further from its neighbours' median than this many usual steps.
WILD_STEPS = 3.1
WILD_STEPS_AT_LOW_RATES = 8.1
SPAN = 8  # steps in each of the three spans that say what is usual
SPAN_STRIDE = SPAN + 2  # so that one wild sample or pair spoils one span only
KEPT = 3 * SPAN_STRIDE + 4


class WildSampleFilter:
    """Puts the neighbours' median in place of a wild sample, and leaves all others as they are.

    Output k belongs to input k, and comes one or two samples later.
    """

    def __init__(self, rate_hz: float) -> None:
        takes_pairs = rate_hz >= PAIRS_FROM_HZ
        self._median = _median_of_five if takes_pairs else _median_of_three
        self._reach = 2 if takes_pairs else 1
        self._limit = WILD_STEPS if takes_pairs else WILD_STEPS_AT_LOW_RATES
        self._recent = History(np.full(KEPT, np.nan))
        self._lead_in = self._reach  # outputs that would belong before the first input

    def push(self, samples: Floats) -> Floats:
        """Take at least one sample. NaN passes through."""
        count = len(samples)
        values = np.asarray(self._recent.extend(samples), np.float64)
        centres = values[-count - self._reach : -self._reach]
        usual = _usual_step(values[: -self._reach - 1])[-count:]
        # On a complex the median itself moves fast, but for the flat top that it gives a peak.
        flat_top = self._reach + 1
        medians = self._median(values[-count - 2 * self._reach - flat_top :])
        earlier, medians = medians[:-flat_top], medians[flat_top:]
        usual = np.maximum(usual, np.abs(medians - earlier))
        wild = np.abs(centres - medians) > self._limit * usual
        cleaned = np.where(wild, medians, centres)[self._lead_in :]
        self._lead_in = max(self._lead_in - count, 0)
        return cleaned


def _usual_step(values: Floats) -> Floats:
    """The largest step in the calmest of the three spans that end at each value."""
    largest = np.abs(values[1:] - values[:-1])
    for width in (1, 2, SPAN // 2):
        largest = np.maximum(largest[width:], largest[:-width])
    calmest = np.fmin(largest[SPAN_STRIDE:], largest[:-SPAN_STRIDE])
    usual: Floats = np.fmin(calmest[SPAN_STRIDE:], calmest[:-SPAN_STRIDE])
    return usual


# Running medians from minima and maxima, since sorting each window takes ten times as long.
def _middle(first: Floats, second: Floats, third: Floats) -> Floats:
    lower, upper = np.minimum(first, second), np.maximum(first, second)
    middle: Floats = np.maximum(lower, np.minimum(upper, third))
    return middle


def _median_of_three(values: Floats) -> Floats:
    return _middle(values[:-2], values[1:-1], values[2:])


def _median_of_five(values: Floats) -> Floats:
    lower, upper = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    # Neither the least nor the greatest of the four neighbours can be the median.
    inner = np.maximum(lower[:-3], lower[3:]), np.minimum(upper[:-3], upper[3:])
    return _middle(*inner, values[2:-2])
