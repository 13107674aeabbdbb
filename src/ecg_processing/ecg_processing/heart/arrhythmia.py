"""Naming each second's rhythm: regular, irregular, very fast or absent.

The beats say most of it. Where they are few or doubtful, the waveform itself is looked at, for a
quiet line or for the waves of a racing heart.
"""

import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from statistics import median

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat, Condition, HeartRhythm, Lead, RhythmKind, SignalQuality
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.contact import Background, measure_background
from ecg_processing.heart.lead_buffer import LeadBuffer
from ecg_processing.heart.rhythm import LONGEST_INTERVAL_S

# All judged.
PAUSE_S = 6.0
QUIET_SECONDS = 4  # whole ones in such a pause, once the last T wave has passed
FAST_INTERVALS = 8  # that a second's rate is taken from
LEAST_TRUSTED = 4  # of their beats
WATCHED_SECONDS = 16
ONSET_SECONDS = 10  # of the watched ones, that must be very fast
END_S = 5.0  # without such a second
DOUBTFUL_QUALITY = 0.5  # under this the beats may not be all of the rhythm
WAVES_WITHIN_S = 5.0  # of the last sign of a heart; later ones may be anything
REMEMBERED_AMPLITUDES = 15
BACKGROUND_S = 3  # before the last beat, that a pause is compared with

IRREGULAR_REASON = "irregular rhythm"
QUIET_REASON = "no beats on a quiet lead"
BRIEFLY_FAST_REASON = "the rhythm looks very fast, but has not lasted yet"
_WITHOUT_CONTACT = (Condition.HANDS_OFF, Condition.CLIPPED, Condition.MISSING)

# Judged. Sizes are shares of the driver's R wave.
QUIET_SIZE = 0.35  # P waves stay under it
AFTER_BEAT_S = (0.15, 0.6)  # its T wave
JOLT_GROWTH = 2.0  # over the T wave of the beat before
WAVE_RMS = (0.08, 1.5)
WAVE_BPM = (150.0, 400.0)  # above a car's bounce, and below its wheels' hop
WAVE_WINDOW_S = 3.0
WAVE_RATE_HZ = 80
# Chosen on MIT-BIH's runs of tachycardia and flutter, against the rest of it, the QT Database and
# recorded noise.
LEAST_LIKENESS = 0.4  # the autocorrelation after one wave
LEAST_SWING = 0.1  # and how far below 0 it is in between
WIDE_KURTOSIS = 4.5  # narrow complexes have more
SINE_KURTOSIS, SINE_SKEWNESS = 1.75, 0.15  # a plain sine has less of both
VERY_FAST_BPM = 185.0  # for narrow complexes: just over the QT Database's fastest sinus rhythm

_AGES_S = np.arange(round(WAVE_WINDOW_S * WAVE_RATE_HZ), 0, -1) / WAVE_RATE_HZ
_LONGEST_LAG, _SHORTEST_LAG = (round(60 * WAVE_RATE_HZ / rate_bpm) for rate_bpm in WAVE_BPM)
_PADDING = np.zeros(_LONGEST_LAG + 1)
_OVERLAPS = len(_AGES_S) - np.arange(_LONGEST_LAG + 2.0)  # how many products each lag sums


