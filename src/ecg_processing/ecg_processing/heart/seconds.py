"""The results that come on whole seconds: signal quality, heart rate and HRV."""

import math
from collections import deque
from dataclasses import replace

from ecg_common import topics
from ecg_common.records import Beat, Condition, HeartRate, Lead, SignalQuality
from ecg_common.topics import Item
from ecg_processing.heart import quality
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.complexes import Detection
from ecg_processing.heart.fft_rate import FftRate
from ecg_processing.heart.hrv import HrvWindow
from ecg_processing.heart.median_rate import TIMEOUT_S, MedianRate
from ecg_processing.heart.settings import HeartSettings

HRV_PERIOD_S = round(1 / topics.HRV.rate_hz)
CAUSES = {
    Condition.HANDS_OFF: "hands off",
    Condition.CLIPPED: "the signal is clipped",
    Condition.NOISY: "the signal is noisy",
    Condition.MISSING: "no signal",
}


class PerSecondReporter:
    """Takes beats as they are published, and speaks for each second from those before it."""

    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._ahead: deque[tuple[Beat, Detection]] = deque()
        self._recent: deque[Detection] = deque()
        self._beat_count = 0
        self._good_s = -math.inf
        self._median = MedianRate()
        self._fft = FftRate() if settings.heart_rate_method == "fft" else None
        self._hrv = HrvWindow(settings)

    def add(self, beat: Beat, sighting: Detection) -> None:
        self._ahead.append((beat, sighting))

    def of_lead(
        self, time_s: float, channel: LeadChannel, shares: quality.SampleShares
    ) -> list[Item]:
        self._catch_up(time_s)
        judged = self._judge(time_s, channel, shares)
        if passed := judged.condition is Condition.GOOD:
            self._good_s = time_s
        if self._fft:
            trace = channel.trace_with(time_s - 1, time_s) if passed else None
            rate_bpm, reason = self._fft.at(time_s, trace)
        elif time_s - self._good_s > TIMEOUT_S:  # noise can pass for a few beats
            rate_bpm, reason = math.nan, "no good signal yet"
        else:
            rate_bpm, reason = self._median.at(time_s)
        if reason and judged.condition is Condition.MISSING and channel.refusal:
            return self._results(judged, rate_bpm, channel.refusal)
        return self._results(judged, rate_bpm, reason and CAUSES.get(judged.condition, reason))

    def of_beat_times(self, time_s: float) -> list[Item]:
        self._catch_up(time_s)
        condition = Condition.GOOD if self._recent else Condition.MISSING
        judged = SignalQuality(time_s, float(bool(self._recent)), condition, lead=Lead.EXTERNAL)
        return self._results(judged, *self._median.at(time_s))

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
        while self._ahead and self._ahead[0][0].time_s <= time_s:
            beat, detection = self._ahead.popleft()
            self._beat_count = beat.index + 1
            self._recent.append(detection)
            self._median.add(beat)
            self._hrv.add(beat)
        while self._recent and self._recent[0].time_s < time_s - quality.WINDOW_S:
            self._recent.popleft()

    def _results(self, judged: SignalQuality, rate_bpm: float, reason: str) -> list[Item]:
        time_s = judged.time_s
        results: list[Item] = [
            (topics.SIGNAL_QUALITY, judged),
            (topics.HEART_RATE, HeartRate(time_s, rate_bpm, reason, self._beat_count)),
        ]
        if time_s % HRV_PERIOD_S == 0:
            results.append((topics.HRV, self._hrv.at(time_s, self._median.has_lapsed(time_s))))
        return results
