"""The lane change network for GNSS alone. Its weights too have only seen simulated drives.

A phone's position can wander by a lane in ten seconds, where a good receiver's holds still. One
window can't tell which it has, so the network is also told how the last minutes have swayed.
"""

from collections import deque

import numpy as np

from drowsiness_monitor.context import lane_network
from drowsiness_monitor.context.frames import Values, frames_in
from drowsiness_monitor.context.sway import sway
from ecg_common.arrays import Floats

WEIGHTS_FILE = "lane_network_receiver.json"
# These are judged. The weights hold only for these values.
SWAY_BANDS_HZ = (0.07, 0.12, 0.2, 0.35)
SWAY_FILTER_S = 14
SWAY_FLOOR_MPS2 = 0.01
USUAL_SWAY_MPS2 = 0.12
MIN_SPEED_MPS = 4.0
REMEMBERED_HOPS = 24
# The latest hop of a window for which the filter has both sides in view.
HOP = slice(frames_in(13), frames_in(23))

FEATURES = lane_network.FEATURES + len(SWAY_BANDS_HZ) + 1


def log_sways(yaw_rate: Floats, speed_mps: Floats) -> Floats:
    """Of sideways acceleration: a row for each band, with NaN in frames that are slow or unseen."""
    sideways = np.where(speed_mps < MIN_SPEED_MPS, np.nan, yaw_rate * speed_mps)
    sways = np.array([sway(sideways, hz, SWAY_FILTER_S) for hz in SWAY_BANDS_HZ])
    logs: Floats = np.log((sways + SWAY_FLOOR_MPS2) / USUAL_SWAY_MPS2)
    return logs


class UsualSway:
    """Each band's geometric mean over the latest minutes, which a few manoeuvres barely move."""

    def __init__(self) -> None:
        self._hops: deque[Floats] = deque(maxlen=REMEMBERED_HOPS)

    def add_hop(self, logs: Floats) -> None:
        """From `log_sways`. A hop with a gap or a stop is left out."""
        means = logs.mean(axis=1)
        if not np.isnan(means).any():
            self._hops.append(means)

    def features(self) -> Floats:
        """The log of each mean, and how much it rests on."""
        count = len(self._hops)
        means = sum(self._hops, np.zeros(len(SWAY_BANDS_HZ))) / max(count, 1)
        return np.append(means, np.sqrt(count / REMEMBERED_HOPS))


def features(window: Values, usual: Floats) -> Values:
    """From `lane_network.features`, at half their rate, which is ample for a receiver."""
    halved = lane_network.in_steps(window)
    steady = np.repeat(usual[..., None], halved.shape[-1], axis=-1)
    return np.concatenate((halved, steady), axis=-2, dtype=np.float32)


def predict(window: Values, usual: UsualSway) -> tuple[Floats, Floats]:
    """As `lane_network.predict` does, and at its steps."""
    counts, durations_s = lane_network.predict(features(window, usual.features()), WEIGHTS_FILE)
    return np.repeat(counts / 2, 2, axis=1), np.repeat(durations_s, 2)
