"""The breathing rate from the ECG, for when there is no impedance.

Breathing sways both the height of the R wave and the interval between beats. The rate is the
frequency at which their spectra together have a clear peak.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from itertools import compress
from operator import mul, sub
from statistics import median_high

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat, BreathSource, Ventilation
from ecg_processing.signals import ramp
from ecg_processing.ventilation.quality import MIN_QUALITY

# All judged, on the patients of BIDMC that the benchmark marks as used for tuning.
WINDOW_S = 32
EVERY_S = 4  # a new estimate this often; the seconds between repeat it
RATE_HZ = 4
POINTS = 512
HZ = np.fft.rfftfreq(POINTS, 1 / RATE_HZ)
LIMITS_HZ = (0.085, 0.67)
PEAK_BINS = 4  # half the width of a peak
MIN_COVERAGE = 0.75
MEMORY = 0.75  # of the spectrum, from one estimate to the next
INTERVAL_WEIGHT = 0.7
TILT_HZ = 0.25
SHARE = (0.15, 0.6)  # quality runs from 0 to 1 as the peak's share of the power goes between these
MAX_SILENCE_S = 6.0

_OFFSETS_S = np.arange(-WINDOW_S * RATE_HZ, 0) / RATE_HZ
_BAND_HZ = [hz for hz in HZ.tolist() if LIMITS_HZ[0] <= hz <= LIMITS_HZ[1]]
_WEIGHTS = np.array((1.0, INTERVAL_WEIGHT))
_TINY = 1e-250


def _transform() -> Floats:
    """One matrix that centres a wave, tapers it, and gives the band's cosine and sine parts."""
    angles = 2 * np.pi * np.outer(_OFFSETS_S, _BAND_HZ)
    taper = np.hanning(len(_OFFSETS_S) + 2)[1:-1, None] ** 0.5
    # Blood pressure's waves, near 6 a minute, sway the intervals more than breathing does.
    tilt = np.minimum(np.divide(_BAND_HZ, TILT_HZ), 1)
    parts = taper * np.hstack((tilt * np.cos(angles), tilt * np.sin(angles)))
    centred: Floats = parts - parts.mean(axis=0)
    return centred


_TRANSFORM = _transform()


class EcgBreathing:
    """Estimates the breathing rate from the last half minute's beats."""

    def __init__(self) -> None:
        self._waiting: deque[Beat] = deque()
        self._rows: deque[tuple[float, float, float]] = deque()  # time, interval, amplitude
        self._spectrum = np.zeros(len(_BAND_HZ))
        self._estimate = (math.nan, 0.0, "too few beats")
        self._estimated_s = -math.inf
        self.heard = False  # whether there has been a beat up to the last tick

    def add(self, beat: Beat) -> None:
        """Take the next beat, which may lie ahead of the present second."""
        self._waiting.append(beat)

    def move_to(self, tick: int) -> None:
        """Slide the window on, so that it ends at this second."""
        while self._waiting and self._waiting[0].time_s <= tick:
            beat = self._waiting.popleft()
            self.heard = True
            if beat.trusted:
                interval_ms = beat.interval_ms if beat.normal else math.nan
                self._rows.append((beat.time_s, interval_ms, abs(beat.amplitude)))
        while self._rows and self._rows[0][0] < tick - WINDOW_S:
            self._rows.popleft()

    def measure(self, tick: int) -> Ventilation:
        """The rate in the window that ends at this second, or the reason why it is unknown."""
        if not self._rows or self._rows[-1][0] < tick - MAX_SILENCE_S:
            return Ventilation(float(tick), source=BreathSource.ECG, reason="no beats")
        if tick >= self._estimated_s + EVERY_S:
            self._spectrum *= MEMORY ** ((tick - self._estimated_s) / EVERY_S)
            self._estimate, self._estimated_s = self._estimate_at(tick), tick
        rate, quality, reason = self._estimate
        return Ventilation(
            float(tick), rate, quality=quality, source=BreathSource.ECG, reason=reason
        )

    def _estimate_at(self, tick: int) -> tuple[float, float, str]:
        times_s, intervals_ms, amplitudes = zip(*self._rows, strict=True)
        gaps_s = list(map(sub, times_s[1:], times_s))
        beat_s = median_high(gaps_s) if gaps_s else math.inf
        if not 0 < MIN_COVERAGE * WINDOW_S < len(gaps_s) * beat_s < math.inf:
            return math.nan, 0.0, "too few beats"
        grid_s = _OFFSETS_S + tick
        waves = np.array([_sway(grid_s, times_s, each) for each in (amplitudes, intervals_ms)])
        parts = np.square(waves @ _TRANSFORM)
        # The beats sample the breathing, so nothing above half of their rate can be seen.
        seen = bisect_right(_BAND_HZ, 0.5 / beat_s)
        powers = parts[:, :seen] + parts[:, len(_BAND_HZ) :][:, :seen]
        self._spectrum[:seen] += (_WEIGHTS / (powers.sum(axis=1) + _TINY)) @ powers

        spectrum = self._spectrum.tolist()
        peak = int(self._spectrum.argmax())
        around = slice(max(peak - PEAK_BINS, 0), peak + PEAK_BINS + 1)
        quality = ramp(sum(spectrum[around]) / (sum(spectrum) or 1), *SHARE)
        if quality < MIN_QUALITY:
            return math.nan, quality, "the ECG shows no clear breathing rhythm"
        squares = [power * power for power in spectrum[around]]
        return 60 * sum(map(mul, _BAND_HZ[around], squares)) / sum(squares), quality, ""


def _sway(grid_s: Floats, times_s: Sequence[float], values: Sequence[float]) -> Floats:
    """How a value of each beat departs from its median, on a grid; zeros if it has no sway."""
    if not math.isfinite(sum(values)):
        known = list(map(math.isfinite, values))
        if sum(known) < MIN_COVERAGE * len(values):
            return np.zeros(len(grid_s))
        times_s, values = list(compress(times_s, known)), list(compress(values, known))
    middle = median_high(values)
    sway = np.array(values) - middle
    limit = 4 * median_high(
        np.abs(sway).tolist()
    )  # so that one odd beat doesn't flatten the spectrum
    if limit <= 1e-4 * middle:
        return np.zeros(len(grid_s))
    return np.asarray(np.interp(grid_s, times_s, np.minimum(np.maximum(sway, -limit), limit)))
