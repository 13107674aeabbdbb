"""Breaths, and their measures, from the breathing wave."""

import math
from collections import deque
from statistics import median

from ecg_common.records import Breath, BreathSource, Ventilation
from ecg_processing.ventilation.finder import BreathPeak, PeakFinder, Swings
from ecg_processing.ventilation.quality import TOO_FEW, BreathCycle, BreathQuality, clarity
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.waveform import MOVEMENT, WaveSecond

PAUSED = "breathing has paused"
# All judged, on the patients of BIDMC that the benchmark marks as used for tuning.
MAX_INTERVAL_S = 60.0  # no breath for longer is a lost signal, not a pause
WARM_UP_S = 10  # the wave is judged only once this much has shown how large it is
BLAMED_S = 10  # how long trouble remains the reason for an unknown rate
DOUBT_S = 25.0  # how long a doubtful peak may yet be published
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


class BreathTracker:
    """Follows the breathing wave one second at a time, and finds and measures its breaths."""

    def __init__(self, settings: VentilationSettings, delay_s: float) -> None:
        self._settings = settings
        self._delay_s = delay_s
        self._swings = Swings()
        self._finder = PeakFinder()
        self._judge = BreathQuality(settings.breathing_window_s)
        self._waiting: deque[WaveSecond] = deque(maxlen=2 * WARM_UP_S)
        self._warm_up_left = WARM_UP_S
        self._cycles: deque[BreathCycle] = deque()
        self._peak_s = -math.inf
        self._broken_s = -math.inf  # when the wave was last lost
        self._trouble = TOO_FEW  # and why
        self._interval_s = math.nan  # the typical one, while the wave is known to be breathing
        self._recent_depths: deque[float] = deque(maxlen=RECENT_BREATHS)
        self._recent_depth = 0.0
        self._breath_s = -math.inf
        self.usual_depths: deque[float] = deque(maxlen=USUAL_BREATHS)
        self._usual_depth = math.nan
        self._has_pulse = False

    def add(self, second: WaveSecond) -> tuple[list[Breath], Ventilation]:
        """The breaths that this second confirms, and the report at its end."""
        self._swings.add(second.tick, second.steps)
        self._waiting.append(second)
        self._warm_up_left -= not second.trouble
        if self._warm_up_left > 0:
            reason = second.trouble or TOO_FEW
            return [], Ventilation(float(second.tick), source=BreathSource.IMPEDANCE, reason=reason)
        breaths = []
        while self._waiting:
            peaks = self._follow(self._waiting.popleft(), second)
            breaths += [breath for peak in peaks for breath in self._take(peak, second)]
        return breaths, self._measure(second)

    def _follow(self, second: WaveSecond, now: WaveSecond) -> list[BreathPeak]:
        if second.trouble:
            self._broken_s, self._trouble = second.tick, second.trouble
        if second.tick <= self._broken_s + 2 * self._delay_s:  # the smoother reaches the break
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
            BreathPeak(peak.time_s, peak.depth / second.gain)
            for peak in self._finder.add(second.tick - self._delay_s, second.steps, threshold)
            if not (peak.time_s < early_until_s and peak.depth < EARLY_OF_TYPICAL_SWING * swing)
        ]

    def _take(self, peak: BreathPeak, now: WaveSecond) -> list[Breath]:
        """The peak as a breath, after any doubtful ones that it confirms."""
        if peak.depth > MAX_OF_RECENT_DEPTH * self._recent_depth > 0:
            self._broken_s, self._trouble = now.tick, MOVEMENT
            return []
        unbroken = self._peak_s > max(self._broken_s, peak.time_s - MAX_INTERVAL_S)
        cycle = BreathCycle(
            peak.time_s, peak.time_s - self._peak_s if unbroken else math.nan, peak.depth
        )
        self._peak_s = peak.time_s
        self._judge.add_peak(peak.depth)
        if unbroken:
            self._cycles.append(cycle)
        if not self._judge.is_breath(max(peak.depth, self._recent_depth), now):
            return []
        since_s = max(self._breath_s, self._broken_s, peak.time_s - DOUBT_S)
        doubted = [c for c in self._cycles if since_s < c.end_s < peak.time_s]
        confirmed = doubted if self._judge.is_trusted(now) else []
        return [self._breath(each) for each in (*confirmed, cycle)]

    def _breath(self, cycle: BreathCycle) -> Breath:
        follows_on = abs(cycle.start_s - self._breath_s) < 0.01
        self._breath_s = cycle.end_s
        deep = cycle.depth >= self._settings.deep_breath_ratio * self._recent_depth > 0
        self._learn_depth(cycle.depth)
        interval_s = cycle.interval_s if follows_on else math.nan
        depth = cycle.depth / self._usual_depth
        return Breath(cycle.end_s, interval_s, depth, deep, BreathSource.IMPEDANCE)

    def _learn_depth(self, depth: float) -> None:
        self._recent_depths.append(depth)
        self.usual_depths.append(depth)
        if len(self._recent_depths) >= MIN_BREATHS:
            self._recent_depth = median(self._recent_depths)
        if len(self.usual_depths) >= MIN_BREATHS:
            self._usual_depth = median(self.usual_depths)

    def _measure(self, now: WaveSecond) -> Ventilation:
        time_s, source = float(now.tick), BreathSource.IMPEDANCE
        cycles = self._window(time_s)
        # Only a whole new breath shows that the trouble is over.
        if not self._cycles or self._cycles[-1].start_s <= self._broken_s:
            bpm = self._pulse_bpm(now, is_breathing=False)
            reason = self._trouble if now.tick < self._broken_s + BLAMED_S else TOO_FEW
            return Ventilation(time_s, cardiac_rate_bpm=bpm, source=source, reason=reason)
        paused = self._is_paused(now)
        if paused:
            self._judge.note_pause(now)
            quality, reason = 1.0, PAUSED
        else:
            quality, reason = self._judge.quality(cycles, now)
            if reason != TOO_FEW:
                self._interval_s = math.nan if reason else median([c.interval_s for c in cycles])
        measures = (math.nan,) * 4 if reason else self._measures(cycles)
        bpm = self._pulse_bpm(now, is_breathing=not reason)
        return Ventilation(time_s, *measures, paused, bpm, quality, source, reason)

    def _pulse_bpm(self, now: WaveSecond, is_breathing: bool) -> float:
        """Only breathing shows that a ripple is a body's, and not the car's bounce.

        A ripple that goes on unbroken is believed for a while after the breaths.
        """
        carries_on = self._has_pulse and self._judge.is_trusted(now)
        is_seen = now.cardiac_bpm > 0 and not now.trouble
        self._has_pulse = is_seen and (is_breathing or carries_on)
        return now.cardiac_bpm if self._has_pulse else math.nan

    def _measures(self, cycles: list[BreathCycle]) -> tuple[float, float, float, float]:
        """Rate, depth, minute ventilation and variability."""
        mean_s = sum([cycle.interval_s for cycle in cycles]) / len(cycles)
        depth = sum([cycle.depth for cycle in cycles]) / len(cycles) / self._usual_depth
        squares = sum([(cycle.interval_s - mean_s) ** 2 for cycle in cycles])
        variability = math.sqrt(squares / (len(cycles) - 1)) / mean_s
        return 60 / mean_s, depth, 60 / mean_s * depth, variability

    def _window(self, now_s: float) -> list[BreathCycle]:
        """The cycles that lie in the window; if breathing is slow, the last two."""
        start_s = now_s - self._settings.breathing_window_s
        cycles = self._cycles
        while len(cycles) > 2 and cycles[0].start_s <= start_s:
            cycles.popleft()
        if cycles and cycles[0].start_s > self._broken_s and cycles[-1].end_s > start_s:
            return list(cycles)
        return [cycle for cycle in cycles if cycle.start_s > start_s]

    def _is_paused(self, now: WaveSecond) -> bool:
        since_s = now.tick - self._delay_s - self._peak_s
        return (
            since_s > self._settings.breathing_pause_s
            and since_s > 2 * self._interval_s
            and clarity(self._recent_depth, now) == 1
        )
