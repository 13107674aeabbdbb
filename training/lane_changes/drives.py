"""Random drives from kinematics alone: a road, a driver who weaves and changes lanes, a sensor.

Everything is sideways acceleration in m/s², to the left, until a sensor turns it into yaw rate.
"""

import math
from dataclasses import dataclass

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, bridged, smoothed
from ecg_common.arrays import Bools, Floats

PART_S = 80
GRIP_MPS2 = 11.0
MAX_YAW_RATE = math.radians(55)
MIN_LANE_CHANGE_SPEED_MPS = 4.5


@dataclass(frozen=True)
class LaneChange:
    middle_s: float
    duration_s: float
    shift_m: float


@dataclass(frozen=True)
class Drive:
    yaw_rate: Floats
    speed_mps: Floats  # NaN throughout without GNSS
    known: Bools
    lane_changes: list[LaneChange]


class Drives:
    course_share = 0.25  # of the drives have no gyro
    parts = 1  # a drive lasts this many times PART_S

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self.duration_s = self.parts * PART_S
        self._times_s = (np.arange(self.duration_s * FRAME_HZ) + 0.5) / FRAME_HZ
        self._frequencies_hz = np.fft.rfftfreq(len(self._times_s), 1 / FRAME_HZ)
        self._bends = 40 * self.parts  # more than a drive can take

    def draw(self) -> Drive:
        motorway = self._chance(0.6)
        # On a test track the line is exact, and manoeuvres come thick and fast.
        exact = self._chance(0.12 if motorway else 0.5)
        speed = self._speed(motorway)
        changes = self._lane_changes(speed, motorway, exact)
        road = self._motorway(exact) if motorway else self._small_road(speed, changes)
        sideways = road + self._weave(exact) * np.minimum(speed / 15, 1)
        for change in changes:
            sideways += self._swerve(change, exact)
        sideways *= np.minimum(speed / 3, 1) ** 2
        by_course = self._chance(self.course_share)
        moving = np.maximum(speed, 1.5)
        yaw_rate = self._course(sideways) / moving if by_course else self._gyro(sideways / moving)
        if not by_course and self._chance(0.25):
            speed = np.full(len(speed), np.nan)
        known = self._coverage()
        return Drive(bridged(np.where(known, yaw_rate, np.nan)), speed, known, changes)

    def _speed(self, motorway: bool) -> Floats:
        knots = 17 * self.parts
        knots_s = np.cumsum(self._random.uniform(5, 25, knots)) - 25
        if motorway:
            speeds = self._between(20, 38) + self._random.normal(0, 1.5, knots)
        else:
            speeds = self._between(6, 26) * self._random.uniform(0.65, 1.25, knots)
            speeds *= self._random.random(knots) > 0.08
        return np.interp(self._times_s, knots_s, speeds)

    def _motorway(self, exact: bool) -> Floats:
        """Straights and arcs, joined by transition curves."""
        size = self._around(0.4, 0.45) * (4 if self._chance(0.08) else 1)
        levels = self._random.normal(0, size, self._bends) * (
            self._random.random(self._bends) > 0.3
        )
        holds_s = self._random.exponential(20 if exact else 8, self._bends) + (5 if exact else 1)
        ramps_s = (
            self._random.uniform(0.1, 3, self._bends)
            if exact
            else self._random.uniform(1.5, 9, self._bends)
        )
        return self._polyline(levels, holds_s, ramps_s)

    def _small_road(self, speed: Floats, changes: list[LaneChange]) -> Floats:
        """Corners, S-bends and roundabouts, in most of which nobody changes lanes."""
        curved = self._random.random(self._bends) < self._between(0.2, 0.7)
        levels = (
            self._random.choice((-1, 1), self._bends)
            * self._random.lognormal(0.6, 0.8, self._bends)
            * curved
        )
        holds_s = self._random.exponential(self._between(2, 12), self._bends) + 2.0 * ~curved
        ramps_s = self._random.uniform(0.3, 1, self._bends) * self._between(0.1, 4)
        # An S-bend that shifts the car by about a lane would be a lane change.
        holds_s += np.maximum(3.0 / np.sqrt(np.abs(levels) + 0.1) - ramps_s, 0) * (
            curved & (np.roll(curved, 1) | np.roll(curved, -1))
        )
        limit = np.minimum(MAX_YAW_RATE * speed, 8.0)
        road = np.clip(self._polyline(levels, holds_s, ramps_s), -limit, limit)
        changes[:] = [
            change
            for change in changes
            if np.ptp(road[np.abs(self._times_s - change.middle_s) < change.duration_s / 2 + 0.3])
            < (1.0 if self._chance(0.3) else 0.1) * 20 / change.duration_s**2
        ]
        return smoothed(road, int(self._random.integers(1, 10)))

    def _polyline(self, levels: Floats, holds_s: Floats, ramps_s: Floats) -> Floats:
        knots_s = np.cumsum(np.column_stack((ramps_s, holds_s))) - self._between(10, 30)
        return np.interp(self._times_s, knots_s, np.repeat(levels, 2))

    def _weave(self, exact: bool) -> Floats:
        """Wandering within the lane, and the small quick corrections on top of it."""
        gains = self._lowpass(self._around(0.16, 0.35)) ** self._between(1.8, 3)
        if self._chance(0.35):  # a driver who overcorrects swings at a rate of their own
            detuning = self._frequencies_hz / self._around(0.14, 0.3) - 1
            gains *= 1 + self._between(1, 5) * np.exp(-((detuning / self._between(0.1, 0.5)) ** 2))
        offset_m = self._noise(gains)
        offset_m *= np.exp(self._between(0, 0.5) * self._noise(self._lowpass(0.04)))
        offset_m *= self._around(0.05, 1.0) if exact else self._around(0.29, 0.4)
        offset_m = 1.3 * np.tanh(offset_m / 1.3)
        corrections = self._noise(self._lowpass(self._around(0.35, 0.4)))
        corrections *= self._around(0.01, 1.0) if exact else self._around(0.07, 0.4)
        corrections *= np.exp(0.3 * self._noise(self._lowpass(0.1)))
        return slope(slope(offset_m)) + corrections

    def _lane_changes(self, speed: Floats, motorway: bool, exact: bool) -> list[LaneChange]:
        changes: list[LaneChange] = []
        usual_s = self._around(5.0 if exact else 7.0, 0.2) if motorway else self._around(3.0, 0.35)
        pause_s = self._around(25, 0.6)
        start_s, side = self._random.exponential(pause_s), self._random.choice((-1, 1))
        while start_s < self.duration_s:
            duration_s = min(max(self._around(usual_s, 0.22), 1.5), 13)
            shift_m = self._around(3.45, 0.08 if exact else 0.15)
            change = LaneChange(start_s + duration_s / 2, duration_s, side * shift_m)
            speed_mps = np.interp([start_s, start_s + duration_s], self._times_s, speed).min()
            peak = 2 * math.pi * shift_m / duration_s**2
            possible = speed_mps > MIN_LANE_CHANGE_SPEED_MPS and peak < min(GRIP_MPS2, speed_mps)
            if possible and start_s + duration_s < self.duration_s:
                changes.append(change)
            soon = self._chance(0.12 if motorway else 0.4)
            start_s += duration_s + self._random.exponential(2.5 if soon else pause_s)
            side *= -1 if self._chance(0.75) else 1
        return changes

    def _swerve(self, change: LaneChange, exact: bool) -> Floats:
        """Sideways speed rises and falls as a power of a sine, with either half the longer."""
        share = np.clip((self._times_s - change.middle_s) / change.duration_s + 0.5, 0, 1)
        lean = 0.0 if exact else float(np.clip(self._random.normal(0, 0.25), -0.6, 0.6))
        phase = share + lean * share * (1 - share)
        power = 1.0 if exact and self._chance(0.3) else self._between(1.4, 3)
        sideways_mps = np.abs(np.sin(np.pi * phase)) ** power
        sideways = slope(sideways_mps * change.shift_m * FRAME_HZ / sideways_mps.sum())
        if not exact:  # people don't straighten up exactly, and correct that afterwards
            since = (self._times_s - change.middle_s) / change.duration_s - self._between(0.2, 0.6)
            error_mps = self._random.normal(0, 0.1) * change.shift_m * 2 / change.duration_s
            sideways += slope(error_mps * np.exp(-((since / 0.2) ** 2)))
        return sideways

    def _gyro(self, yaw_rate: Floats) -> Floats:
        hiss = math.radians(self._around(0.2, 0.9)) * self._random.normal(size=len(self._times_s))
        bias = math.radians(self._random.normal(0, 0.15 if self._chance(0.8) else 1.0))
        rate_hz = self._random.choice((1, 2, 5, 10), p=(0.04, 0.03, 0.03, 0.9))
        return self._sampled(yaw_rate * self._around(1, 0.03) + hiss + bias, rate_hz)

    def _course(self, sideways: Floats) -> Floats:
        """As a receiver shows it, through its velocity or through differences of its fixes."""
        rate_hz = self._random.choice((1, 2, 5, 10), p=(0.45, 0.05, 0.15, 0.35))
        velocity = np.cumsum(sideways) / FRAME_HZ
        white = self._random.normal(size=len(self._times_s))
        if self._chance(0.55):
            drift = self._noise(self._lowpass(self._around(0.2, 0.8))) * self._around(0.03, 0.8)
            return slope(self._sampled(velocity + drift + white * self._around(0.1, 1.0), rate_hz))
        walk_m = np.cumsum(self._random.normal(size=len(self._times_s))) * self._around(0.03, 1.2)
        error_m = walk_m + white * self._around(0.25, 1.3)
        change_m = error_m - np.concatenate((error_m[:FRAME_HZ], error_m[:-FRAME_HZ]))
        return slope(self._sampled(smoothed(velocity, FRAME_HZ) + change_m, rate_hz))

    def _sampled(self, values: Floats, rate_hz: int) -> Floats:
        step = FRAME_HZ // rate_hz
        kept = slice(self._random.integers(step), None, step)
        return np.interp(self._times_s, self._times_s[kept], values[kept])

    def _coverage(self) -> Bools:
        """False in a gap, or beyond the run's ends."""
        known = np.ones(len(self._times_s), bool)
        for _ in range(self.parts):
            if not self._chance(0.85):
                away_s = np.abs(self._times_s - self._between(0, self.duration_s))
                known &= away_s > self._between(0.3, 15)
        return known

    def _noise(self, gains: Floats) -> Floats:
        noise = np.fft.irfft(np.fft.rfft(self._random.normal(size=len(self._times_s))) * gains)
        scaled: Floats = noise / math.sqrt(np.mean(gains**2))
        return scaled

    def _lowpass(self, corner_hz: float) -> Floats:
        gains: Floats = 1 / (1 + (self._frequencies_hz / corner_hz) ** 2)
        return gains

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability

    def _between(self, low: float, high: float) -> float:
        return self._random.uniform(low, high)

    def _around(self, median: float, log_spread: float) -> float:
        return median * math.exp(self._random.normal(0, log_spread))


def slope(values: Floats) -> Floats:
    rate: Floats = np.gradient(values, 1 / FRAME_HZ)
    return rate
