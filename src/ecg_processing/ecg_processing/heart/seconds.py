"""The results that come on whole seconds: signal quality, heart rate, rhythm, HRV and shape."""

import math
from collections import deque
from dataclasses import replace

from ecg_common import topics
from ecg_common.records import (
    Beat,
    Condition,
    HeartRate,
    HeartRhythm,
    Lead,
    RhythmKind,
    SignalQuality,
)
from ecg_common.topics import Item
from ecg_processing.heart import qrs_shape, quality
from ecg_processing.heart.arrhythmia import QUIET_REASON, ArrhythmiaDetector
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.complexes import Detection
from ecg_processing.heart.heart_rate import TIMEOUT_S, FftRate, MedianRate
from ecg_processing.heart.hrv import HrvWindow
from ecg_processing.heart.settings import HeartSettings

HRV_PERIOD_S = round(1 / topics.HRV.rate_hz)
SHAPE_PERIOD_S = round(1 / topics.QRS_SHAPE.rate_hz)
SHAPE_BEATS = 40  # as many as its seconds can hold
# The rhythms whose variability says nothing of the nervous system.
WITHOUT_HRV = {
    RhythmKind.IRREGULAR: "an irregular rhythm",
    RhythmKind.VERY_FAST: "a very fast rhythm",
}
CAUSES = {
    Condition.HANDS_OFF: "hands off",
    Condition.CLIPPED: "the signal is clipped",
    Condition.NOISY: "the signal is noisy",
    Condition.MISSING: "no signal",
}


