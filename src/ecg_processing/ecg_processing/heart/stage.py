"""From ECG leads, or beat times, to beats, quality, heart rate and HRV."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecg_common import topics
from ecg_common.merger import Merger
from ecg_common.records import Beat, Condition, EcgBlock, HeartRate, Hrv, Lead, SignalQuality
from ecg_common.stage import Stage
from ecg_common.topics import Item

from .detectors.neural import NeuralDetector
from .settings import HeartSettings


class HeartStage(Stage):
    inputs = (topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.BEAT_TIMES)
    outputs = (
        *(topics.ECG_FILTERED, topics.BEATS, topics.SIGNAL_QUALITY),
        *(topics.HEART_RATE, topics.HRV),
    )

    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._merger = Merger(["beats"], settings.lateness_s)
        self._block: EcgBlock | None = None
        self._detector: NeuralDetector | None = None
        self._origin = 0
        self._pending: deque[Beat] = deque()
        self._past: deque[Beat] = deque(maxlen=300)
        self._intervals: deque[float] = deque(maxlen=11)
        self._last_s = -math.inf
        self._count = 0

    def process(self, items: Sequence[Item]) -> list[Item]:
        results: list[Item] = []
        for topic, record in items:
            if topic is topics.BEAT_TIMES:
                for offset in record.offsets_s.tolist():
                    results.append(self._beat(record.time_s + offset, 1.0, True, Lead.EXTERNAL))
                self._merger.passed("beats", record.time_s, record.until_s)
            elif topic is topics.ECG_RAW:
                results += self._detect(record)
        return results + self._ticks()

    def advance(self, now_s: float) -> list[Item]:
        self._merger.advance(now_s)
        return self._ticks()

    def finish(self) -> list[Item]:
        return self._ticks(final=True)

    def _detect(self, block: EcgBlock) -> list[Item]:
        last, self._block = self._block, block
        follows = last and (last.stream_id, last.end_index) == (block.stream_id, block.first_index)
        if not follows or self._detector is None:
            self._detector, self._origin = NeuralDetector(block.nominal_rate_hz), block.first_index
        peaks = self._detector.push(np.where(block.flags & 5, np.nan, block.samples))
        zero_s = block.time_s + (self._origin - block.first_index) * block.sample_period_s
        decided_s = zero_s + self._detector.decided * block.sample_period_s
        self._merger.passed("beats", block.time_s, decided_s)
        return [(topics.ECG_FILTERED, replace(block))] + [
            self._beat(zero_s + at * block.sample_period_s, confidence, trusted, Lead.WHEEL)
            for at, confidence, trusted in peaks
        ]

    def _beat(self, time_s: float, confidence: float, trusted: bool, lead: Lead) -> Item:
        interval = 1000 * (time_s - self._last_s) if time_s - self._last_s < 2 else math.nan
        self._last_s = time_s
        normal = False
        if interval == interval:
            self._intervals.append(interval)
            usual = sorted(self._intervals)[len(self._intervals) // 2]
            normal = trusted and 0.72 < interval / usual < 1.4
        beat = Beat(time_s, self._count, interval, confidence, trusted, normal, math.nan, lead)
        self._count += 1
        self._pending.append(beat)
        return topics.BEATS, beat

    def _ticks(self, final: bool = False) -> list[Item]:
        results: list[Item] = []
        for tick in map(float, self._merger.ticks(final)):
            while self._pending and self._pending[0].time_s <= tick:
                self._past.append(self._pending.popleft())
            beats = list(self._past)
            known = [b.interval_ms for b in beats[-5:] if b.trusted and b.interval_ms > 0]
            good = len(known) > 2 and tick - beats[-1].time_s < 2
            rate = 60000 / sorted(known)[len(known) // 2] if good else math.nan
            count = beats[-1].index + 1 if beats else 0
            condition = Condition.GOOD if good else Condition.NOISY
            results.append((topics.SIGNAL_QUALITY, SignalQuality(tick, float(good), condition)))
            reason = "" if good else "no beats"
            results.append((topics.HEART_RATE, HeartRate(tick, rate, reason, count)))
            if tick % 5 == 0:
                results.append((topics.HRV, self._hrv(tick, beats)))
        return results

    def _hrv(self, tick: float, beats: list[Beat]) -> Hrv:
        window_s = self._settings.hrv_window_s
        inside = [b for b in beats if b.time_s > tick - window_s]
        intervals = np.array([b.interval_ms if b.normal else math.nan for b in inside])
        coverage = min(float(np.nansum(intervals)) / 1000 / window_s, 1.0)
        steps = np.diff(intervals)
        if coverage < self._settings.hrv_min_coverage or np.isnan(steps).all():
            return Hrv(tick, window_s, coverage, reason="too few normal beats")
        mean, deviation = float(np.nanmean(intervals)), float(np.nanstd(intervals, ddof=1))
        return Hrv(tick, window_s, coverage, mean, deviation, math.sqrt(np.nanmean(steps**2)))
