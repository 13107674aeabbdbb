"""What each second says about the heart, and why it says nothing."""

import math
from dataclasses import dataclass

from drowsiness_monitor.monitor.inbox import Second
from ecg_common.records import Beat, BreathSource, Condition, Lead, RhythmKind, Ventilation

# All of these are judged.
BEAT_HOLDS_S = 2.0  # a slow heart leaves some seconds without a beat
NO_SIGNAL_S = 3  # a lead that has given nothing for this long is lost, and not just disturbed
IMPEDANCE_AFTER_S = 5.0  # without a beat, after which the impedance's pulse stands in
IMPEDANCE_MEMORY_S = 32  # its pulse is measured over this long, so it outlasts the contact
# A pulse further from the recent rate is the car's bounce, or a harmonic. Once it has been seen
# to agree, it may lead the way.
IMPEDANCE_AGREEMENT, IMPEDANCE_TOLERANCE = 0.08, 0.25

RHYTHMS = {
    RhythmKind.IRREGULAR: "irregular rhythm",
    RhythmKind.VERY_FAST: "the heart rhythm is very fast",
    RhythmKind.NO_BEATS: "no heart beat is seen, though the lead is in contact",
    RhythmKind.QUIET: "the lead is quiet and shows no beats",
}
_NO_SIGNAL = {
    Condition.HANDS_OFF: "hands are off the wheel",
    Condition.CLIPPED: "the ECG is clipped",
    Condition.MISSING: "no ECG is arriving, or it is flat and has no beats",
}


@dataclass(slots=True)
class Pulse:
    """The heart's figures of one second."""

    interval_ms: float
    successive_difference_ms: float = math.nan
    deviation_ms: float = math.nan  # from the recent mean interval


class HeartSignal:
    """Turns beats into a `Pulse`. After each `measure`, its attributes describe that second."""

    def __init__(self) -> None:
        self._beat: Beat | None = None  # the last normal one
        self._interval_ms = self._difference_ms = math.nan
        self._interval_s = self._difference_s = -math.inf  # when each was measured
        self._no_signal_s = 0
        self._pulse_agrees = False
        self.trouble = ""  # why there would be no usable beats
        self.covered_s = 0.0  # by usable intervals
        self.has_beats = False
        self.from_impedance = False
        self.is_lost = False  # what was known before is not to be carried over this gap

    def measure(self, second: Second, recent_ms: float, has_ecg: bool) -> Pulse | None:
        """`recent_ms` is the recent mean interval, or NaN. `has_ecg` says that one is expected."""
        is_quiet = second.rhythm is not None and second.rhythm.rhythm == RhythmKind.QUIET
        fault, no_signal = _fault(second) if has_ecg else "", _no_signal(second)
        self._no_signal_s = self._no_signal_s + 1 if no_signal or is_quiet else 0
        is_noisy = second.quality and second.quality.condition == Condition.NOISY
        otherwise = "the ECG is too noisy" if is_noisy else "there are too few good beats"
        self.trouble = fault or no_signal or otherwise

        self.covered_s = 0.0
        pulse = None if fault else self._pulse_of_beats(second, recent_ms)
        self.has_beats = pulse is not None
        impedance_ms = self._impedance_ms(second.ventilation, recent_ms)
        may_stand_in = pulse is None and (not fault or is_quiet)
        self.from_impedance = bool(impedance_ms) and may_stand_in and self._has_waited(second)
        if self.from_impedance:
            pulse, self.covered_s = Pulse(impedance_ms), 1.0

        if pulse:
            self.is_lost = False
        elif fault or self._no_signal_s >= NO_SIGNAL_S:
            self.is_lost = True
        return pulse

    def _pulse_of_beats(self, second: Second, recent_ms: float) -> Pulse | None:
        intervals = differences = 0
        total_ms = total_difference_ms = 0.0
        for beat in second.beats:
            if beat.normal and 0 < beat.interval_ms < math.inf:
                intervals += 1
                total_ms += beat.interval_ms
                if self._beat and beat.index == self._beat.index + 1:
                    differences += 1
                    total_difference_ms += abs(beat.interval_ms - self._beat.interval_ms)
                self._beat = beat
        now_s = second.time_s
        if intervals:
            self.covered_s = total_ms / 1000
            self._interval_ms, self._interval_s = total_ms / intervals, now_s
        if differences:
            self._difference_ms, self._difference_s = total_difference_ms / differences, now_s
        if now_s - self._interval_s >= BEAT_HOLDS_S:
            return None
        has_difference = now_s - self._difference_s < BEAT_HOLDS_S
        difference_ms = self._difference_ms if has_difference else math.nan
        return Pulse(self._interval_ms, difference_ms, abs(self._interval_ms - recent_ms))

    def _impedance_ms(self, report: Ventilation | None, recent_ms: float) -> float:
        """The beat interval in the impedance; 0 unless it can be taken for this heart's."""
        # Only breathing shows that the impedance is a body's, and not a bouncing cable's.
        if (
            report is None
            or not 20 < report.cardiac_rate_bpm < 300
            or report.source == BreathSource.ECG
            or not (report.paused or report.breaths_per_min > 0)
        ):
            self._pulse_agrees = False
            return 0.0
        interval_ms = 60_000 / report.cardiac_rate_bpm
        leads = self._pulse_agrees and not self.has_beats
        tolerance_ms = recent_ms * (IMPEDANCE_TOLERANCE if leads else IMPEDANCE_AGREEMENT)
        self._pulse_agrees = math.isnan(recent_ms) or abs(interval_ms - recent_ms) <= tolerance_ms
        return interval_ms if self._pulse_agrees else 0.0

    def _has_waited(self, second: Second) -> bool:
        """Whether the impedance's pulse is newer than the last beat and the last contact."""
        if 0 < self._no_signal_s <= IMPEDANCE_MEMORY_S:
            return False
        return self._beat is None or second.time_s - self._beat.time_s >= IMPEDANCE_AFTER_S


def _fault(second: Second) -> str:
    """Why the heart can't be judged, whatever beats there are."""
    if second.heart_rate is None:
        return "the heart node is silent"
    if rhythm := second.rhythm:
        if rhythm.rhythm in RHYTHMS:
            return rhythm.reason or RHYTHMS[rhythm.rhythm]
        if rhythm.rate_bpm > 0:  # very fast, but too briefly to be named so
            return rhythm.reason
    return ""


def _no_signal(second: Second) -> str:
    """Why the lead gives nothing at all. The causes differ only in their words."""
    quality = second.quality
    # Another device's beat times can't tell a dead sensor from a pause.
    if quality and quality.condition in _NO_SIGNAL and quality.lead != Lead.EXTERNAL:
        return _NO_SIGNAL[quality.condition]
    return ""
