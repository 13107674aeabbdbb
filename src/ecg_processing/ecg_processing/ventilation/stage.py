"""From impedance to breaths and a rate each second."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ecg_common.merger import Merger
from ecg_common.records import Breath, BreathSource, ImpedanceBlock, Ventilation
from ecg_common.stage import Stage
from ecg_common.topics import BEATS, BREATHS, HEART_RATE, IMPEDANCE_RAW, VENTILATION, Item
from ecg_processing.ventilation.settings import VentilationSettings


class VentilationStage(Stage):
    inputs = (IMPEDANCE_RAW, BEATS, HEART_RATE)
    outputs = (BREATHS, VENTILATION)

    def __init__(self, settings: VentilationSettings) -> None:
        self._window_s = settings.breathing_window_s
        self._merger = Merger([IMPEDANCE_RAW], settings.lateness_s)
        self._samples: deque[tuple[float, float]] = deque()
        self._breaths: deque[float] = deque(maxlen=100)
        self._smooth = self._level = math.nan
        self._swing = 0.0
        self._peak: tuple[float, float] | None = None

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic is IMPEDANCE_RAW:
                self._merger.passed(topic, record.time_s, record.last_s)
                self._add(record)
        return self._decide(self._merger.ticks())

    def advance(self, now_s: float) -> list[Item]:
        self._merger.advance(now_s)
        return self._decide(self._merger.ticks())

    def finish(self) -> list[Item]:
        return self._decide(self._merger.ticks(final=True))

    def _add(self, block: ImpedanceBlock) -> None:
        good = (block.flags == 0) & np.isfinite(block.samples)
        for time_s, value in zip(block.times_s[good], block.samples[good], strict=True):
            if math.isnan(self._level):
                self._smooth = self._level = value
            self._smooth += (value - self._smooth) * min(1, block.sample_period_s / 0.3)
            self._level += (value - self._level) * min(1, block.sample_period_s / 4)
            wave = self._smooth - self._level
            self._swing += (abs(wave) - self._swing) * min(1, block.sample_period_s / 10)
            self._samples.append((float(time_s), wave / (self._swing or 1.0)))

    def _decide(self, ticks: range) -> list[Item]:
        results: list[Item] = []
        for tick in ticks:
            while self._samples and self._samples[0][0] <= tick:
                time_s, wave = self._samples.popleft()
                if wave > (self._peak[1] if self._peak else 0.4):
                    self._peak = (time_s, wave)
                elif self._peak and wave < -0.2:
                    self._breaths.append(self._peak[0])
                    results.append((BREATHS, Breath(self._peak[0], source=BreathSource.IMPEDANCE)))
                    self._peak = None
            recent = [time_s for time_s in self._breaths if time_s > tick - self._window_s]
            report = Ventilation(float(tick), reason="too few breaths")
            if len(recent) > 2:
                rate = 60 / float(np.mean(np.diff(recent)))
                report = Ventilation(float(tick), rate, quality=1.0, source=BreathSource.IMPEDANCE)
            results.append((VENTILATION, report))
        return results
