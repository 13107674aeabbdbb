"""What the two published detectors share: both judge a local maximum by its height."""

import math
from abc import ABC, abstractmethod
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Floats
from ecg_processing.heart.detectors.base import Peak
from ecg_processing.heart.filtering import SymmetricFilter, low_pass
from ecg_processing.signals import ramp

SLOW_WAVE_S = 0.12  # a mean over this long is subtracted: the baseline, and most of the T wave
NEIGHBOURHOOD_S = 0.18  # a candidate is the largest this far to either side
REFRACTORY_S = 0.3
LEARNING_S = 2.0  # less signal may hold no R peak to measure others by
CLEAR_OF_GAP_S = 0.045  # nearer than this, a maximum may be the ringing of a step to a rail
QRS_REACH_S = 0.06
POLARITY_BEATS = 8
BACKGROUND_S = 1.5
PROMINENCE = (5.0, 12.0)  # heights, over the background's median, for a confidence of 0 and 1
ALIKE = 0.2  # two beats' relative differences in height and interval, added up
STEADY_BEATS = 5
STEADY = (0.4, 0.8)  # shares of beats like one of the two before, for a confidence of 0 and 1
TRUSTED_CONFIDENCE = 0.5


@lru_cache(maxsize=8)
def qrs_band(rate_hz: float) -> Floats:
    """Symmetric taps that pass about 8 to 35 Hz."""
    reach = round(SLOW_WAVE_S / 2 * rate_hz)
    high_pass = -np.hanning(2 * reach + 3)[1:-1] / (reach + 1)
    high_pass[reach] += 1
    return np.asarray(np.convolve(low_pass(rate_hz), high_pass), np.float64)


class AmplitudeDetector(ABC):
    """Finds the maxima of the band-passed lead's magnitude, and lets a subclass accept them."""

    memory_s: float  # how far back `height_band` looks

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._filter = SymmetricFilter(qrs_band(rate_hz))
        self._reach = round(NEIGHBOURHOOD_S * rate_hz)
        self._signal: Floats = np.full(self._reach, np.nan)
        self._start = -self._reach  # the position of the signal's first sample
        self._decided = 0
        self._last_peak = -math.inf
        self._earlier: deque[tuple[float, float]] = deque(maxlen=2)  # heights and intervals
        self._steady = STEADY[1]
        self._polarity = 0.0
        self._band = (math.nan, math.nan)
        self._band_second = -1
        self._learning = True

    @abstractmethod
    def height_band(self, signal: Floats) -> tuple[float, float]:
        """The heights that an R peak may have, from the signal's last `memory_s` or fewer."""

    @property
    def decided(self) -> float:
        return max(self._decided - QRS_REACH_S * self.rate_hz - 1, 0.0)

    def push(self, samples: Floats) -> list[Peak]:
        self._signal = np.concatenate((self._signal, self._filter.push(samples)))
        first, reach = self._decided - self._start, self._reach
        sizes = np.nan_to_num(np.abs(self._signal[first - reach :]))
        if len(sizes) <= 2 * reach:
            return []
        middle = sizes[reach:-reach]
        around = sliding_window_view(sizes, 2 * reach + 1)
        beside = np.maximum(around[:, reach - 1], around[:, reach + 1])
        tops = np.flatnonzero((middle >= beside) & (middle > 0))
        candidates = tops[middle[tops] == around[tops].max(axis=1)]
        peaks = [peak for at in candidates.tolist() if (peak := self._judge(first + at))]
        self._decided += len(middle)
        spent = max(len(self._signal) - round((self.memory_s + 1) * self.rate_hz), 0)
        self._signal, self._start = self._signal[spent:], self._start + spent
        return peaks

    def finish(self) -> list[Peak]:
        return self.push(np.full(len(qrs_band(self.rate_hz)) + self._reach, np.nan))

    def _judge(self, at: int) -> Peak | None:
        position, height = self._start + at, abs(float(self._signal[at]))
        if position - self._last_peak < REFRACTORY_S * self.rate_hz:
            return None
        clear = round(CLEAR_OF_GAP_S * self.rate_hz)
        if math.isnan(self._signal[at - clear] + self._signal[at + clear]):
            return None
        second = int(position / self.rate_hz)
        if second != self._band_second or self._learning:
            signal = self._before(at, self.memory_s)
            self._band_second, self._band = second, self.height_band(signal)
            self._learning = bool(np.count_nonzero(~np.isnan(signal)) < LEARNING_S * self.rate_hz)
        if not self._band[0] <= height <= self._band[1]:
            return None
        prominence = self._prominence(at, height)
        if self._learning and prominence < 1:
            return None
        confidence = prominence * self._steadiness(position, height)
        self._last_peak = position
        return Peak(self._start + self._apex(at), confidence, confidence >= TRUSTED_CONFIDENCE)

    def _prominence(self, at: int, height: float) -> float:
        background = np.abs(self._before(at, BACKGROUND_S))
        usual = float(np.median(background[~np.isnan(background)]))
        return ramp(height / usual, *PROMINENCE) if usual else 1.0

    def _steadiness(self, position: int, height: float) -> float:
        """Artefacts stand out as well as beats do, but seldom recur in both size and spacing."""
        interval = position - self._last_peak
        alike = [
            abs(math.log(height / earlier_height)) + abs(math.log(interval / earlier_interval))
            < ALIKE
            for earlier_height, earlier_interval in self._earlier
        ]
        self._earlier.append((height, min(interval, 10 * self.rate_hz)))
        self._steady += (any(alike) - self._steady) / STEADY_BEATS
        return ramp(self._steady, *STEADY)

    def _before(self, at: int, duration_s: float) -> Floats:
        """The signal as far as it is always known when the candidate `at` is judged."""
        end = at + self._reach
        return self._signal[max(end - round(duration_s * self.rate_hz), 0) : end]

    def _apex(self, at: int) -> float:
        """Refine the time, keeping to the same wave where R and S are of much the same size."""
        value = float(self._signal[at])
        self._polarity += (math.copysign(1.0, value) - self._polarity) / POLARITY_BEATS
        if value * self._polarity < 0:
            reach = round(QRS_REACH_S * self.rate_hz) - 1
            rivals = np.nan_to_num(self._signal[at - reach : at + reach + 1] / -value)
            if rivals.max() > 0.7:
                at += int(rivals.argmax()) - reach
        before, top, after = np.abs(self._signal[at - 1 : at + 2]).tolist()
        bend = 2 * top - before - after
        return float(at + (min(max((after - before) / (2 * bend), -1), 1) if bend > 0 else 0))
