"""The driver: drowsiness, breaths and heart beats."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_simulator.simulation.random_streams import RandomStreams
from ecg_simulator.simulation.scenario import Scenario

MARGIN_S = 10.0  # beats and breaths are known this far either side of the stretch asked for
GRID_HZ = 10
DEEP_BREATHS = 5
DEEP_DEPTH = 3.0
DEEP_PERIOD_S = 6.0
# Full drowsiness multiplies these.
DROWSY_HEART_VARIABILITY = 1.7
DROWSY_BREATH_PERIOD = 1.2
DROWSY_BREATH_DEPTH = 0.85
DROWSY_BREATH_VARIABILITY = 2.0
DROWSY_YAWN_CHANCE = 0.04  # for each breath


class SimulatedBreath(NamedTuple):
    """One breath. The lungs rest from its end until the next one starts."""

    start_s: float
    peak_s: float
    end_s: float
    depth: float


class Body:
    """The driver's heart and lungs. `move_to` fills `beats_s`, and `cycles` with a row a breath."""

    def __init__(self, scenario: Scenario, chance: RandomStreams) -> None:
        self._scenario = scenario
        self._chance = chance
        self._random = chance.generator("breaths")
        self._cycles: deque[SimulatedBreath] = deque()
        self._next_breath_s = -2 * MARGIN_S - self._random.uniform(0, 4)
        self._deep_left = DEEP_BREATHS
        self._held = False
        self._beats_until_s = -MARGIN_S
        self._beat_phase = 0.5
        self.beats_s: Floats = np.empty(0)
        self.cycles: Floats = np.empty((0, len(SimulatedBreath._fields)))

    def move_to(self, start_s: float, end_s: float) -> None:
        """Live through the next stretch, and forget what is well before it."""
        while not self._cycles or self._cycles[-1].start_s < end_s + MARGIN_S:
            self._cycles.append(self._breathe())
        while self._cycles[1].start_s < start_s - MARGIN_S:
            self._cycles.popleft()
        self.cycles = np.array(self._cycles)
        kept_s = self.beats_s[self.beats_s > start_s - MARGIN_S]
        self.beats_s = np.concatenate([kept_s, self._beat_until(end_s + MARGIN_S)])

    def drowsiness(self, times_s: Floats) -> Floats:
        """How drowsy the driver is at these times, from 0 (awake) to 1."""
        since_s = times_s - self._scenario.drowsy_after_s
        return np.clip(since_s / self._scenario.drowsy_onset_s, 0.0, 1.0)

    def lung_volume(self, times_s: Floats) -> Floats:
        """The air in the lungs above their rest, in usual breaths."""
        row = np.searchsorted(self.cycles[:, 0], times_s, side="right") - 1
        start_s, peak_s, end_s, depth = self.cycles[row].T
        rise = (times_s - start_s) / (peak_s - start_s)
        fall = np.clip((end_s - times_s) / (end_s - peak_s), 0, 1) ** 1.5  # quick, then trailing
        volume: Floats = depth * np.sin(np.pi / 2 * np.where(rise < 1, rise, fall)) ** 2
        return volume

    def last_beat(self, times_s: Floats) -> tuple[Floats, Floats]:
        """The time since the last beat, and the interval from that beat to the next."""
        after = np.searchsorted(self.beats_s, times_s, side="right")
        before_s = self.beats_s[after - 1]
        return times_s - before_s, self.beats_s[after] - before_s

    def _breathe(self) -> SimulatedBreath:
        scenario, start_s = self._scenario, self._next_breath_s
        if start_s >= scenario.breath_hold_at_s and not self._held:
            self._held = True
            start_s += scenario.breath_hold_s
        drowsy = float(self.drowsiness(np.array([start_s]))[0])
        spread = scenario.breath_variability * DROWSY_BREATH_VARIABILITY**drowsy
        length, size, shape = self._random.normal(0, spread, 3).clip(-0.7, 0.7)
        period_s = 60 / scenario.breaths_per_min * DROWSY_BREATH_PERIOD**drowsy * (1 + length)
        depth = DROWSY_BREATH_DEPTH**drowsy * math.exp(size + length / 2)
        yawn = self._random.random() < DROWSY_YAWN_CHANCE * drowsy
        asked = start_s >= scenario.deep_breaths_at_s and self._deep_left > 0
        self._deep_left -= asked
        if yawn or asked:
            period_s, depth = max(period_s, DEEP_PERIOD_S), DEEP_DEPTH * math.exp(size / 2)
        self._next_breath_s = start_s + period_s
        return SimulatedBreath(
            start_s, start_s + period_s * (0.4 + shape / 5), self._next_breath_s, depth
        )

    def _beat_until(self, end_s: float) -> Floats:
        """The heart fires each time that the integral of its rate passes a whole number."""
        steps = round((end_s - self._beats_until_s) * GRID_HZ)
        grid_s = np.linspace(self._beats_until_s, end_s, steps + 1)
        gained = 1 / GRID_HZ / self._interval_s(grid_s[1:])
        phase = self._beat_phase + np.concatenate([[0.0], np.cumsum(gained)])
        self._beats_until_s, self._beat_phase = end_s, phase[-1] % 1
        beats_s: Floats = np.interp(np.arange(1, math.floor(phase[-1]) + 1), phase, grid_s)
        return beats_s

    def _interval_s(self, times_s: Floats) -> Floats:
        scenario, wander = self._scenario, self._chance.wander
        drowsy = self.drowsiness(times_s)
        mean_s = 60 / scenario.heart_rate_bpm / (1 - scenario.drowsy_slowing * drowsy)
        # Breathing in speeds the heart; blood pressure waves come every 10 s; the rest is slower.
        respiratory = (0.4 - np.minimum(self.lung_volume(times_s), 1.5)) / 0.36
        turn = 2 * np.pi * 0.095 * times_s
        pressure = wander("mayer cos", times_s, 0.05) * np.cos(turn)
        pressure += wander("mayer sin", times_s, 0.05) * np.sin(turn)
        swing = 0.65 * respiratory + 0.62 * pressure + 0.5 * wander("slow heart", times_s, 0.04)
        spread_s = scenario.heart_variability_ms / 1000 * DROWSY_HEART_VARIABILITY**drowsy
        interval_s: Floats = np.clip(mean_s + spread_s * swing, 0.6 * mean_s, 1.5 * mean_s)
        return interval_s
