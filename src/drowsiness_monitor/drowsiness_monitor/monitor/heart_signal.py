"""What each second says about the heart, and why it says nothing."""

import math

from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.measures import DEVIATION, INTERVAL, SUCCESSIVE_DIFFERENCE
from drowsiness_monitor.monitor.profile import DriveState
from ecg_common.records import Beat, BreathSource, Condition, Lead, RhythmKind, Ventilation

# All of these are judged.
BEAT_HOLDS_S = 2.0  # a slow heart leaves some seconds without a beat
COVERAGE_S = 120.0  # the time constant of the share of time with usable beats
NO_CONTACT_S = 3  # after this long out of contact, no verdict is carried on
IMPEDANCE_AFTER_S = 5.0  # without a beat, after which the impedance's pulse stands in
IMPEDANCE_MEMORY_S = 32  # its pulse is measured over this long, so it outlasts the contact
# A pulse further from the recent rate is the car's bounce, or a harmonic. Once it has been seen
# to agree, it may lead the way.
IMPEDANCE_AGREEMENT, IMPEDANCE_TOLERANCE = 0.08, 0.25
COMPARABLE_S = 300  # an older rate says little about the present one

RHYTHMS = {
    RhythmKind.IRREGULAR: "irregular rhythm",
    RhythmKind.VERY_FAST: "the heart rhythm is very fast",
    RhythmKind.NO_BEATS: "no heart beat is seen, though the lead is in contact",
    RhythmKind.QUIET: "the lead is quiet and shows no beats",
}
_CONDITIONS = {
    Condition.HANDS_OFF: "hands are off the wheel",
    Condition.CLIPPED: "the ECG is clipped",
    Condition.NOISY: "the ECG is too noisy",
}
_OUT_OF_CONTACT = (Condition.HANDS_OFF, Condition.CLIPPED)


class HeartSignal:
    """After each `measure`, its attributes describe that second."""

    def __init__(self, drive: DriveState) -> None:
        self._drive = drive
        self._beat: Beat | None = None  # the last normal one
        self._held: dict[str, tuple[float, float]] = {}  # a value, and when it was measured
        self._no_contact_s = 0
        self._pulse_agrees = False
        self.fault = ""  # why the heart can't be judged, whatever beats there are
        self.has_beats = False
        self.from_impedance = False
        self.is_cut_off = False  # what was known before is not to be carried over this gap

    def measure(self, second: SecondOfInput) -> dict[str, float]:
        drive = self._drive
        drive.has_heart |= second.heart_rate is not None
        rhythm = second.rhythm.rhythm if second.rhythm else RhythmKind.UNKNOWN
        condition = second.quality.condition if second.quality else Condition.UNKNOWN
        self.fault = _fault(second) if drive.has_heart else ""
        out_of_contact = condition in _OUT_OF_CONTACT or rhythm == RhythmKind.QUIET
        self._no_contact_s = self._no_contact_s + 1 if out_of_contact else 0

        covered_s = self._take_beats(second)
        values = self._held_values(second.time_s)
        self.has_beats = bool(values)
        pulse_ms = self._pulse_ms(second)
        self.from_impedance = bool(pulse_ms) and self._pulse_may_stand_in(second.time_s, rhythm)
        if self.from_impedance:
            values[INTERVAL], covered_s = pulse_ms, 1.0

        if values:
            self.is_cut_off = False
        elif self.fault or self._no_contact_s >= NO_CONTACT_S:
            self.is_cut_off = True
        if INTERVAL in drive.recent:
            drive.coverage += (covered_s - drive.coverage) / COVERAGE_S
        return values

    def why_no_beats(self, second: SecondOfInput) -> str:
        if self.fault:
            return self.fault
        if not self._drive.has_heart:
            has_board = self._drive.has_board
            return "no ECG has come from the board" if has_board else "there is no heart signal"
        condition = second.quality.condition if second.quality else Condition.UNKNOWN
        return _CONDITIONS.get(condition, "there are too few good beats")

    def _take_beats(self, second: SecondOfInput) -> float:
        """Hold their means, and return how long their intervals last together."""
        if self.fault:
            self._held.clear()
            return 0.0
        intervals, differences = [], []
        for beat in second.beats:
            if beat.normal and 0 < beat.interval_ms < math.inf:
                intervals.append(beat.interval_ms)
                if self._beat and beat.index == self._beat.index + 1:
                    differences.append(abs(beat.interval_ms - self._beat.interval_ms))
                self._beat = beat
        if intervals:
            self._held[INTERVAL] = sum(intervals) / len(intervals), second.time_s
        if differences:
            self._held[SUCCESSIVE_DIFFERENCE] = sum(differences) / len(differences), second.time_s
        return sum(intervals) / 1000

    def _held_values(self, now_s: float) -> dict[str, float]:
        values = {
            name: value
            for name, (value, time_s) in self._held.items()
            if now_s - time_s < BEAT_HOLDS_S
        }
        if values and (recent := self._drive.recent.get(INTERVAL)):
            values[DEVIATION] = abs(values[INTERVAL] - recent.mean)
        return values

    def _pulse_ms(self, second: SecondOfInput) -> float:
        """The beat interval in the impedance; 0 unless it can be taken for this heart's."""
        rate_bpm = _pulse_bpm(second.ventilation)
        if not 20 < rate_bpm < 300:
            self._pulse_agrees = False
            return 0.0
        interval_ms = 60_000 / rate_bpm
        recent = self._drive.recent.get(INTERVAL)
        if recent is None or recent.age_s > COMPARABLE_S:
            self._pulse_agrees = True
        else:
            leads = self._pulse_agrees and not self.has_beats
            tolerance = IMPEDANCE_TOLERANCE if leads else IMPEDANCE_AGREEMENT
            self._pulse_agrees = abs(interval_ms - recent.mean) <= tolerance * recent.mean
        return interval_ms if self._pulse_agrees else 0.0

    def _pulse_may_stand_in(self, now_s: float, rhythm: RhythmKind) -> bool:
        if self.has_beats or (self.fault and rhythm != RhythmKind.QUIET):
            return False
        if 0 < self._no_contact_s <= IMPEDANCE_MEMORY_S:
            return False
        return self._beat is None or now_s - self._beat.time_s >= IMPEDANCE_AFTER_S


def _pulse_bpm(report: Ventilation | None) -> float:
    """Only breathing shows that the impedance is a body's, and not a bouncing cable's."""
    if report is None or report.source == BreathSource.ECG:
        return math.nan
    is_breathing = report.paused or report.breaths_per_min > 0
    return report.cardiac_rate_bpm if is_breathing else math.nan


def _fault(second: SecondOfInput) -> str:
    if second.heart_rate is None:
        return "the heart node is silent"
    quality, rhythm = second.quality, second.rhythm
    # Another device's beat times can't tell a dead sensor from a pause.
    if quality and quality.condition == Condition.MISSING and quality.lead != Lead.EXTERNAL:
        return "no ECG is arriving, or it is flat and has no beats"
    if rhythm and rhythm.rhythm in RHYTHMS:
        return rhythm.reason or RHYTHMS[rhythm.rhythm]
    if rhythm and rhythm.rate_bpm > 0:  # very fast, but too briefly to be named so
        return rhythm.reason
    return ""
