"""From beats and context to the driver's state and alerts."""

import math
from collections import deque
from collections.abc import Sequence

from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common import topics
from ecg_common.merger import Merger
from ecg_common.records import Alert, AlertKind, DriverState, HeartRate, State
from ecg_common.stage import Stage
from ecg_common.topics import Item


class MonitorStage(Stage):
    inputs = (topics.HEART_RATE,)
    outputs = (topics.DRIVER_STATE, topics.ALERTS)

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._merger = Merger(self.inputs, settings.lateness_s)
        self._pending: deque[HeartRate] = deque()
        self._window: deque[float] = deque(maxlen=round(settings.drowsiness_window_s))
        self._baseline: list[float] = []
        self._seen = self._high = self._episode = 0

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic is topics.HEART_RATE:
                self._merger.passed(topic, record.time_s)
                self._pending.append(record)
        return self._ticks()

    def advance(self, now_s: float) -> list[Item]:
        self._merger.advance(now_s)
        return self._ticks()

    def finish(self) -> list[Item]:
        return self._ticks(final=True)

    def _ticks(self, final: bool = False) -> list[Item]:
        return [item for tick in self._merger.ticks(final) for item in self._tick(float(tick))]

    def _tick(self, tick: float) -> list[Item]:
        rate, settings = math.nan, self._settings
        while self._pending and self._pending[0].time_s <= tick:
            rate = self._pending.popleft().heart_rate_bpm
        if math.isnan(rate):
            return [(topics.DRIVER_STATE, DriverState(tick, State.UNKNOWN))]
        self._seen += 1
        self._window.append(rate)
        if len(self._baseline) < settings.baseline_s:
            if self._seen > settings.baseline_skip_s:
                self._baseline.append(rate)
            return [(topics.DRIVER_STATE, DriverState(tick, State.CALIBRATING))]
        usual, now = (sum(rates) / len(rates) for rates in (self._baseline, self._window))
        score = 1 / (1 + math.exp(30 * math.log(now / usual) + 2.4))
        self._high = self._high + 1 if score > 0.5 else 0
        state = State.DROWSY if self._high > settings.drowsy_hold_s else State.AWAKE
        results: list[Item] = [(topics.DRIVER_STATE, DriverState(tick, state, score, (), 1.0))]
        if self._high == int(settings.drowsy_hold_s) + 1:
            self._episode += 1
            reason = f"heart rate is {now:.0f} beats/min, against a usual {usual:.0f}"
            alert = Alert(tick, self._episode, AlertKind.DROWSINESS, 1, (reason,))
            results.append((topics.ALERTS, alert))
        return results
