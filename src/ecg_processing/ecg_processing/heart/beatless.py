"""What a lead shows when it has no clear beats: next to nothing, or the waves of a racing heart."""

import math
from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Floats
from ecg_processing.heart.lead_buffer import LeadBuffer

# Judged. Sizes are shares of the driver's R wave.
QUIET_SIZE = 0.35  # P waves stay under it
AFTER_BEAT_S = (0.15, 0.6)  # its T wave
JOLT_GROWTH = 2.0  # over the T wave of the beat before
WAVE_RMS = (0.08, 1.5)
WAVE_BPM = (150.0, 400.0)  # above a car's bounce, and below its wheels' hop
WINDOW_S = 3.0
RATE_HZ = 80
# Chosen on MIT-BIH's runs of tachycardia and flutter, against the rest of it, the QT Database and
# recorded noise.
LEAST_LIKENESS = 0.4  # the autocorrelation after one wave
LEAST_SWING = 0.1  # and how far below 0 it is in between
WIDE_KURTOSIS = 4.5  # narrow complexes have more
SINE_KURTOSIS, SINE_SKEWNESS = 1.75, 0.15  # a plain sine has less of both
VERY_FAST_BPM = 185.0  # for narrow complexes: just over the QT Database's fastest sinus rhythm

_AGES_S = np.arange(round(WINDOW_S * RATE_HZ), 0, -1) / RATE_HZ
_LONGEST_LAG, _SHORTEST_LAG = (round(60 * RATE_HZ / rate_bpm) for rate_bpm in WAVE_BPM)


def is_quiet(trace: LeadBuffer, time_s: float, r_amplitude: float) -> bool:
    """Whether the second before `time_s` is whole, and holds nothing that could be a complex."""
    second = trace.filtered[trace.index(time_s - 1) : trace.index(time_s)]
    return len(second) > 0 and bool(np.abs(second).max() < QUIET_SIZE * r_amplitude)


def ends_in_jolt(trace: LeadBuffer, beats_s: Sequence[float], r_amplitude: float) -> bool:
    """Whether a swing follows the second of two beats. One can block an amplifier for seconds."""
    spans = (trace.times_s.searchsorted(np.add(beat_s, AFTER_BEAT_S)) for beat_s in beats_s)
    usual, last = (np.abs(trace.filtered[start:end]).max(initial=0.0) for start, end in spans)
    return bool(last > JOLT_GROWTH * usual + QUIET_SIZE * r_amplitude / 2)


def wave_rate_bpm(trace: LeadBuffer, time_s: float, r_amplitude: float, in_contact: bool) -> float:
    """The rate of large and very fast waves, as in tachycardia or flutter. NaN if there are none.

    A vibration gives a plain sine, so that counts only on a lead that is known to be in contact.
    """
    ecg = trace.filtered_at(trace.index(time_s) - _AGES_S * trace.rate_hz)
    ecg = ecg - ecg.mean()
    rms = math.sqrt(ecg @ ecg / len(ecg))
    if not WAVE_RMS[0] * r_amplitude < rms < WAVE_RMS[1] * r_amplitude:
        return math.nan
    scaled = ecg / rms
    squared = scaled * scaled
    skewness, kurtosis = squared @ scaled / len(ecg), squared @ squared / len(ecg)
    if not in_contact and kurtosis < SINE_KURTOSIS and abs(skewness) < SINE_SKEWNESS:
        return math.nan
    rate_bpm = 60 / _period_s(scaled)
    return rate_bpm if kurtosis <= WIDE_KURTOSIS or rate_bpm >= VERY_FAST_BPM else math.nan


def _period_s(scaled: Floats) -> float:
    """After which each wave resembles the last, though the rate may wander. NaN if none does."""
    lags = np.arange(_LONGEST_LAG + 2)
    products = np.correlate(np.append(scaled, np.zeros(lags[-1])), scaled)
    likeness = products / (len(scaled) - lags)
    inner = likeness[1:-1]
    is_peak = (inner > likeness[:-2]) & (inner >= likeness[2:]) & (inner >= LEAST_LIKENESS)
    has_swung = np.minimum.accumulate(inner) <= -LEAST_SWING
    peaks = lags[1:-1][is_peak & has_swung]
    return float(peaks[0]) / RATE_HZ if len(peaks) and peaks[0] >= _SHORTEST_LAG else math.nan
