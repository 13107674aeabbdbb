"""When messages arrived, on the node's own clock."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rosgraph_msgs.msg import Clock

from ecg_common.arrays import Floats
from ecg_common.messages import seconds
from ecg_common.ros.delivery import Inbox

KEPT_TICKS = 400  # of /clock: ten seconds at a player's usual rate


class Arrivals:
    """The middleware notes them on the system's clock, so in simulated time they need converting.

    The node's own reading won't do: at ten times real time, one poll is a whole second.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._clock: Inbox | None = None
        if node.get_clock().ros_time_is_active:
            self._clock = Inbox(node, Clock, "/clock", backlog=False, reliable=False)
        self._ticks: deque[tuple[float, float]] = deque(maxlen=KEPT_TICKS)  # system's, simulated

    def update(self) -> None:
        """Call this after taking the messages, so that the clock is known beyond them."""
        if self._clock:
            self._ticks += ((_received_s(info), seconds(m.clock)) for m, info in self._clock.take())

    def of(self, infos: Sequence[Mapping[str, Any]]) -> Floats:
        """Each message's time of arrival, from what the middleware knows of it."""
        system_s = np.array([_received_s(info) for info in infos])
        if not self._clock:
            return system_s
        if len(self._ticks) < 2:
            return np.full(len(infos), self.now_s())
        heard_s, simulated_s = np.array(self._ticks).T
        paces = np.diff(simulated_s) / np.maximum(np.diff(heard_s), 1e-6)
        # From the next tick, since a player goes on at once after a jump but pauses before one.
        after = np.minimum(heard_s.searchsorted(system_s), len(heard_s) - 1)
        since_s = np.median(paces[-9:]) * (system_s - heard_s[after])
        # But never from before the tick that preceded it, however long the player stalled.
        steps_s = np.diff(simulated_s, prepend=np.inf)[after]
        earliest_s = np.where(steps_s >= 0, -steps_s, -np.inf)
        arrivals_s: Floats = simulated_s[after] + np.maximum(since_s, earliest_s)
        return arrivals_s

    def now_s(self) -> float:
        """The present time on the same clock."""
        return float(self._node.get_clock().now().nanoseconds / 1e9)


def _received_s(info: Mapping[str, Any]) -> float:
    return float((info.get("received_timestamp") or time.time_ns()) / 1e9)  # not every DDS gives it
