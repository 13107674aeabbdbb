"""Stamping a real device's data on /clock, as beside a driving simulator."""

import time
from typing import Any

from ecg_common.ros.arrivals import Arrivals

# Both judged.
PATIENCE_S = 10.0  # for the first tick: discovery takes seconds
STEP_S = 0.5  # well above the jitter of the ticks


class SimulatedTime:
    """How far /clock is from the system's clock. That moves only in steps, as a clock that is set.

    Following each tick would put its jitter into the intervals between beats.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._arrivals = Arrivals(node)
        self._give_up_s = time.monotonic() + PATIENCE_S
        self._shift_s: float | None = None

    def shift_s(self) -> float | None:
        """What to add to the system's time; None while the first tick is awaited."""
        self._arrivals.update()
        if self._node.now_s() > 0:
            now_ns = time.time_ns()
            shift_s = float(self._arrivals.of([{"received_timestamp": now_ns}])[0]) - now_ns / 1e9
            if self._shift_s is None or abs(shift_s - self._shift_s) > STEP_S:
                self._shift_s = shift_s
        elif self._shift_s is None and time.monotonic() > self._give_up_s:
            self._node.get_logger().warning("use_sim_time is on, but nobody publishes /clock")
            self._shift_s = 0.0
        return self._shift_s
