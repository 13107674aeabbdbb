"""The road: an endless, seeded series of manoeuvres."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Context, Side
from ecg_simulator.simulation.scenario import NEVER_S

KMH = 1 / 3.6
LANE_M = 3.5
BUMP_S = 1.6  # from the front wheels' touch until the body has settled
CURVE_ENTRY_S = 1.5  # the steering wheel is turned in, and back, over this


@dataclass(frozen=True)
class Leg:
    """One manoeuvre. Its methods take seconds since its start."""

    context: Context
    duration_s: float
    from_mps: float
    to_mps: float
    size: float = 0.0  # a turn's peak yaw rate in rad/s, left positive; a bump's height in m

    @property
    def side(self) -> Side:
        """Which way a curve or a lane change goes."""
        if self.context not in (Context.CURVE, Context.LANE_CHANGE):
            return Side.UNKNOWN
        return Side.LEFT if self.size > 0 else Side.RIGHT

    def speed_mps(self, since_s: Floats) -> Floats:
        """The speed, which eases from `from_mps` to `to_mps`."""
        return self.from_mps + (self.to_mps - self.from_mps) * _ease(since_s / self.duration_s)

    def yaw_rate(self, since_s: Floats) -> Floats:
        """How fast the car turns to the left, in rad/s."""
        if self.context is Context.LANE_CHANGE:
            return self.size * np.sin(2 * np.pi * since_s / self.duration_s)
        if self.context is Context.CURVE:
            return self.size * _ease(np.minimum(since_s, self.duration_s - since_s) / CURVE_ENTRY_S)
        return np.zeros_like(since_s)

    def lane_shift_m(self, since_s: Floats) -> Floats:
        """How far a lane change has taken the car to the left."""
        if self.context is not Context.LANE_CHANGE:
            return np.zeros_like(since_s)
        share = since_s / self.duration_s
        done: Floats = share - np.sin(2 * np.pi * share) / (2 * np.pi)
        return math.copysign(LANE_M, self.size) * done

    def axle_height_m(self, since_s: Floats) -> Floats:
        """How the body rises and rocks over an axle that meets the bump at 0 s."""
        since_s = np.maximum(since_s, 0)
        body = (since_s / 0.3) ** 3 * np.exp(3 - since_s / 0.1) * np.sin(2 * np.pi * 1.3 * since_s)
        wheel = (since_s / 0.1) ** 2 * np.exp(2 - since_s / 0.05) * np.sin(2 * np.pi * 11 * since_s)
        height_m: Floats = self.size * (body + 0.012 * wheel)
        return height_m


class Route:
    """Plans the legs of a track."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._mps = 0.0

    def legs(self, track: str) -> Iterator[Leg]:
        """The manoeuvres of the named track, without end."""
        yield self._wait(NEVER_S if track == "parked" else self._random.uniform(8, 10))
        while True:
            yield from self._motorway() if track == "motorway" else self._lap()

    def _wait(self, duration_s: float) -> Leg:
        return Leg(Context.IDLE, duration_s, 0.0, 0.0)

    def _lap(self) -> Iterator[Leg]:
        """Every context within 150 s, then a long straight and a stop."""
        between = self._random.uniform
        yield self._reach(between(22, 28))
        for _ in range(2):
            yield self._cruise(between(4, 5))
            yield Leg(Context.BUMP, BUMP_S, self._mps, self._mps, between(0.04, 0.07))
        yield self._cruise(3)
        yield self._reach(between(38, 45))
        yield from self._overtake(between(2.0, 2.6), between(5, 7))
        yield self._reach(between(45, 55))
        yield self._curve(between(70, 150), between(55, 90))
        yield self._cruise(3)
        yield self._reach(80)
        yield from self._overtake(between(3.5, 5.0), between(5, 7))
        yield self._cruise(between(100, 130))
        yield self._reach(0)
        yield self._wait(between(10, 20))

    def _motorway(self) -> Iterator[Leg]:
        between = self._random.uniform
        yield self._reach(between(95, 125))
        yield self._cruise(between(40, 120))
        yield from self._overtake(between(5, 7), between(12, 30))
        yield self._cruise(between(40, 120))
        yield self._curve(between(25, 60), between(450, 700))

    def _cruise(self, duration_s: float) -> Leg:
        return Leg(Context.STRAIGHT, duration_s, self._mps, self._mps)

    def _reach(self, kmh: float) -> Leg:
        from_mps, self._mps = self._mps, kmh * KMH
        duration_s = max(abs(self._mps - from_mps) / 1.6, 2.0)
        return Leg(Context.STRAIGHT, duration_s, from_mps, self._mps)

    def _overtake(self, change_s: float, apart_s: float) -> Iterator[Leg]:
        """One lane over and back. A whole sine of yaw rate moves the car v·peak·T²/2π sideways."""
        peak = self._either_side() * 2 * math.pi * LANE_M / (self._mps * change_s**2)
        yield self._cruise(3)
        yield Leg(Context.LANE_CHANGE, change_s, self._mps, self._mps, peak)
        yield self._cruise(apart_s)
        yield Leg(Context.LANE_CHANGE, change_s, self._mps, self._mps, -peak)
        yield self._cruise(4)

    def _curve(self, angle_deg: float, radius_m: float) -> Leg:
        yaw_rate = self._mps / radius_m
        duration_s = math.radians(angle_deg) / yaw_rate + CURVE_ENTRY_S
        return Leg(Context.CURVE, duration_s, self._mps, self._mps, self._either_side() * yaw_rate)

    def _either_side(self) -> int:
        return 1 if self._random.random() < 0.5 else -1


def _ease(share: Floats) -> Floats:
    eased: Floats = np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
    return eased