class PerSecondReporter:
    """Works out the results of each second from the beats before its end."""

    def __init__(self, settings: HeartSettings, *, gives_shape: bool) -> None:
        self._settings = settings
        self._gives_shape = gives_shape
        self._ahead: deque[tuple[Beat, Detection, bool]] = deque()
        self._recent: deque[Detection] = deque()
        self._beats: deque[Beat] = deque(maxlen=SHAPE_BEATS)
        self._driver_changes_s: deque[float] = deque()
        self._beat_count = 0
        self._good_s = -math.inf
        self._median = MedianRate()
        self._fft = FftRate() if settings.heart_rate_method == "fft" else None
        self._hrv = HrvWindow(settings)
        self._arrhythmia = ArrhythmiaDetector()

    def add(self, beat: Beat, detection: Detection, irregular: bool = False) -> None:
        """Take the next beat, with its detection and whether the rhythm is irregular."""
        self._ahead.append((beat, detection, irregular))

    def change_driver(self, time_s: float) -> None:
        """From the first second after this time, the beats before it no longer count."""
        self._driver_changes_s.append(time_s)

    def of_lead(
        self, time_s: float, channel: LeadChannel, shares: quality.SampleShares
    ) -> list[Item]:
        """The results of the second that ends at `time_s`, in which this lead was followed."""
        self._catch_up(time_s)
        judged = self._judge(time_s, channel, shares)
        rhythm = self._arrhythmia.at(judged, channel)
        rate_bpm, reason = self._rate(judged, channel)
        if rhythm.rhythm is RhythmKind.VERY_FAST and (reason or self._fft):
            rate_bpm, reason = rhythm.rate_bpm, ""  # past the FFT's range, or without clear beats
        elif self._arrhythmia.quiet_seconds and not any(beat.trusted for beat in self._recent):
            judged = replace(judged, condition=Condition.UNKNOWN)  # it is anything but noisy
            reason = reason and QUIET_REASON
        results = self._results(judged, rhythm, rate_bpm, reason)
        if self._gives_shape and time_s % SHAPE_PERIOD_S == 0:
            results += self._shape(time_s, channel)
        return results

    def of_beat_times(self, time_s: float) -> list[Item]:
        """The results of the second that ends at `time_s`, from another device's beats."""
        self._catch_up(time_s)
        condition = Condition.GOOD if self._recent else Condition.MISSING
        judged = SignalQuality(time_s, float(bool(self._recent)), condition, lead=Lead.EXTERNAL)
        return self._results(judged, self._arrhythmia.at(judged), *self._median.at(time_s))

    def take_hrv(self) -> list[Item]:
        """The HRV of the seconds since the last call, which the other results leave out."""
        return [(topics.HRV, figures) for figures in self._hrv.take()]

    def _rate(self, judged: SignalQuality, channel: LeadChannel) -> tuple[float, str]:
        """The rate in beats a minute, or NaN and the reason."""
        time_s = judged.time_s
        if passed := judged.condition is Condition.GOOD:
            self._good_s = time_s
        if self._fft:
            trace = channel.trace_with(time_s - 1, time_s) if passed else None
            rate_bpm, reason = self._fft.at(time_s, trace)
        elif time_s - self._good_s > TIMEOUT_S:  # noise can pass for a few beats
            rate_bpm, reason = math.nan, "no good signal yet"
        else:
            rate_bpm, reason = self._median.at(time_s)
        if not reason:
            return rate_bpm, ""
        if judged.condition is Condition.MISSING and channel.refusal:
            return rate_bpm, channel.refusal
        return rate_bpm, CAUSES.get(judged.condition, reason)

    def _shape(self, time_s: float, channel: LeadChannel) -> list[Item]:
        if not (trace := channel.trace_with(time_s - 1, time_s)):
            return []
        shape = qrs_shape.usual_shape(time_s, channel.lead, trace, self._beats)
        return [(topics.QRS_SHAPE, shape)] if shape else []

    def _judge(
        self, time_s: float, channel: LeadChannel, shares: quality.SampleShares
    ) -> SignalQuality:
        age_s = time_s - channel.first_s
        if 0 < age_s < 1:  # what came before the first sample isn't missing
            shares = quality.SampleShares(*(min(share / age_s, 1.0) for share in shares))
        floor_db = self._settings.snr_floor_db
        judged = quality.judge(time_s, channel.lead, shares, self._recent, floor_db)
        if judged.condition is Condition.NOISY and not self._recent and age_s < quality.WINDOW_S:
            return replace(judged, condition=Condition.UNKNOWN)  # too soon to miss a beat
        return judged

    def _catch_up(self, time_s: float) -> None:
        while self._driver_changes_s and self._driver_changes_s[0] <= time_s:
            change_s = self._driver_changes_s.popleft()
            self._take_beats(change_s)
            self._hrv.forget(change_s, "a change of driver")
            self._beats.clear()
            self._arrhythmia = ArrhythmiaDetector()
        self._take_beats(time_s)
        while self._recent and self._recent[0].time_s < time_s - quality.WINDOW_S:
            self._recent.popleft()

    def _take_beats(self, until_s: float) -> None:
        while self._ahead and self._ahead[0][0].time_s <= until_s:
            beat, detection, irregular = self._ahead.popleft()
            self._beat_count = beat.index + 1
            self._recent.append(detection)
            self._beats.append(beat)
            self._median.add(beat)
            self._hrv.add(beat)
            self._arrhythmia.add(beat, irregular)

    def _results(
        self, judged: SignalQuality, rhythm: HeartRhythm, rate_bpm: float, reason: str
    ) -> list[Item]:
        time_s = judged.time_s
        results: list[Item] = [
            (topics.SIGNAL_QUALITY, judged),
            (topics.HEART_RATE, HeartRate(time_s, rate_bpm, reason, self._beat_count)),
            (topics.HEART_RHYTHM, rhythm),
        ]
        if rhythm.rhythm in WITHOUT_HRV:
            # The windows hold its start, from before it was recognised.
            self._hrv.forget(time_s, WITHOUT_HRV[rhythm.rhythm])
        if time_s % HRV_PERIOD_S == 0:
            self._hrv.mark(time_s, self._median.has_lapsed(time_s))
        return results
