"""How monotonous the last minutes of driving were."""

import math
from collections import deque

# Both are judged. Something that happens keeps the next seconds from being dull.
AFTERGLOW_S = 10
MIN_KNOWN_S = 60


class Monotony:
    """The share of the known seconds in the window that came long after anything happened."""

    def __init__(self, window_s: float) -> None:
        self._dull: deque[bool | None] = deque([None] * round(window_s))
        self._needed = min(MIN_KNOWN_S, round(window_s / 2))
        self._counts: dict[bool | None, int] = {None: len(self._dull), False: 0, True: 0}
        self._quiet_s = math.inf

    def add_second(self, known: bool, eventful: bool) -> float:
        self._quiet_s = 0 if eventful else self._quiet_s + 1
        dull = self._quiet_s >= AFTERGLOW_S if known else None
        self._counts[self._dull.popleft()] -= 1
        self._counts[dull] += 1
        self._dull.append(dull)
        total = self._counts[True] + self._counts[False]
        return self._counts[True] / total if total >= self._needed else math.nan
