"""What a lead shows when it has no clear beats: next to nothing, or the waves of a racing heart."""

import math
from collections.abc import Sequence

import numpy as np

from ecg_processing.heart.lead_buffer import LeadBuffer

# All judged. Sizes are shares of the driver's R wave.
QUIET_SIZE = 0.35  # P waves stay under it
AFTER_BEAT_S = (0.15, 0.6)  # its T wave
JOLT_GROWTH = 2.0  # over the T wave of the beat before
WAVE_RMS = (0.08, 1.5)
WAVE_HZ = (3.2, 7.0)  # above footsteps and a car's bounce, and below its wheels' hop
WINDOW_S = 3.0
RATE_HZ = 80
LINE_REACH_HZ = 0.7
LEAST_LINE_SHARE = 0.5  # of the power
LEAST_HARMONIC_SHARE = 0.03

_AGES_S = np.arange(round(WINDOW_S * RATE_HZ), 0, -1) / RATE_HZ
_TAPER = np.hanning(len(_AGES_S))
_POINTS = 1024
_FREQUENCIES_HZ = np.fft.rfftfreq(_POINTS, 1 / RATE_HZ)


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
    """The rate of large, fast and even waves, as in ventricular flutter. NaN if there are none.

    A vibration gives a plain sine, so that counts only on a lead that is known to be in contact.
    """
    ecg = trace.filtered_at(trace.index(time_s) - _AGES_S * trace.rate_hz)
    rms = math.sqrt(ecg @ ecg / len(ecg))
    if not WAVE_RMS[0] * r_amplitude < rms < WAVE_RMS[1] * r_amplitude:
        return math.nan
    power = np.abs(np.fft.rfft(ecg * _TAPER, _POINTS)) ** 2
    line_hz = float(_FREQUENCIES_HZ[power.argmax()])
    if not WAVE_HZ[0] <= line_hz <= WAVE_HZ[1]:
        return math.nan
    line, second, third = (
        power[np.abs(_FREQUENCIES_HZ - n * line_hz) < LINE_REACH_HZ].sum() / power.sum()
        for n in (1, 2, 3)
    )
    shaped = in_contact or second + third >= LEAST_HARMONIC_SHARE
    return 60 * line_hz if line >= LEAST_LINE_SHARE and shaped else math.nan
