"""The breathing rate from the ECG, for when there is no impedance.

Breathing sways both the height of the R wave and the interval between beats. The rate is the
frequency at which their spectra together have a clear peak.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Bools, Floats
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

Estimate = tuple[float, float, str]  # the rate, its quality, and why the rate is unknown
TOO_FEW: Estimate = (math.nan, 0.0, "too few beats")

_OFFSETS_S = np.arange(-WINDOW_S * RATE_HZ, 0) / RATE_HZ
_BAND_HZ = HZ[(LIMITS_HZ[0] <= HZ) & (LIMITS_HZ[1] >= HZ)]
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
        self.first_s = math.inf  # the time of the first beat
        # Of the trusted beats.
        self._times_s: list[float] = []
        self._amplitudes: list[float] = []
        self._intervals_ms: list[float] = []
        self._spectrum = np.zeros(len(_BAND_HZ))
        self._estimate = TOO_FEW
        self._estimated_s = -math.inf

    def add(self, beat: Beat) -> None:
        """Take the next beat, which may lie ahead of the present second."""
        if beat.time_s < self.first_s:
            self.first_s = beat.time_s
        if beat.trusted:
            self._times_s.append(beat.time_s)
            self._amplitudes.append(abs(beat.amplitude))
            self._intervals_ms.append(beat.interval_ms if beat.normal else math.nan)

    def forget(self, tick: int) -> None:
        """Drop the beats that no second after this one needs."""
        old = bisect_left(self._times_s, tick - WINDOW_S)
        del self._times_s[:old], self._amplitudes[:old], self._intervals_ms[:old]

    def measure(self, ticks: Sequence[int]) -> list[Ventilation]:
        """The rate in the window that ends at each second, or the reason why it is unknown."""
        heard = {tick for tick in ticks if self._has_beats(tick)}
        due, fadings = [], []
        for tick in sorted(heard):
            if tick >= self._estimated_s + EVERY_S:
                due.append(tick)
                fadings.append(MEMORY ** ((tick - self._estimated_s) / EVERY_S))
                self._estimated_s = tick
        estimates = dict(zip(due, self._estimates(due, fadings), strict=True)) if due else {}
        reports, source = [], BreathSource.ECG
        for tick in ticks:
            self._estimate = estimates.get(tick, self._estimate)
            if tick in heard:
                rate, quality, reason = self._estimate
                report = Ventilation(
                    float(tick), rate, quality=quality, source=source, reason=reason
                )
            else:
                report = Ventilation(float(tick), source=source, reason="no beats")
            reports.append(report)
        return reports

    def _has_beats(self, tick: int) -> bool:
        end = bisect_right(self._times_s, tick)
        return end > 0 and self._times_s[end - 1] >= tick - MAX_SILENCE_S

    def _estimates(self, ticks: Sequence[int], fadings: Sequence[float]) -> list[Estimate]:
        """Fade the running spectrum before each tick, add its window's, and find the peak."""
        spectra, has_enough = self._spectra(np.array(ticks, float)[:, None])
        for spectrum, fading in zip(spectra, fadings, strict=True):
            spectrum += fading * self._spectrum
            self._spectrum = spectrum
        from_peak = np.arange(len(_BAND_HZ)) - spectra.argmax(axis=1)[:, None]
        peaks = spectra * (np.abs(from_peak) <= PEAK_BINS)
        shares = peaks.sum(axis=1) / (spectra.sum(axis=1) + _TINY)
        rates = 60 * (peaks**2 @ _BAND_HZ) / ((peaks**2).sum(axis=1) + _TINY)
        return list(map(_judged, has_enough.tolist(), rates.tolist(), shares.tolist()))

    def _spectra(self, ticks: Floats) -> tuple[Floats, Bools]:
        """For a column of ticks: each window's spectrum, and whether it had enough beats."""
        beats = np.array((self._times_s, self._amplitudes, self._intervals_ms))
        firsts, ends = (
            beats[0].searchsorted(ticks - WINDOW_S),
            beats[0].searchsorted(ticks, "right"),
        )
        counts = ends - firsts
        # A row for each window, filled up with NaN.
        places = firsts + np.arange(counts.max() + 1)
        rows = np.where(places < ends, beats.take(places, axis=1, mode="clip"), np.nan)
        times_s = rows[0] - ticks
        beat_s = _medians(np.diff(times_s))
        has_enough = (counts - 1) * beat_s > MIN_COVERAGE * WINDOW_S
        # The beats sample the breathing, so nothing above half of their rate can be seen.
        seen = has_enough & (_BAND_HZ * beat_s <= 0.5)
        spectra = np.zeros(seen.shape)
        for values, weight in ((rows[1], 1.0), (rows[2], INTERVAL_WEIGHT)):
            parts = np.square(_sways(times_s, values, MIN_COVERAGE * counts) @ _TRANSFORM)
            powers = (parts[:, : len(_BAND_HZ)] + parts[:, len(_BAND_HZ) :]) * seen
            spectra += powers * (weight / (powers.sum(axis=1, keepdims=True) + _TINY))
        return spectra, has_enough[:, 0]


def _judged(has_enough: bool, rate: float, share: float) -> Estimate:
    if not has_enough:
        return TOO_FEW
    quality = ramp(share, *SHARE)
    if quality < MIN_QUALITY:
        return math.nan, quality, "the ECG shows no clear breathing rhythm"
    return rate, quality, ""


def _medians(rows: Floats) -> Floats:
    """A column with the upper median of each row, leaving out NaN."""
    middles = (~np.isnan(rows)).sum(axis=1, keepdims=True) // 2
    medians: Floats = np.take_along_axis(np.sort(rows, axis=1), middles, axis=1)
    return medians


def _sways(times_s: Floats, values: Floats, least_count: Floats) -> Floats:
    """How the beats' values in each row depart from their median, on the grid; or zeros."""
    known = np.isfinite(values)
    middles = _medians(values)
    sways = values - middles
    limits = 4 * _medians(np.abs(sways))  # so that one odd beat doesn't flatten the spectrum
    has_sway = (known.sum(axis=1, keepdims=True) >= least_count) & (limits > 1e-4 * middles)
    if not (used := known & has_sway).any():
        return np.zeros((len(values), len(_OFFSETS_S)))
    # The rows are laid end to end for one interpolation, and each holds its first and last value.
    shifts_s = 2.0 * WINDOW_S * np.arange(len(values))[:, None]
    firsts_s = times_s.min(axis=1, keepdims=True, where=used, initial=0.0)
    lasts_s = times_s.max(axis=1, keepdims=True, where=used, initial=-WINDOW_S)
    grid_s = np.minimum(np.maximum(_OFFSETS_S, firsts_s), lasts_s) + shifts_s
    waves = np.interp(grid_s, (times_s + shifts_s)[used], np.clip(sways, -limits, limits)[used])
    return np.asarray(waves * has_sway)
