"""From a raw lead at any rate to its slope at one rate, free of offset and mains hum."""

import math
from functools import lru_cache

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History
from ecg_processing.signals import Taps, interpolate

# All judged, and fixed by the weights that were trained with them.
SLOPE_RATE_HZ = 120.0
MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT_HZ = 0.2
FILTER_REACH_S = 0.03  # to either side
BRIDGED_GAP_S = 0.05  # a lost packet or a clipped R peak shouldn't cost the beat
LARGEST_SAMPLE = 1e100  # squares of more than this would overflow


@lru_cache(maxsize=16)
def hum_filter(rate_hz: float) -> Floats:
    """Design a short symmetric low-pass with nulls at both mains frequencies, aliased or not.

    It is a least-squares fit to the response of averaging over one cycle of each, so the network
    sees nearly the same waveform at every rate. Unlike a notch, it doesn't ring after a step.
    """
    grid = np.linspace(0, rate_hz / 2, 400)
    wanted = np.sinc(grid / MAINS_HZ[0]) * np.sinc(grid / MAINS_HZ[1]) * (grid < MAINS_HZ[0])
    wanted /= np.sinc(grid / rate_hz)  # a difference falls short of the true slope by this much
    lags = np.arange(round(FILTER_REACH_S * rate_hz) + 1)
    weight = 3000.0 if len(lags) > 4 else 300.0  # with so few taps, deep nulls would dull the QRS
    nulls = [(hz + drift, weight) for hz in MAINS_HZ for drift in (-MAINS_DRIFT_HZ, MAINS_DRIFT_HZ)]
    nulls += [(n * hz, 30.0) for hz in MAINS_HZ for n in (2, 3) if n * hz < rate_hz / 2]
    null_hz, null_weight = np.transpose(nulls)

    response = np.cos(2 * np.pi / rate_hz * np.outer(np.r_[grid, null_hz], lags))
    response[:, 1:] *= 2
    response[len(grid) :] *= null_weight[:, None]
    half = np.linalg.lstsq(response, np.r_[wanted, np.zeros(len(nulls))], rcond=None)[0]
    return np.concatenate((half[:0:-1], half))


class Slope:
    """Streams the slope of a lead. Output k belongs to time k / SLOPE_RATE_HZ; NaN is a gap."""

    def __init__(self, rate_hz: float) -> None:
        self._taps = taps = Taps(hum_filter(rate_hz))
        self._step = rate_hz / SLOPE_RATE_HZ
        self._delay = len(taps) / 2  # with the half sample that differencing adds
        self._bridged = round(BRIDGED_GAP_S * rate_hz)
        self._differences = History(np.full(len(taps) - 1, np.nan))
        self._filtered = History(np.full(4, np.nan))
        self._last_value = math.nan
        self._last_age = 0
        self._sign = 0.0
        self._taken = 0
        self._given = 0

    def push(self, samples: Floats) -> Floats:
        """Take at least one raw sample, and return the slope as far as it is known."""
        differences = self._differentiate(samples)
        self._find_sign(differences)
        filtered = self._filtered.extend(self._taps.apply(self._differences.extend(differences)))
        self._taken += len(samples)
        candidates = np.arange(self._given, int(self._taken / self._step) + 1)
        positions = candidates * self._step + self._delay
        positions = positions[: positions.searchsorted(self._taken - 2)]
        self._given += len(positions)
        return interpolate(filtered, positions - (self._taken - len(filtered))) * (self._sign or 1)

    def _differentiate(self, samples: Floats) -> Floats:
        """Return first differences, holding the last value through the start of each gap."""
        values = np.concatenate(([self._last_value], samples))
        usable = np.abs(values) < LARGEST_SAMPLE
        if self._last_age == 0 and usable.all():
            self._last_value = values[-1]
            return values[1:] - values[:-1]
        values[~usable] = np.nan
        index = np.arange(len(values))
        source = np.maximum.accumulate(index * usable)
        age = index - source + self._last_age * (source == 0)
        held = np.where(age <= self._bridged, values[source], np.nan)
        self._last_value, self._last_age = held[-1], int(age[-1])
        return np.diff(held)

    def _find_sign(self, differences: Floats) -> None:
        """The first movement is made upward, so that a lead and its negative become the same."""
        if not self._sign and (moving := np.abs(differences) > 0).any():
            self._sign = math.copysign(1.0, differences[moving.argmax()])
