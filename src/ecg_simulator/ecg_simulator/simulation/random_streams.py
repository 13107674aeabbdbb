"""Seeded randomness that can be looked up at any time, in any order."""

import zlib

import numpy as np

from ecg_common.arrays import Floats

_PAGE = 2048


class RandomStreams:
    """Independent random streams, by name, so that adding a sensor changes none of the others."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._pages: dict[str, tuple[int, Floats]] = {}  # each stream's latest

    def generator(self, name: str, part: int = 0) -> np.random.Generator:
        """The start of the named stream, or of one of its numbered parts."""
        return np.random.default_rng([self._seed, zlib.crc32(name.encode()), part % 2**32])

    def white(self, name: str, first: int, count: int) -> Floats:
        """Standard normal values number `first` onwards."""
        numbers = range(first // _PAGE, (first + count) // _PAGE + 1)
        values = np.concatenate([self._page(name, number) for number in numbers])
        return values[first % _PAGE :][:count]

    def wander(self, name: str, times_s: Floats, rate_hz: float) -> Floats:
        """A smooth curve of unit variance, with little power above half of `rate_hz`."""
        position = times_s * rate_hz
        knot = np.floor(position).astype(np.int64)
        after = position - knot
        first = int(knot.min())
        knot -= first
        values = self.white(name, first, int(knot.max()) + 3)
        left, middle, right = values[knot], values[knot + 1], values[knot + 2]
        spline = (left * (1 - after) ** 2 + right * after**2) / 2
        spline += middle * (0.5 + after * (1 - after))
        curve: Floats = spline / np.sqrt(0.55)  # a quadratic B-spline's variance
        return curve

    def _page(self, name: str, number: int) -> Floats:
        if name not in self._pages or self._pages[name][0] != number:
            self._pages[name] = (number, self.generator(name, number).standard_normal(_PAGE))
        return self._pages[name][1]
