"""Learning what open is for this driver, on whatever scale the tracker uses."""

import statistics
from collections import deque
from collections.abc import Sequence

from drowsiness_monitor.eyes.closures import SHUT

# In seconds of seen eyes.
FIRST_ESTIMATE_S = 4
LEARNT_S = 30
MEMORY_S = 600


class OpenLevel:
    """The upper quartile of the opening, second by second, over the last ten minutes.

    So lids must droop for most of that time before the level follows them. Once the level is
    learnt, seconds with shut eyes are left out, and no closure is long enough to become the norm.
    """

    def __init__(self) -> None:
        self._seconds: deque[float] = deque(maxlen=MEMORY_S)
        self.estimate = 0.0

    @property
    def is_known(self) -> bool:
        """Whether the estimate is good enough to find closures with."""
        return len(self._seconds) >= FIRST_ESTIMATE_S and self.estimate > 0

    def learn(self, openings: Sequence[float]) -> None:
        """Take in the openings of one second."""
        typical = statistics.median(openings)
        if len(self._seconds) < LEARNT_S or typical > SHUT * self.estimate:
            self._seconds.append(typical)
            self.estimate = sorted(self._seconds)[(len(self._seconds) * 3 - 1) // 4]
