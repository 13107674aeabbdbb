"""Finding the ends of inspiration in the smoothed wave."""

from collections import deque
from typing import NamedTuple

from ecg_processing.ventilation.grid import GRID_HZ

SWING_MEMORY_S = 30.0
SWING_QUANTILE = 0.7


class BreathPeak(NamedTuple):
    """A top of the breathing wave, which may be an end of inspiration."""

    time_s: float
    depth: float  # above the trough before it


class Swings:
    """How far the wave typically goes before it turns, whether or not those are breaths.

    Each swing counts by its duration, so neither many wiggles nor one artefact sway the result.
    """

    def __init__(self) -> None:
        self._swings: deque[tuple[float, int, int]] = deque()  # size, cells, the tick at its end
        self._size = 0.0
        self._cells = 0
        self.typical = 0.0

    def add(self, tick: int, steps: list[float]) -> None:
        """Take one second's steps, and renew `typical`."""
        for step in steps:
            if step * self._size < 0:
                self._swings.append((abs(self._size), self._cells, tick))
                self._size, self._cells = 0.0, 0
            self._size += step
            self._cells += step != 0
        while self._swings and self._swings[0][2] <= tick - SWING_MEMORY_S:
            self._swings.popleft()
        left = SWING_QUANTILE * sum([cells for _, cells, _ in self._swings])
        self.typical = abs(self._size)
        for size, cells, _ in sorted(self._swings):
            left -= cells
            if left <= 0:
                self.typical = size
                break


class PeakFinder:
    """A peak is where the wave has risen by a threshold, once it has fallen by as much again.

    Only differences matter, so a drifting level doesn't.
    """

    def __init__(self) -> None:
        self._wave = 0.0  # above the last trough
        self._top: BreathPeak | None = None

    def restart(self) -> None:
        """The wave was broken off: forget the breath that was under way."""
        self._wave = 0.0
        self._top = None

    def add(self, end_s: float, steps: list[float], threshold: float) -> list[BreathPeak]:
        """Follow the wave up to `end_s`."""
        peaks = []
        wave, top = self._wave, self._top
        for number, step in enumerate(steps):
            wave += step
            if wave > (top.depth if top else threshold):
                top = BreathPeak(end_s - (len(steps) - number - 0.5) / GRID_HZ, wave)
            elif top is None:
                wave = max(wave, 0.0)
            elif wave < top.depth - threshold:
                peaks.append(top)
                wave, top = 0.0, None
        self._wave, self._top = wave, top
        return peaks
