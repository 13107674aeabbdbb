"""The driver's eyelids, and the eye opening that a camera would measure."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Blink, EyeOpening, View
from ecg_simulator.simulation.random_streams import RandomStreams

# Openings, as shares of the awake driver's open eye.
CLOSED = 0.7  # where a closure is timed
SHUT = 0.25  # as a landmark tracker reads a closed eye
GLANCING = 0.75  # while looking down at the instruments
NOISE = 0.02
# These pairs are for the awake driver and the fully drowsy one.
RESTING = (1.0, 0.88)
CLOSING_S = (0.07, 0.15)
HELD_S = (0.04, 0.2)
OPENING_S = (0.15, 0.35)
PAUSE_S = (3.8, 2.4)  # between two movements of the lids, on average
MICROSLEEP_CHANCE = 0.04  # for each closure of the fully drowsy driver
MICROSLEEP_S = (0.8, 3.0)
GLANCE_CHANCE = 0.1
GLANCE_S = 0.7


class _Movement(NamedTuple):
    """The lids going down, staying there, and rising again."""

    start_s: float
    down_s: float
    rising_s: float
    end_s: float
    lowest: float


class Eyelids:
    """Blinks that grow longer with drowsiness, microsleeps, and glances down."""

    def __init__(self, chance: RandomStreams, drowsiness: Callable[[Floats], Floats]) -> None:
        """`drowsiness` gives the driver's at any times, from 0 to 1."""
        self._chance = chance
        self._drowsiness = drowsiness
        self._random = chance.generator("eyelids")
        self._aspect_ratio = self._random.uniform(0.24, 0.32)  # of this driver's open eye
        self._movements = deque([self._movement_after(0.0)])

    def move_to(self, start_s: float, end_s: float) -> None:
        """Live through the next stretch, and forget what is before it."""
        while self._movements[-1].start_s < end_s:
            self._movements.append(self._movement_after(self._movements[-1].end_s))
        while self._movements[0].end_s < start_s:
            self._movements.popleft()

    def closures(self) -> list[Blink]:
        """The true closures in and around the stretch. A glance is none."""
        share = (1 - CLOSED) / (1 - SHUT)  # of the lids' way, at which they pass CLOSED
        closures = []
        for start_s, down_s, rising_s, end_s, lowest in self._movements:
            if lowest < CLOSED:
                closed_s = start_s + share * (down_s - start_s)
                opened_s = end_s - share * (end_s - rising_s)
                closures.append(Blink(closed_s, opened_s - closed_s, lowest))
        return closures

    def pictures(self, first: int, times_s: Floats) -> list[EyeOpening]:
        """What a well-aimed camera measures. `first` is the number of the first picture."""
        corners_s = [time_s for movement in self._movements for time_s in movement[:4]]
        levels = [level for each in self._movements for level in (1, each.lowest, each.lowest, 1)]
        resting = np.interp(self._drowsiness(times_s), (0, 1), RESTING)
        opening = np.minimum(resting, np.interp(times_s, corners_s, levels))
        opening += NOISE * self._chance.white("eye opening", first, len(times_s))
        yaws_deg = 4 * self._chance.wander("head yaw", times_s, 0.3)
        pitches_deg = 10 + 3 * self._chance.wander("head pitch", times_s, 0.3)
        rows = np.column_stack((times_s, self._aspect_ratio * opening, yaws_deg, pitches_deg))
        return [
            EyeOpening(time_s, ratio, View.SEEN, yaw, pitch, 0.0, 0.5 - yaw / 300, 0.5, 0.3, 0.48)
            for time_s, ratio, yaw, pitch in rows.tolist()
        ]

    def _movement_after(self, free_s: float) -> _Movement:
        random = self._random
        drowsy = float(self._drowsiness(np.array([free_s]))[0])
        pause_s, closing_s, held_s, opening_s = (
            awake + drowsy * (tired - awake)
            for awake, tired in (PAUSE_S, CLOSING_S, HELD_S, OPENING_S)
        )
        held_s *= random.lognormal(0, 0.4)
        lowest, kind = SHUT, random.random()
        if kind < GLANCE_CHANCE:
            lowest, held_s = GLANCING, GLANCE_S
        elif kind > 1 - MICROSLEEP_CHANCE * drowsy**2:
            held_s = random.uniform(*MICROSLEEP_S)
        start_s = free_s + 0.3 + random.gamma(2, pause_s / 2)
        down_s = start_s + closing_s
        return _Movement(start_s, down_s, down_s + held_s, down_s + held_s + opening_s, lowest)
