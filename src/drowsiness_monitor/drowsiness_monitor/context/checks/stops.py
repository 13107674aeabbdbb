"""Telling a car that stands from a receiver that has stopped measuring. The limits are judged."""

import math
from bisect import bisect_left
from itertools import pairwise

import numpy as np

from drowsiness_monitor.context.checks.evidence import MOVING_MPS, may_be_unmeasured, mean_velocity
from ecg_common.arrays import Bools, Floats
from ecg_common.records import Fixes

MAX_BRAKING_MPS2 = 7.0  # down to rest, between two readings
EVIDENCE_S = 5.0  # evidence of motion covers the seconds before it
FROZEN_MPS = 6.0  # no car is at rest one fix after this speed
MIN_FIX_PERIOD_S, MAX_FIX_PERIOD_S = 0.05, 2.5  # closer stamps come from a burst
HELD_STEPS = 3  # this many moves in a row, each after repeats, show a fix held on faster rows


class FalseStops:
    """Finds the readings of zero speed that the car's motion contradicts."""

    def __init__(self) -> None:
        self.starts_s: set[float] = set()  # of stops that are known to be false from their start
        self.caught_s = math.inf  # when the first false stop was found
        self._motion_s: list[float] = []  # when other sensors showed motion
        self._last_moving = (-math.inf, 0.0)  # time and speed
        self._start_s: float | None = None  # of the present stop
        self._false_from_s = math.inf

    def note_motion(self, times_s: Floats) -> None:
        """Note the times at which other sensors showed the car to move."""
        self._motion_s += times_s.tolist()

    def forget(self, before_s: float) -> None:
        """Drop the evidence from before a time."""
        del self._motion_s[: bisect_left(self._motion_s, before_s)]

    def find(self, times_s: Floats, speeds_mps: Floats, lag_s: float) -> Bools:
        """Once doubted, a stop stays so until the speed comes back. Evidence is `lag_s` late."""
        false = np.zeros(len(times_s), bool)
        known = np.flatnonzero(np.isfinite(speeds_mps))
        still = may_be_unmeasured(speeds_mps[known])
        edges = np.flatnonzero(still[1:] != still[:-1]) + 1
        for first, end in pairwise([0, *edges.tolist(), len(known)] if len(known) else []):
            rows = known[first:end]
            if still[first]:
                self._judge(float(times_s[rows[0]]), float(times_s[rows[-1]]), lag_s)
                false[rows] = times_s[rows] >= self._false_from_s
            else:
                self._start_s = None
                self._last_moving = (float(times_s[rows[-1]]), float(speeds_mps[rows[-1]]))
        return false

    def _judge(self, first_s: float, last_s: float, lag_s: float) -> None:
        if self._start_s is None:
            self._start_s = first_s
            is_false = first_s in self.starts_s or self._is_too_sudden(first_s)
            self._false_from_s = first_s if is_false else math.inf
        if self._false_from_s == math.inf:
            place = bisect_left(self._motion_s, self._start_s + EVIDENCE_S)
            if place < len(self._motion_s) and self._motion_s[place] + lag_s <= last_s:
                self._false_from_s = self._motion_s[place] + lag_s
                if self._motion_s[place] < self._start_s + EVIDENCE_S + 2:
                    self.starts_s.add(self._start_s)
        self.caught_s = min(self.caught_s, self._false_from_s)

    def _is_too_sudden(self, time_s: float) -> bool:
        moving_s, speed_mps = self._last_moving
        return speed_mps > max(MOVING_MPS, MAX_BRAKING_MPS2 * (time_s - moving_s))


class RepeatedFixes:
    """Finds positions that are repeated while the car moves: on faster rows, or in a tunnel."""

    def __init__(self) -> None:
        self.period_s = 0.0  # of the real fixes, once they are known to be held on faster rows
        self._distinct: Floats = np.full((3, 3), np.nan)  # the last rows with a new position
        self._kept_s = -math.inf
        self._repeated = False
        self._held_steps = 0

    def find(self, fixes: Fixes) -> Bools:
        """Which of the fixes only repeat an old position."""
        stale = np.zeros(len(fixes.times_s), bool)
        known = np.flatnonzero(np.isfinite(fixes.latitude))
        rows = np.column_stack((fixes.times_s, fixes.latitude, fixes.longitude))[known]
        if not len(rows):
            return stale
        before = np.vstack((self._distinct[-1:], rows[:-1]))
        repeats = (rows[:, 1:] == before[:, 1:]).all(axis=1)
        distinct = np.vstack((self._distinct, rows[~repeats]))
        self._distinct = distinct[-3:]
        if not repeats.any() and not self._repeated and len(rows) > 1:
            self._held_steps, self._kept_s = 0, float(rows[-1, 0])
            return stale
        steps_s = np.diff(distinct[:, 0])
        metres = np.abs(mean_velocity(distinct[:-1], distinct[1:])) * steps_s
        speeds_mps = metres / np.maximum(steps_s, MIN_FIX_PERIOD_S)
        step = 1  # the one that led to the present position
        for place, time_s, is_repeat in zip(known, rows[:, 0].tolist(), repeats, strict=True):
            if is_repeat:
                is_frozen = speeds_mps[step] > FROZEN_MPS and speeds_mps[step - 1] > FROZEN_MPS
                stale[place] = is_frozen or time_s - self._kept_s < self.period_s
            else:
                step += 1
                self._count_step(speeds_mps[step], steps_s[step])
            self._repeated = is_repeat
            if not stale[place]:
                self._kept_s = time_s
        return stale

    def _count_step(self, speed_mps: float, step_s: float) -> None:
        was_held = self._repeated and speed_mps > MOVING_MPS and step_s < MAX_FIX_PERIOD_S
        self._held_steps = self._held_steps + 1 if was_held else 0
        if self._held_steps >= HELD_STEPS:
            self.period_s = 1.5 * step_s  # with room for jitter
