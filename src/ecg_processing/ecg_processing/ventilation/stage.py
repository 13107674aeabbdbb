"""From impedance, or else from beats, to breaths and a report each second."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from ecg_common.records import Beat, Breath, EventKind, ImpedanceBlock, Site, Ventilation
from ecg_common.stage import Stage
from ecg_common.streams.merger import BeatWatermark, Merger
from ecg_common.topics import BEATS, BREATHS, EVENTS, HEART_RATE, IMPEDANCE_RAW, VENTILATION, Item
from ecg_processing.ventilation.from_ecg import EcgBreathing
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.tracker import BreathTracker
from ecg_processing.ventilation.waveform import Waveform, WaveSecond

# All of these are judged.
ABSENT_S = 30.0  # with no impedance blocks for this long, the ECG stands in
MIN_RATE_HZ = 2.0
BATCH_S = 300  # bounds the arrays, however much comes at once


class VentilationStage(Stage):
    """Turns impedance blocks into breaths, and gives the breathing's rate and depth each second.

    `Waveform` makes the breathing wave, and `BreathTracker` finds the breaths in it. Without
    impedance, `EcgBreathing` estimates the rate from the beats.
    """

    inputs = (IMPEDANCE_RAW, BEATS, HEART_RATE, EVENTS)
    outputs = (BREATHS, VENTILATION)

    def __init__(self, settings: VentilationSettings) -> None:
        self._settings = settings
        self._merger = Merger([IMPEDANCE_RAW, HEART_RATE], settings.lateness_s)
        self._waveform = Waveform(settings)
        self._tracker = BreathTracker(settings, self._waveform.delay_s)
        self._ecg = EcgBreathing()
        self._blocks: deque[tuple[float, float, float, Site]] = deque()  # first, last, rate, site
        self._first_s = math.inf  # of any impedance
        self._heard_s = -math.inf
        self._rate_hz = math.inf
        self._site = Site.UNKNOWN
        self._watermark = BeatWatermark(settings.lateness_s)
        self._driver_changes_s: deque[float] = deque()

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic is IMPEDANCE_RAW:
                self._add_block(record)
            elif topic is BEATS:
                self._add_beat(record)
            elif topic is HEART_RATE:
                self._watermark.add(record)
            elif topic is EVENTS and record.kind is EventKind.DRIVER_CHANGE:
                self._driver_changes_s.append(record.time_s + self._settings.lateness_s)
        self._pass_complete_beats()
        return self._decide(self._merger.ticks())

    def advance(self, now_s: float) -> list[Item]:
        self._pass_complete_beats(final=True)
        self._merger.advance(now_s)
        return self._decide(self._merger.ticks())

    def finish(self) -> list[Item]:
        self._pass_complete_beats(final=True)
        return self._decide(self._merger.ticks(final=True))

    def inherit(self, previous: "VentilationStage") -> None:
        self._tracker.usual_depths.extend(previous._tracker.usual_depths)

    def counters(self) -> dict[str, int]:
        return {"late_inputs": self._merger.late}

    def _add_block(self, block: ImpedanceBlock) -> None:
        if len(block.samples):
            self._merger.passed(IMPEDANCE_RAW, block.time_s, block.last_s)
            self._blocks.append((block.time_s, block.last_s, block.nominal_rate_hz, block.site))
            self._first_s = min(self._first_s, block.time_s)
            self._waveform.add(block)

    def _add_beat(self, beat: Beat) -> None:
        self._watermark.add(beat)
        if self._settings.breathing_from_ecg:
            self._ecg.add(beat)

    def _pass_complete_beats(self, final: bool = False) -> None:
        for time_s in self._watermark.complete_times_s(final):
            self._merger.passed(HEART_RATE, time_s)

    def _decide(self, due: range) -> list[Item]:
        results: list[Item] = []
        for start in range(0, len(due), BATCH_S):
            ticks = due[start : start + BATCH_S]
            # Until the first impedance, there is nothing for the waveform to do.
            measured = ticks[bisect_left(ticks, self._first_s) :]
            reports: dict[int, Ventilation | None] = dict.fromkeys(ticks)
            for second in self._waveform.seconds(measured) if measured else ():
                breaths, reports[second.tick] = self._from_impedance(second)
                results += ((BREATHS, breath) for breath in breaths)
            wanted = [t for t, report in reports.items() if not report and t >= self._ecg.first_s]
            reports |= zip(wanted, self._ecg.measure(wanted), strict=True)
            self._ecg.forget(ticks[-1])
            for tick, report in reports.items():
                report = report or Ventilation(float(tick), reason="no impedance")
                results.append((VENTILATION, report))
        return results

    def _from_impedance(self, second: WaveSecond) -> tuple[list[Breath], Ventilation | None]:
        """A second's breaths and report. There is no report once the impedance is absent."""
        tick = second.tick
        while self._blocks and self._blocks[0][0] <= tick:
            _, self._heard_s, self._rate_hz, self._site = self._blocks.popleft()
        while self._driver_changes_s and self._driver_changes_s[0] <= tick:
            self._driver_changes_s.popleft()
            self._tracker = BreathTracker(self._settings, self._waveform.delay_s)
        breaths, report = self._tracker.add(second)
        if tick > self._heard_s + ABSENT_S:
            return breaths, None
        if self._rate_hz < MIN_RATE_HZ:
            reason = f"impedance at {self._rate_hz:g} Hz is too slow; it needs {MIN_RATE_HZ:g} Hz"
            return [], Ventilation(float(tick), reason=reason)
        if self._site == Site.SEAT_SEAT:
            # It carries no pulse (Macías et al. 2013), so a rhythm there is the car's bounce.
            return breaths, replace(report, cardiac_rate_bpm=math.nan)
        return breaths, report
