"""Naming each second's rhythm: regular, irregular, very fast or absent."""

import math
from collections import deque

from ecg_common.records import Beat, Condition, HeartRhythm, Lead, RhythmKind, SignalQuality
from ecg_processing.heart import beatless
from ecg_processing.heart.beatless import VERY_FAST_BPM
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.rhythm import LONGEST_INTERVAL_S
from ecg_processing.heart.scalars import median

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

IRREGULAR_REASON = "irregular rhythm"
QUIET_REASON = "no beats on a quiet lead"
BRIEFLY_FAST_REASON = "the rhythm looks very fast, but has not lasted yet"
_SPOILT = (Condition.HANDS_OFF, Condition.CLIPPED, Condition.MISSING)


class RhythmWatch:
    """Takes the beats in order, and is asked after each second."""

    def __init__(self) -> None:
        self.quiet_seconds = 0  # in a row, up to the latest
        self._beats: deque[Beat] = deque(maxlen=FAST_INTERVALS + 1)
        self._amplitudes = {lead: deque[float](maxlen=REMEMBERED_AMPLITUDES) for lead in Lead}
        self._trusted_s = self._trusted_before_s = -math.inf
        self._normal_s = self._fast_s = -math.inf
        self._spoilt_s = -math.inf  # when contact was last lost, or in doubt
        self._fast_bpm: deque[tuple[float, float]] = deque()  # of the watched seconds that were
        self._very_fast = False
        self._irregular = False

    def add(self, beat: Beat, irregular: bool) -> None:
        self._beats.append(beat)
        self._irregular = irregular
        if beat.trusted:
            self._trusted_before_s, self._trusted_s = self._trusted_s, beat.time_s
        if beat.normal:
            self._normal_s = beat.time_s
        if beat.trusted and beat.amplitude > 0:
            self._amplitudes[beat.lead].append(beat.amplitude)

    def at(self, judged: SignalQuality, channel: LeadChannel | None = None) -> HeartRhythm:
        """The rhythm in the second that was judged. Another device's beats have no channel."""
        time_s = judged.time_s
        rate_bpm, quiet = self._beat_rate_bpm(time_s), False
        if judged.condition in _SPOILT:
            self._spoilt_s = time_s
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
        if time_s - self._trusted_s > 1 and beatless.is_quiet(trace, time_s, r_amplitude):
            last_beats_s = (self._trusted_before_s, self._trusted_s)
            fresh = time_s - self._trusted_s < PAUSE_S  # the trace still holds them
            if fresh and beatless.ends_in_jolt(trace, last_beats_s, r_amplitude):
                self._spoilt_s = time_s
            return math.nan, True
        in_contact = channel.senses_contact(time_s)
        heart_s = max(self._trusted_s, self._fast_s)
        if self._spoilt_s < heart_s and (in_contact or time_s - heart_s <= WAVES_WITHIN_S):
            return beatless.wave_rate_bpm(trace, time_s, r_amplitude, in_contact), False
        return math.nan, False

    def _is_very_fast(self, time_s: float, rate_bpm: float) -> bool:
        is_fast = not math.isnan(rate_bpm)
        if is_fast:
            self._fast_s = time_s
            self._fast_bpm.append((time_s, rate_bpm))
        while self._fast_bpm and self._fast_bpm[0][0] <= time_s - WATCHED_SECONDS:
            self._fast_bpm.popleft()
        begins = is_fast and len(self._fast_bpm) >= ONSET_SECONDS
        goes_on = self._very_fast and time_s - self._fast_s < END_S
        self._very_fast = (begins or goes_on) and self._spoilt_s < self._fast_s
        return self._very_fast

    def _without_beats(self, time_s: float, channel: LeadChannel | None) -> HeartRhythm:
        if time_s - self._trusted_s < PAUSE_S or self.quiet_seconds < QUIET_SECONDS:
            return HeartRhythm(time_s, RhythmKind.UNKNOWN, reason="no trusted beats")
        # Contact that was lost since the last beat may have been made again by anything.
        if channel and channel.senses_contact(time_s) and self._spoilt_s < self._trusted_s:
            reason = f"no beat for {PAUSE_S:g} s or more, although the electrodes have contact"
            return HeartRhythm(time_s, RhythmKind.NO_BEATS, reason=reason)
        reason = f"{QUIET_REASON}, which may have no contact"
        return HeartRhythm(time_s, RhythmKind.QUIET, reason=reason)
