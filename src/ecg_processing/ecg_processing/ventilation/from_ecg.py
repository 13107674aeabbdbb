"""The breathing rate from the ECG, for when there is no impedance.

Breathing sways both the height of the R wave and the interval between beats. The rate is the
frequency at which their spectra together have a clear peak.
"""

import math
from collections import deque

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat, BreathSource, Ventilation
from ecg_processing.ventilation.quality import MIN_QUALITY, score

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
_TAPER = np.hanning(len(_OFFSETS_S) + 2)[1:-1] ** 0.5


class EcgBreathing:
    def __init__(self) -> None:
        self._waiting: deque[Beat] = deque()
        self._rows: deque[tuple[float, float, float]] = deque()  # time, interval, amplitude
        self._spectrum = np.zeros(len(HZ))
        self._estimate = (math.nan, 0.0, "too few beats")
        self._estimated_s = -math.inf
        self.heard = False  # whether there has been a beat up to the last tick

    def add(self, beat: Beat) -> None:
        self._waiting.append(beat)

    def move_to(self, tick: int) -> None:
        while self._waiting and self._waiting[0].time_s <= tick:
            beat = self._waiting.popleft()
            self.heard = True
            if beat.trusted:
                interval_ms = beat.interval_ms if beat.normal else math.nan
                self._rows.append((beat.time_s, interval_ms, abs(beat.amplitude)))
        while self._rows and self._rows[0][0] < tick - WINDOW_S:
            self._rows.popleft()

    def measure(self, tick: int) -> Ventilation:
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
        times_s, intervals_ms, amplitudes = np.array(self._rows).T
        times_s = times_s - tick
        gaps_s = np.diff(times_s)
        beat_s = _middle(gaps_s) if len(gaps_s) else math.inf
        if not 0 < MIN_COVERAGE * WINDOW_S < len(gaps_s) * beat_s < math.inf:
            return math.nan, 0.0, "too few beats"
        # The beats sample the breathing, so nothing above half of their rate can be seen.
        band = (LIMITS_HZ[0] <= HZ) & (min(LIMITS_HZ[1], 0.5 / beat_s) >= HZ)
        # Blood pressure's waves, near 6 a minute, sway the intervals more than breathing does.
        weights = band * np.minimum(HZ / TILT_HZ, 1) ** 2
        self._spectrum += _shares(times_s, amplitudes, weights)
        self._spectrum += INTERVAL_WEIGHT * _shares(times_s, intervals_ms, weights)
        peak = int(self._spectrum.argmax())
        around = slice(max(peak - PEAK_BINS, 0), peak + PEAK_BINS + 1)
        power = self._spectrum[around]
        share = float(power.sum() / (self._spectrum.sum() or 1))
        quality = score(share, SHARE)
        if quality < MIN_QUALITY:
            return math.nan, quality, "the ECG shows no clear breathing rhythm"
        return 60 * float(np.sum(HZ[around] * power**2) / np.sum(power**2)), quality, ""


def _shares(times_s: Floats, values: Floats, weights: Floats) -> Floats:
    """The weighted spectrum of a value of each beat, summing to 1; zeros if it has none."""
    known = np.isfinite(values)
    if np.count_nonzero(known) < MIN_COVERAGE * len(values):
        return np.zeros(len(HZ))
    middle = _middle(values[known])
    sway = values[known] - middle
    limit = 4 * _middle(np.abs(sway))  # so that one odd beat doesn't flatten the spectrum
    if limit <= 1e-4 * middle:
        return np.zeros(len(HZ))
    wave = np.interp(_OFFSETS_S, times_s[known], sway.clip(-limit, limit))
    power: Floats = np.abs(np.fft.rfft((wave - wave.mean()) * _TAPER, POINTS)) ** 2 * weights
    return power / (power.sum() or 1)


def _middle(values: Floats) -> float:
    """The median, near enough, in a tenth of NumPy's time."""
    return float(np.sort(values)[len(values) // 2])
