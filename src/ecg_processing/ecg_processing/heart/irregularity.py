"""Noticing intervals that follow no pattern, as those of atrial fibrillation do."""

import math
from collections import deque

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
        self._log_intervals: deque[float] = deque(maxlen=PLACES)
        self._large_steps: list[deque[bool]] = [deque(maxlen=STEPS) for _ in range(PLACES)]

    def add(self, time_s: float, interval_ms: float) -> None:
        """Take an interval between two beats of the usual shape."""
        if time_s - self._last_s > STALE_S:
            self._forget()
        self._last_s = time_s
        log_interval = math.log(interval_ms)
        for steps, earlier in zip(self._large_steps, self._log_intervals, strict=False):
            steps.append(abs(log_interval - earlier) > LARGE_STEP)
        self._log_intervals.appendleft(log_interval)

        count = len(self._large_steps[-1])
        needed = (END_SHARE if self.irregular else ONSET_SHARE) * count
        self.irregular = count >= FEWEST_STEPS and all(
            steps.count(True) >= needed for steps in self._large_steps
        )

    def _forget(self) -> None:
        self._log_intervals.clear()
        for steps in self._large_steps:
            steps.clear()
