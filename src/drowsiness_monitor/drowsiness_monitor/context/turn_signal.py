"""The turn signal: when the driver has said that they mean to move sideways."""

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, FRAMES, Stretch, frames_in, joined, runs
from drowsiness_monitor.context.readings import Readings
from ecg_common.records import Side

# All judged.
MAX_DARK_S = 1.5  # between two flashes of a lamp
FOLLOWING_S = 3.0  # a tap on the lever gives three flashes, which end before the lane change does
FORGOTTEN_S = 20.0  # a signal that is on for longer announces nothing


def signalled(turn_signal: Readings) -> list[Stretch]:
    """The frames of a window that a signal speaks for, with its side."""
    if not turn_signal.values.any():
        return []
    direction = turn_signal.latest((np.arange(FRAMES) + 0.5) / FRAME_HZ)
    return [
        Stretch(start, min(end + frames_in(FOLLOWING_S), FRAMES), side)
        for side, is_on in ((Side.LEFT, direction > 0.5), (Side.RIGHT, direction < -0.5))
        for start, end, _ in joined(runs(is_on), frames_in(MAX_DARK_S))
        if end - start < frames_in(FORGOTTEN_S)
    ]


def is_announced(change: Stretch, signals: list[Stretch]) -> bool:
    """Whether a signal to the same side covers the middle of a lane change."""
    middle = (change.start + change.end) / 2
    return any(side is change.side and start <= middle <= end for start, end, side in signals)
