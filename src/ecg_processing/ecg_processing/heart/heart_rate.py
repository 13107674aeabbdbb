"""The heart rate, by either of two published methods.

Gromer's is the median of the last five intervals.
Singh's is the strongest line in the spectrum of the last ten seconds.

As published: 1024 points at 100 Hz once a second, the largest bin from 40 to 150 beats a minute,
no update in a second that fails the error check, a jump of 20 rejected, and the mean of three.

Departures from Singh, Sarkar, Thakur and Anoop (2016):
- The spectrum is that of the ECG's squared slope, a train of pulses whose harmonics are no larger
  than its fundamental. In the ECG itself the second often is.
- A line at a half or a third of the largest, and comparable to it, is taken as the fundamental.
- The frequency is refined between the bins, which are 5.86 beats a minute apart.
- The paper doesn't define its error check. Ours is the second's signal quality, and a line that
  stands clear of the rest of the spectrum. Failed seconds are left out of later windows too.
- The rate is unknown after 2 s without an update, and a jump that lasts is followed.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat
from ecg_processing.heart.lead_buffer import LeadBuffer

INTERVALS = 5  # from the paper, as is the timeout; the rest are judged
FEWEST_INTERVALS = 3  # a median of fewer has no defence against one missed beat
TIMEOUT_S = 2.0
OLDEST_S = 12.0  # five intervals of the slowest heart

RATE_HZ = 100.0
POINTS = 1024
WINDOW_S = POINTS / RATE_HZ
BIN_BPM = 60 / WINDOW_S
LOWEST_BPM, HIGHEST_BPM = 40.0, 150.0
JUMP_BPM = 20.0
AVERAGED = 3

LEAST_FILLED = 0.6  # of the window
PULSE_PERCENTILE = 97  # slopes are capped at this one, so that an artefact weighs as one beat
CLEAR = 2.5  # a line's height over the median bin
COMPARABLE = 0.5

_AGES_S = np.arange(POINTS, -1, -1) / RATE_HZ
_TAPER = np.hanning(POINTS)
_BINS = range(round(LOWEST_BPM / BIN_BPM), round(HIGHEST_BPM / BIN_BPM) + 1)


class MedianRate:
    """Gromer's heart rate. Unlike the paper's, it counts only intervals between trusted beats."""

    def __init__(self) -> None:
        self._intervals_ms: deque[float] = deque(maxlen=INTERVALS)
        self._ends_s: deque[float] = deque(maxlen=INTERVALS)
        self._trusted_s = -math.inf
        self._last_was_trusted = False

    def add(self, beat: Beat) -> None:
        """Take the next beat."""
        if beat.trusted:
            self._trusted_s = beat.time_s
            if self._last_was_trusted and beat.interval_ms > 0:
                self._intervals_ms.append(beat.interval_ms)
                self._ends_s.append(beat.time_s)
        self._last_was_trusted = beat.trusted

    def has_lapsed(self, time_s: float) -> bool:
        """Whether the last trusted beat is too long ago for a rate."""
        return time_s - self._trusted_s > TIMEOUT_S

    def at(self, time_s: float) -> tuple[float, str]:
        """The rate in beats a minute, or NaN and the reason."""
        if self.has_lapsed(time_s):
            return math.nan, f"no trusted beat for {TIMEOUT_S:g} s"
        while self._ends_s and self._ends_s[0] <= time_s - OLDEST_S:
            del self._ends_s[0], self._intervals_ms[0]
        if len(self._intervals_ms) < FEWEST_INTERVALS:
            return math.nan, "too few trusted beats"
        return 60_000 / median(self._intervals_ms), ""


def pulse_spectrum(ecg: Floats) -> Floats | None:
    """The magnitudes for POINTS + 1 samples, some of which may be NaN. None if too many are."""
    slopes = np.abs(np.diff(ecg))
    known = ~np.isnan(slopes)
    if known.mean() < LEAST_FILLED:
        return None
    rank = int(known.sum()) * PULSE_PERCENTILE // 100
    pulses = np.minimum(slopes, np.partition(slopes, rank)[rank]) ** 2
    return np.abs(np.fft.rfft(np.where(known, pulses - pulses[known].mean(), 0.0) * _TAPER))


def fundamental_bin(spectrum: Floats) -> int | None:
    """The paper's bin: it shows `int(bin * BIN_BPM)`. None if there is no clear line in range."""
    largest = _largest(spectrum, _BINS[0], _BINS[-1])
    wider = spectrum[_BINS[0] - 2 : 2 * _BINS[-1]]
    floor = CLEAR * np.median(wider)
    if spectrum[largest] <= max(floor, COMPARABLE * wider.max()) or not _is_line(spectrum, largest):
        return None
    for harmonic in (3, 2):
        below = math.floor(largest / harmonic)
        lower = _largest(spectrum, below, below + 1)
        strong = spectrum[lower] > max(COMPARABLE * spectrum[largest], floor)
        if lower >= _BINS[0] - 2 and strong and _is_line(spectrum, lower):
            return lower if lower in _BINS else None
    return largest


def _largest(spectrum: Floats, first: int, last: int) -> int:
    return first + int(spectrum[first : last + 1].argmax())


def _is_line(spectrum: Floats, at: int) -> bool:
    return bool(spectrum[at] >= max(spectrum[at - 1], spectrum[at + 1]))


def _refined_bpm(spectrum: Floats, at: int) -> float:
    before, top, after = spectrum[at - 1 : at + 2].tolist()
    return float(at + 2 * (after - before) / (before + 2 * top + after)) * BIN_BPM  # for Hann


class FftRate:
    """Singh's heart rate, from the spectrum of the filtered lead."""

    def __init__(self) -> None:
        self._failed_s: deque[float] = deque(maxlen=math.ceil(WINDOW_S))
        self._readings: deque[float] = deque(maxlen=AVERAGED)
        self._updated_s = -math.inf

    def at(self, time_s: float, trace: LeadBuffer | None) -> tuple[float, str]:
        """Call each second, with no trace if it failed. Return the rate, or NaN and the reason."""
        if trace is None:
            self._failed_s.append(time_s)
        else:
            self._update(time_s, self._window(time_s, trace))
        if time_s - self._updated_s > TIMEOUT_S:
            self._readings.clear()
            return math.nan, f"no clear line from {LOWEST_BPM:g} to {HIGHEST_BPM:g} beats a minute"
        return sum(self._readings) / len(self._readings), ""

    def _window(self, time_s: float, trace: LeadBuffer) -> Floats:
        times_s = time_s - _AGES_S
        span = slice(max(trace.index(times_s[0]) - 1, 0), trace.index(time_s))
        known_s, filtered = trace.times_s[span], trace.filtered[span]
        ecg: Floats = np.interp(times_s, known_s[: len(filtered)], filtered, np.nan, np.nan)
        for failed_s in self._failed_s:
            ecg[(failed_s - 1 <= times_s) & (times_s < failed_s)] = np.nan
        return ecg

    def _update(self, time_s: float, ecg: Floats) -> None:
        spectrum = pulse_spectrum(ecg)
        if spectrum is None or (line := fundamental_bin(spectrum)) is None:
            return
        reading = _refined_bpm(spectrum, line)
        if not self._readings or abs(reading - self._readings[-1]) < JUMP_BPM:
            self._readings.append(reading)
            self._updated_s = time_s
