"""How old a view takes a value to be, in a replay that pauses and after a late start."""

import math
import time

from ecg_common.process import STARTED_S
from ecg_common.records import Record, ReplayState

# All judged.
SILENT_S = 5.0  # a replay reports several times a second, even while it is paused
JUMP_BACK_S = 2.0
STARTING_S = 60.0  # publishers' backlogs have arrived by then
_DAY_S = 86_400.0


class AgeClock:
    """The clock by which values grow old. It stops and slows with a replay, so that they keep."""

    def __init__(self) -> None:
        self.replay: ReplayState | None = None
        self._heard_s = -math.inf
        self._now_s, self._read_s = 0.0, time.monotonic()
        self._started_s = self._read_s - (time.time() - STARTED_S)  # of the process

    @property
    def pace(self) -> float:
        """Never faster than life, or a busy computer would lose a fast replay's values."""
        if self.replay is None or time.monotonic() - self._heard_s > SILENT_S:
            return 1.0
        return 0.0 if self.replay.paused else min(self.replay.rate, 1.0)

    def now_s(self) -> float:
        wall_s = time.monotonic()
        self._now_s += (wall_s - self._read_s) * self.pace
        self._read_s = wall_s
        return self._now_s

    def follow(self, state: ReplayState) -> bool:
        """Whether the replay has jumped, by a seek or a loop."""
        self.now_s()  # the time until now passed at the old pace
        last, self.replay = self.replay, state
        self._heard_s = time.monotonic()
        if last is None:
            return False
        return state.seeks != last.seeks or state.position_s < last.position_s - JUMP_BACK_S

    def backlog_age_s(self, record: Record, ros_now_s: float) -> float:
        """The age of a live record from before this process started; 0 for any other.

        Otherwise stamps aren't held against a record: a wrong clock is no reason to hide an alert.
        """
        running_s = time.monotonic() - self._started_s
        age_s = ros_now_s - record.last_s
        return age_s if running_s < STARTING_S and running_s < age_s < _DAY_S else 0.0
