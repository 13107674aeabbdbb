"""Breaths, and their measures, from the breathing wave."""

import math
from collections import deque
from statistics import median

from ecg_common.records import Breath, BreathSource, Ventilation
from ecg_processing.ventilation.finder import Peak, PeakFinder, Swings
from ecg_processing.ventilation.quality import (
    MIN_QUALITY,
    NOISY,
    Cycle,
    clarity,
    judge,
    may_be_drift,
    rhythm,
)
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.waveform import MOVEMENT, Second

MAX_INTERVAL_S = 60.0  # no breath for longer is a lost signal, not a pause
WARM_UP_S = 10  # the wave is judged only once this much has shown how large it is
LAST_PEAKS = 7
RECENT_BREATHS = 25
USUAL_BREATHS = 300
MIN_BREATHS = 3  # for a usual depth
MAX_OF_RECENT_DEPTH = 8.0  # about a whole lungful: any more is movement

# A breath must rise and fall by more than each of these.
OF_TYPICAL_SWING = 0.18
OF_RECENT_DEPTH = 0.15
OF_NOISE = 2.5
OF_RIPPLE = 3.5  # a sine's swing is 2.83 times its RMS
# One that comes early is more likely a hitch in the last, so more is asked of it.
EARLY_SHARE = 0.55
EARLY_OF_TYPICAL_SWING = 0.5


