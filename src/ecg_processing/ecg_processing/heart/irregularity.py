"""Noticing intervals that follow no pattern, as those of atrial fibrillation do."""

import math
from collections import deque
from itertools import islice

# An ectopic beat in every second to fourth place, or a breath, repeats within this many intervals.
PLACES = 6
# Fitted on the MIT-BIH records that training uses, and on awake and sleeping people's beats.
LARGE_STEP = 0.07  # as the logarithm of a ratio
STEPS = 48
FEWEST_STEPS = 30
ONSET_SHARE, END_SHARE = 0.7, 0.45
STALE_S = 60.0  # judged: after a gap this long, the earlier intervals say nothing of now


class IrregularityMeter:
    """A rhythm is irregular if most intervals differ from each of the last six."""

    def __init__(self) -> None:
        self.irregular = False
        self._last_s = -math.inf
        self._log_intervals: deque[float] = deque(maxlen=STEPS + PLACES)  # the newest first
        self._calm = 0  # intervals to come, before there can be enough large steps

    def add(self, time_s: float, interval_ms: float) -> None:
        """Take an interval between two beats of the usual shape."""
        if time_s - self._last_s > STALE_S:
            self._log_intervals.clear()
        self._last_s = time_s
        self._log_intervals.appendleft(math.log(interval_ms))
        self._calm -= 1
        count = len(self._log_intervals) - PLACES
        if self._calm > 0 or count < FEWEST_STEPS:
            self.irregular = False
            return
        needed = (END_SHARE if self.irregular else ONSET_SHARE) * count
        shortfalls = (needed - self._large_steps(place) for place in range(1, PLACES + 1))
        self._calm = math.ceil(next((short for short in shortfalls if short > 0), 0))
        self.irregular = self._calm == 0

    def _large_steps(self, place: int) -> int:
        """How many intervals differ much from the one that many places before."""
        logs = self._log_intervals
        pairs = zip(islice(logs, len(logs) - PLACES), islice(logs, place, None), strict=False)
        return sum([abs(later - earlier) > LARGE_STEP for later, earlier in pairs])