class ArrhythmiaDetector:
    """Names the rhythm of each second. Give it the beats in order, and ask after each second."""

    def __init__(self) -> None:
        self.quiet_seconds = 0  # in a row, up to the latest
        self._beats: deque[Beat] = deque(maxlen=FAST_INTERVALS + 1)
        self._amplitudes = {lead: deque[float](maxlen=REMEMBERED_AMPLITUDES) for lead in Lead}
        self._trusted_s = self._trusted_before_s = -math.inf
        self._normal_s = self._fast_s = -math.inf
        self._contact_doubted_s = -math.inf  # when contact was last lost, or in doubt
        self._fast_bpm: deque[tuple[float, float]] = deque()  # of the watched seconds that were
        self._background: Background | None = None  # before the last trusted beat, once needed
        self._background_changed = False  # since that beat
        self._very_fast = False
        self._irregular = False

    def add(self, beat: Beat, irregular: bool) -> None:
        """Take the next beat, and whether the rhythm was irregular at that beat."""
        self._beats.append(beat)
        self._irregular = irregular
        if beat.trusted:
            self._trusted_before_s, self._trusted_s = self._trusted_s, beat.time_s
            self._background, self._background_changed = None, False
        if beat.normal:
            self._normal_s = beat.time_s
        if beat.trusted and beat.amplitude > 0:
            self._amplitudes[beat.lead].append(beat.amplitude)

    def at(self, judged: SignalQuality, channel: LeadChannel | None = None) -> HeartRhythm:
        """The rhythm in the second that was judged. Another device's beats have no channel."""
        time_s = judged.time_s
        rate_bpm, quiet = self._beat_rate_bpm(time_s), False
        if judged.condition in _WITHOUT_CONTACT:
            self._contact_doubted_s = time_s
        elif channel and math.isnan(rate_bpm) and self._doubts_beats(judged):
            rate_bpm, quiet = self._look(time_s, channel)
        self.quiet_seconds = self.quiet_seconds + 1 if quiet else 0

        if self._is_very_fast(time_s, rate_bpm):
            rate_bpm = median(each for _, each in self._fast_bpm)
            reason = f"a very fast rhythm, of about {round(rate_bpm, -1):.0f} beats a minute"
            return HeartRhythm(time_s, RhythmKind.VERY_FAST, rate_bpm, reason)
        if self._fast_s == time_s:
            return HeartRhythm(time_s, RhythmKind.UNKNOWN, rate_bpm, BRIEFLY_FAST_REASON)
        if time_s - self._trusted_s > LONGEST_INTERVAL_S:
            return self._without_beats(time_s, channel)
        if self._irregular:
            return HeartRhythm(time_s, RhythmKind.IRREGULAR, reason=IRREGULAR_REASON)
        return HeartRhythm(time_s, RhythmKind.REGULAR)

    def _doubts_beats(self, judged: SignalQuality) -> bool:
        """The detector may miss wide and fast complexes, or trust every second one."""
        time_s = judged.time_s
        return (
            judged.quality < DOUBTFUL_QUALITY
            or time_s - self._normal_s > LONGEST_INTERVAL_S
            or time_s - self._fast_s <= END_S
        )

    def _beat_rate_bpm(self, time_s: float) -> float:
        """The rate of the last beats if it is very fast, and otherwise NaN."""
        beats = self._beats
        if len(beats) <= FAST_INTERVALS:
            return math.nan
        rate_bpm = 60 * FAST_INTERVALS / (beats[-1].time_s - beats[0].time_s)
        if rate_bpm < VERY_FAST_BPM or time_s - beats[-1].time_s > 1:
            return math.nan
        return rate_bpm if sum(beat.trusted for beat in beats) >= LEAST_TRUSTED else math.nan

    def _look(self, time_s: float, channel: LeadChannel) -> tuple[float, bool]:
        """From the waveform itself: the rate of very fast waves or NaN, and whether it is quiet."""
        amplitudes, trace = self._amplitudes[channel.lead], channel.trace_with(time_s - 1, time_s)
        if not amplitudes or trace is None:
            return math.nan, False
        r_amplitude = median(amplitudes)
        if time_s - self._trusted_s > LONGEST_INTERVAL_S and not self._background_changed:
            self._compare_background(time_s, trace, r_amplitude)
        if time_s - self._trusted_s > 1 and _is_quiet(trace, time_s, r_amplitude):
            last_beats_s = (self._trusted_before_s, self._trusted_s)
            fresh = time_s - self._trusted_s < PAUSE_S  # the trace still holds them
            if fresh and _ends_in_jolt(trace, last_beats_s, r_amplitude):
                self._contact_doubted_s = time_s
            return math.nan, True
        in_contact = channel.senses_contact(time_s)
        heart_s = max(self._trusted_s, self._fast_s)
        if self._contact_doubted_s < heart_s and (in_contact or time_s - heart_s <= WAVES_WITHIN_S):
            return _wave_rate_bpm(trace, time_s, r_amplitude, in_contact), False
        return math.nan, False

    def _compare_background(self, time_s: float, trace: LeadBuffer, r_amplitude: float) -> None:
        if self._background is None:
            self._background = measure_background(trace, self._trusted_s, BACKGROUND_S)
        before, now = self._background, measure_background(trace, time_s, 1)
        self._background_changed = not (before and now and now.continues(before, r_amplitude))

    def _is_very_fast(self, time_s: float, rate_bpm: float) -> bool:
        is_fast = not math.isnan(rate_bpm)
        if is_fast:
            self._fast_s = time_s
            self._fast_bpm.append((time_s, rate_bpm))
        while self._fast_bpm and self._fast_bpm[0][0] <= time_s - WATCHED_SECONDS:
            self._fast_bpm.popleft()
        begins = is_fast and len(self._fast_bpm) >= ONSET_SECONDS
        goes_on = self._very_fast and time_s - self._fast_s < END_S
        self._very_fast = (begins or goes_on) and self._contact_doubted_s < self._fast_s
        return self._very_fast

    def _without_beats(self, time_s: float, channel: LeadChannel | None) -> HeartRhythm:
        if time_s - self._trusted_s < PAUSE_S or self.quiet_seconds < QUIET_SECONDS:
            return HeartRhythm(time_s, RhythmKind.UNKNOWN, reason="no trusted beats")
        # Contact that was lost since the last beat may have been made again by anything.
        if channel and self._contact_doubted_s < self._trusted_s:
            reason = f"no beat for {PAUSE_S:g} s or more, although the "
            if channel.senses_contact(time_s):
                reason += "electrodes have contact"
                return HeartRhythm(time_s, RhythmKind.NO_BEATS, reason=reason)
            if not self._background_changed:
                reason += "lead is otherwise unchanged"
                return HeartRhythm(time_s, RhythmKind.NO_BEATS, reason=reason)
        reason = f"{QUIET_REASON}, which may have no contact"
        return HeartRhythm(time_s, RhythmKind.QUIET, reason=reason)