class Tracker:
    def __init__(self, settings: VentilationSettings, delay_s: float) -> None:
        self._settings = settings
        self._delay_s = delay_s
        self._swings = Swings()
        self._finder = PeakFinder()
        self._waiting: deque[Second] = deque(maxlen=2 * WARM_UP_S)
        self._warm_up_left = WARM_UP_S
        self._cycles: deque[Cycle] = deque()
        self._peak_s = -math.inf
        self._peak_depths: deque[float] = deque(maxlen=LAST_PEAKS)
        self._broken_s = -math.inf  # when the wave was last lost
        self._thrown_s = -math.inf  # when it last swung too far for a breath
        self._interval_s = math.nan  # the typical one, while the wave is known to be breathing
        self._recent_depths: deque[float] = deque(maxlen=RECENT_BREATHS)
        self._recent_depth = 0.0
        self._breath_s = -math.inf
        self.usual_depths: deque[float] = deque(maxlen=USUAL_BREATHS)
        self._usual_depth = math.nan

    def add(self, second: Second) -> tuple[list[Breath], Ventilation]:
        """The breaths that this second confirms, and the report at its end."""
        self._swings.add(second.tick, second.steps)
        self._waiting.append(second)
        self._warm_up_left -= not second.trouble
        breaths = []
        while self._waiting and self._warm_up_left <= 0:
            peaks = self._follow(self._waiting.popleft(), second)
            breaths += [breath for peak in peaks if (breath := self._take(peak, second))]
        return breaths, self._measure(second)

    def _follow(self, second: Second, now: Second) -> list[Peak]:
        if second.trouble:
            self._broken_s = second.tick
        if second.tick <= self._broken_s + self._delay_s:  # the smoother is still in the break
            self._finder.restart()
            return []
        if second.tick - self._breath_s > MAX_INTERVAL_S:  # the wave may be back at another size
            self._recent_depths.clear()
            self._recent_depth, self._interval_s = 0.0, math.nan
        # A few deep breaths mustn't hide the usual ones that follow.
        swing = min(self._swings.typical, 1.5 * self._recent_depth or math.inf)
        threshold = max(
            OF_TYPICAL_SWING * swing,
            OF_RECENT_DEPTH * self._recent_depth,
            OF_NOISE * now.noise + OF_RIPPLE * now.ripple,
        )
        early_until_s = self._peak_s + EARLY_SHARE * self._interval_s
        return [
            Peak(peak.time_s, peak.depth / second.gain)
            for peak in self._finder.add(second.tick - self._delay_s, second.steps, threshold)
            if not (peak.time_s < early_until_s and peak.depth < EARLY_OF_TYPICAL_SWING * swing)
        ]

    def _take(self, peak: Peak, now: Second) -> Breath | None:
        if peak.depth > MAX_OF_RECENT_DEPTH * self._recent_depth > 0:
            self._broken_s = self._thrown_s = now.tick
            return None
        unbroken = self._peak_s > max(self._broken_s, peak.time_s - MAX_INTERVAL_S)
        interval_s = peak.time_s - self._peak_s if unbroken else math.nan
        self._peak_s = peak.time_s
        self._peak_depths.append(peak.depth)
        if unbroken:
            self._cycles.append(Cycle(peak.time_s, interval_s, peak.depth))
        depth = max(peak.depth, self._recent_depth)
        is_breathing = self._interval_s > 0 or rhythm(self._peak_depths, now) >= MIN_QUALITY
        if not is_breathing or clarity(depth, now) < MIN_QUALITY:
            return None
        deep = peak.depth >= self._settings.deep_breath_ratio * self._recent_depth > 0
        self._breath_s = peak.time_s
        self._learn_depth(peak.depth)
        relative_depth = peak.depth / self._usual_depth
        return Breath(peak.time_s, interval_s, relative_depth, deep, BreathSource.IMPEDANCE)

    def _learn_depth(self, depth: float) -> None:
        self._recent_depths.append(depth)
        self.usual_depths.append(depth)
        if len(self._recent_depths) >= MIN_BREATHS:
            self._recent_depth = median(self._recent_depths)
        if len(self.usual_depths) >= MIN_BREATHS:
            self._usual_depth = median(self.usual_depths)

    def _measure(self, now: Second) -> Ventilation:
        time_s, source = float(now.tick), BreathSource.IMPEDANCE
        cycles = self._window(time_s)
        if now.trouble or now.tick <= self._thrown_s + self._delay_s:
            return Ventilation(time_s, source=source, reason=now.trouble or MOVEMENT)
        paused = self._is_paused(now)
        if paused:
            quality, reason = clarity(self._recent_depth, now), "breathing has paused"
        else:
            quality, reason = judge(
                cycles, self._peak_depths, now, self._settings.breathing_window_s
            )
            if not (reason or self._interval_s > 0) and may_be_drift(cycles, quality):
                quality, reason = 0.0, NOISY
        rate = depth = variability = math.nan
        if not reason:
            intervals_s = [cycle.interval_s for cycle in cycles]
            self._interval_s = median(intervals_s)
            mean_s = sum(intervals_s) / len(cycles)
            rate = 60 / mean_s
            depth = sum([cycle.depth for cycle in cycles]) / len(cycles) / self._usual_depth
            squares = sum([(interval_s - mean_s) ** 2 for interval_s in intervals_s])
            variability = math.sqrt(squares / (len(cycles) - 1)) / mean_s
        elif len(cycles) > 1 and not paused:
            self._interval_s = math.nan
        measures = (rate, depth, rate * depth, variability)
        return Ventilation(time_s, *measures, paused, now.cardiac_bpm, quality, source, reason)

    def _window(self, now_s: float) -> list[Cycle]:
        """The cycles that lie in the window; if breathing is slow, the last two."""
        start_s = now_s - self._settings.breathing_window_s
        cycles = self._cycles
        while len(cycles) > 2 and cycles[0].start_s <= start_s:
            cycles.popleft()
        if cycles and cycles[0].start_s > self._broken_s and cycles[-1].end_s > start_s:
            return list(cycles)
        return [cycle for cycle in cycles if cycle.start_s > start_s]

    def _is_paused(self, now: Second) -> bool:
        since_s = now.tick - self._delay_s - max(self._peak_s, self._broken_s)
        return (
            since_s > self._settings.breathing_pause_s
            and since_s > 2 * self._interval_s
            and self._peak_s > self._broken_s
            and clarity(self._recent_depth, now) >= MIN_QUALITY
        )
