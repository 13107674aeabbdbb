"""The causal filters that clean an ECG lead for measuring and for showing."""

import math
from functools import lru_cache

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History
from ecg_processing.signals import FadingSum, Taps

PASS_HZ, STOP_HZ = 30.0, 48.0
MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT_HZ = 0.4
REACH_S = 0.06  # of the low-pass, to either side
HIGH_PASS_HZ = 0.6


@lru_cache(maxsize=8)
def low_pass(rate_hz: float) -> Floats:
    """Design symmetric taps that pass the ECG and null both mains frequencies, aliased or not."""
    mains_hz = np.add.outer(MAINS_HZ, (-MAINS_DRIFT_HZ, 0, MAINS_DRIFT_HZ)).ravel()
    lowest_alias_hz = np.abs(mains_hz - rate_hz * np.round(mains_hz / rate_hz)).min()
    narrowing = min(lowest_alias_hz / STOP_HZ, 1.0)
    grid_hz = np.arange(0, rate_hz / 2, 1.0)
    grid_hz = grid_hz[(grid_hz <= PASS_HZ * narrowing) | (grid_hz >= STOP_HZ * narrowing)]
    wanted = np.append(grid_hz <= PASS_HZ * narrowing, np.zeros(len(mains_hz)))
    weights = np.append(np.where(grid_hz < STOP_HZ * narrowing, 1, 3), np.full(len(mains_hz), 300))

    lags = np.arange(math.ceil(REACH_S * rate_hz) + 1)
    response = np.cos(2 * np.pi / rate_hz * np.outer(np.append(grid_hz, mains_hz), lags))
    response[:, 1:] *= 2
    half = np.linalg.lstsq(response * weights[:, None], wanted * weights, rcond=None)[0]
    taps: Floats = np.concatenate((half[:0:-1], half))
    return taps / float(taps.sum())


class SymmetricFilter:
    """A linear-phase filter for a stream.

    Output k belongs to input k, and comes half the taps' length later. A NaN spreads that far to
    either side.
    """

    def __init__(self, taps: Floats) -> None:
        self._taps = Taps(taps)
        self._held = np.full(len(taps) // 2, np.nan)

    def push(self, samples: Floats) -> Floats:
        """Take the next samples, and return the output as far as it is known."""
        joined = np.concatenate((self._held, samples))
        self._held = joined[1 - len(self._taps) :].copy()
        if len(joined) < len(self._taps):
            return np.empty(0)
        return self._taps.apply(joined)


class EcgFilter:
    """The low-pass, and two high-pass poles that take out the offset and the baseline's swings.

    It sums up the lead's differences, leaving out those that touch a gap. So an offset, or a step
    across a gap, leaves no transient.
    """

    def __init__(self, rate_hz: float) -> None:
        self._previous = History(np.full(1, np.nan))
        self._low_pass = SymmetricFilter(low_pass(rate_hz))
        self._pole = math.exp(-2 * math.pi * HIGH_PASS_HZ / rate_hz)
        self._first_pole, self._second_pole = FadingSum(self._pole), FadingSum(self._pole)
        self._previous_step = History(np.zeros(1))

    def push(self, samples: Floats) -> Floats:
        """Take at least one sample, and return the filtered lead as far as it is known."""
        joined = self._previous.extend(samples)
        steps = self._low_pass.push(np.subtract(joined[1:], joined[:-1], dtype=np.float64))
        if not len(steps):
            return steps
        unknown = np.isnan(steps)
        steps[unknown] = 0.0
        # A high-pass has a zero for each pole. Taking the steps was the first, and this the second.
        bends = np.diff(self._previous_step.extend(steps))
        bends *= self._pole
        filtered = self._second_pole.push(self._first_pole.push(bends))
        filtered[unknown] = np.nan
        return filtered