def _is_quiet(trace: LeadBuffer, time_s: float, r_amplitude: float) -> bool:
    """Whether the second before `time_s` is whole, and holds nothing that could be a complex."""
    second = trace.filtered[trace.index(time_s - 1) : trace.index(time_s)]
    return len(second) > 0 and bool(np.abs(second).max() < QUIET_SIZE * r_amplitude)


def _ends_in_jolt(trace: LeadBuffer, beats_s: Sequence[float], r_amplitude: float) -> bool:
    """Whether a swing follows the second of two beats. One can block an amplifier for seconds."""
    spans = (trace.times_s.searchsorted(np.add(beat_s, AFTER_BEAT_S)) for beat_s in beats_s)
    usual, last = (np.abs(trace.filtered[start:end]).max(initial=0.0) for start, end in spans)
    return bool(last > JOLT_GROWTH * usual + QUIET_SIZE * r_amplitude / 2)


def _wave_rate_bpm(trace: LeadBuffer, time_s: float, r_amplitude: float, in_contact: bool) -> float:
    """The rate of large and very fast waves, as in tachycardia or flutter. NaN if there are none.

    A vibration gives a plain sine, so that counts only on a lead that is known to be in contact.
    """
    end = trace.index(time_s)
    start = max(end - math.ceil(WAVE_WINDOW_S * trace.rate_hz), 0)
    recent = trace.filtered[start:end]
    if not len(recent):
        return math.nan
    ecg = np.interp(*_wave_grids(end - start, len(recent), trace.rate_hz), recent)
    ecg -= ecg.sum() / len(ecg)
    rms = math.sqrt(ecg @ ecg / len(ecg))
    if not WAVE_RMS[0] * r_amplitude < rms < WAVE_RMS[1] * r_amplitude:
        return math.nan
    scaled = ecg / rms
    if math.isnan(rate_bpm := 60 / _period_s(scaled)):
        return math.nan
    squared = scaled * scaled
    skewness, kurtosis = squared @ scaled / len(ecg), squared @ squared / len(ecg)
    if not in_contact and kurtosis < SINE_KURTOSIS and abs(skewness) < SINE_SKEWNESS:
        return math.nan
    return rate_bpm if kurtosis <= WIDE_KURTOSIS or rate_bpm >= VERY_FAST_BPM else math.nan


@lru_cache(maxsize=8)
def _wave_grids(end: int, count: int, rate_hz: float) -> tuple[Floats, Floats]:
    """The positions to read before the sample `end`, and those of the `count` samples."""
    return end - _AGES_S * rate_hz, np.arange(float(count))


def _period_s(scaled: Floats) -> float:
    """After which each wave resembles the last, though the rate may wander. NaN if none does."""
    products = np.correlate(np.concatenate((scaled, _PADDING)), scaled)
    likeness = (products / _OVERLAPS).tolist()
    if max(likeness[_SHORTEST_LAG:]) < LEAST_LIKENESS:
        return math.nan
    has_swung = False
    for lag in range(1, _LONGEST_LAG + 1):
        here = likeness[lag]
        if here <= -LEAST_SWING:
            has_swung = True
        elif has_swung and here >= LEAST_LIKENESS and likeness[lag - 1] < here >= likeness[lag + 1]:
            return lag / WAVE_RATE_HZ if lag >= _SHORTEST_LAG else math.nan
    return math.nan
