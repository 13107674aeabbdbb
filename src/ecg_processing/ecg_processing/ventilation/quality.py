"""Whether the peaks of the wave are breaths. The weakest of several scores is the quality."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ecg_processing.signals import ramp
from ecg_processing.ventilation.waveform import WaveSecond

NOISY = "breaths are lost in noise or movement"
TOO_FEW = "too few breaths"
MIN_QUALITY = 0.3  # below this, the rate is unknown
RATE_LIMITS = (3.4, 44.0)  # 4 to 40 a minute, with room for a window's scatter
SWING_OF_RMS = 2 * math.sqrt(2)  # for a sine
RIPPLE_ERROR = 0.1  # how far off the measure of the ripple may be

# Each score runs from 0 to 1 between these.
DEPTH_OVER_NOISE = (2.0, 10.0)
SPECTRAL_PEAK = (3.0, 9.0)
DEPTH_OVER_WANDER = (26.0, 50.0)
DEPTH_SCATTER = (0.18, 0.06)
INTERVAL_SCATTER = (0.48, 0.15)
COVERAGE = (0.1, 0.7)

MAX_DEVIATION = 0.7  # so that one pause doesn't make breathing irregular
LAST_PEAKS = 7
MIN_ALIKE = 4
# Just after breathing was clearly there, a weaker spectral peak will do.
TRUSTED_S = 30.0
TRUSTED_SPECTRAL_PEAK = (1.5, 6.0)
# Wander now and then passes for a few slow breaths, so a slow rate needs more to start on.
SLOW_S = 5.5
SLOW_QUALITY = 0.65


class BreathCycle(NamedTuple):
    """From one end of inspiration to the next."""

    end_s: float
    interval_s: float
    depth: float

    @property
    def start_s(self) -> float:
        """The end of the inspiration before."""
        return self.end_s - self.interval_s


def clarity(depth: float, now: WaveSecond) -> float:
    """How well breaths this deep stand out of the noise."""
    return ramp(_over_noise(depth, now), *DEPTH_OVER_NOISE)


class BreathQuality:
    """Judges whether single peaks, and whole windows of them, are breathing."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._depths: deque[float] = deque(maxlen=LAST_PEAKS)
        self._trusted_until_s = -math.inf

    def add_peak(self, depth: float) -> None:
        """Take the depth of the wave's next peak."""
        self._depths.append(depth)

    def is_trusted(self, now: WaveSecond) -> bool:
        """Whether breathing has lately been seen beyond doubt."""
        return now.tick < self._trusted_until_s

    def is_breath(self, depth: float, now: WaveSecond) -> bool:
        """Whether the latest peak is one, in a wave whose breaths are about this deep."""
        if self.is_trusted(now):
            return clarity(depth, now) >= MIN_QUALITY
        return clarity(depth, now) == 1 and self._rhythm(now) >= MIN_QUALITY

    def note_pause(self, now: WaveSecond) -> None:
        """A pause has no rhythm, but the breath that ends it is to be believed."""
        self._trusted_until_s = now.tick + TRUSTED_S

    def quality(self, cycles: Sequence[BreathCycle], now: WaveSecond) -> tuple[float, str]:
        """The quality of a window, and what spoils it if it is too low."""
        if len(cycles) < 2:
            return 0.0, TOO_FEW
        intervals_s = [cycle.interval_s for cycle in cycles]
        covered_s, typical_s = sum(intervals_s), median(intervals_s)
        if not RATE_LIMITS[0] <= 60 * len(cycles) / covered_s <= RATE_LIMITS[1]:
            return 0.0, "no rhythm between 4 and 40 a minute"
        quality, reason = min(
            (clarity(median([cycle.depth for cycle in cycles]), now), NOISY),
            (ramp(_scatter(intervals_s, typical_s), *INTERVAL_SCATTER), "too irregular"),
            (ramp(covered_s / self._window_s, *COVERAGE), TOO_FEW),
        )
        rhythm = self._rhythm(now)
        is_new = not self.is_trusted(now)
        if min(quality, rhythm) >= (SLOW_QUALITY if is_new and typical_s > SLOW_S else MIN_QUALITY):
            self._trusted_until_s = now.tick + TRUSTED_S
        trusted = self.is_trusted(now)
        rhythm = max(rhythm, ramp(now.rhythm, *TRUSTED_SPECTRAL_PEAK)) if trusted else 0.0
        if quality >= MIN_QUALITY > rhythm:
            reason = NOISY
        quality = min(quality, rhythm)
        return quality, reason if quality < MIN_QUALITY else ""

    def _rhythm(self, now: WaveSecond) -> float:
        """How unlike a wandering baseline the wave is.

        Breathing makes a peak in the spectrum. Slow, sharp breaths hardly do, but they are more
        alike than the swings of wander are, or far deeper beside the noise that comes with it.
        """
        peaked = ramp(now.rhythm, *SPECTRAL_PEAK)
        if peaked == 1:
            return peaked
        depth = median(self._depths)
        comparable = len(self._depths) >= MIN_ALIKE and clarity(depth, now) == 1
        alike = ramp(_scatter(self._depths, depth), *DEPTH_SCATTER) if comparable else 0.0
        return max(peaked, alike, ramp(_over_noise(depth, now), *DEPTH_OVER_WANDER))


def _over_noise(depth: float, now: WaveSecond) -> float:
    """What the ripple doesn't account for, over the noise."""
    ripple = now.ripple / now.gain
    noise = now.noise + RIPPLE_ERROR * ripple
    return (depth - SWING_OF_RMS * ripple) / noise if noise else math.inf


def _scatter(values: Sequence[float], typical: float) -> float:
    return sum([min(abs(value / typical - 1), MAX_DEVIATION) for value in values]) / len(values)
