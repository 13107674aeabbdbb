"""Whether the peaks of the wave are breaths. The weakest of several scores is the quality."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ecg_processing.ventilation.waveform import Second

NOISY = "breaths are lost in noise or movement"
TOO_FEW = "too few breaths"
MIN_QUALITY = 0.3  # below this, the rate is unknown
RATE_LIMITS = (3.4, 44.0)  # 4 to 40 a minute, with room for a window's scatter
SWING_OF_RMS = 2 * math.sqrt(2)  # for a sine

# Each score runs from 0 to 1 between these.
DEPTH_OVER_NOISE = (4.0, 16.0)
SPECTRAL_PEAK = (3.0, 9.0)
DEPTH_OVER_WANDER = (22.0, 42.0)
DEPTH_SCATTER = (0.18, 0.06)
INTERVAL_SCATTER = (0.45, 0.15)
COVERAGE = (0.1, 0.7)
MIN_ALIKE = 4
MAX_DEVIATION = 0.7  # so that one pause doesn't make breathing irregular


class Cycle(NamedTuple):
    """From one end of inspiration to the next."""

    end_s: float
    interval_s: float
    depth: float

    @property
    def start_s(self) -> float:
        return self.end_s - self.interval_s


def score(value: float, limits: tuple[float, float]) -> float:
    return min(max((value - limits[0]) / (limits[1] - limits[0]), 0.0), 1.0)


def clarity(depth: float, second: Second) -> float:
    """How well breaths this deep stand out of the noise."""
    return score(_over_noise(depth, second), DEPTH_OVER_NOISE)


def rhythm(depths: Sequence[float], second: Second) -> float:
    """How unlike a wandering baseline the wave is, given the depths of its last peaks.

    Breathing makes a peak in the spectrum. Slow, sharp breaths hardly do, but they are more alike
    than the swings of wander are, or far deeper beside the noise that comes with it.
    """
    peaked = score(second.rhythm, SPECTRAL_PEAK)
    if peaked == 1:
        return peaked
    depth = median(depths)
    alike = score(_scatter(depths, depth), DEPTH_SCATTER) if len(depths) >= MIN_ALIKE else 0.0
    return max(peaked, alike, score(_over_noise(depth, second), DEPTH_OVER_WANDER))


def judge(
    cycles: Sequence[Cycle], depths: Sequence[float], second: Second, window_s: float
) -> tuple[float, str]:
    """The quality, and what spoils it if it is too low."""
    intervals_s = [cycle.interval_s for cycle in cycles]
    covered_s = sum(intervals_s)
    if not RATE_LIMITS[0] <= 60 * len(cycles) / covered_s <= RATE_LIMITS[1]:
        return 0.0, "no rhythm between 4 and 40 a minute"
    depth = median([cycle.depth for cycle in cycles])
    quality, reason = min(
        (min(clarity(depth, second), rhythm(depths, second)), NOISY),
        (
            score(_scatter(intervals_s, median(intervals_s)), INTERVAL_SCATTER),
            "too irregular to be breathing",
        ),
        (score(covered_s / window_s, COVERAGE), TOO_FEW),
    )
    return quality, reason if quality < MIN_QUALITY else ""


def _over_noise(depth: float, second: Second) -> float:
    """What the ripple doesn't account for, over the noise."""
    return (
        (depth - SWING_OF_RMS * second.ripple / second.gain) / second.noise
        if second.noise
        else math.inf
    )


def _scatter(values: Sequence[float], typical: float) -> float:
    return sum([min(abs(value / typical - 1), MAX_DEVIATION) for value in values]) / len(values)
