"""Bumps: vertical acceleration that stands out from the road around it."""

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, Stretch, joined, quantile, runs, smoothed
from drowsiness_monitor.context.motion import VERTICAL_HZ
from ecg_common.arrays import Floats


def find_bumps(vertical_mps2: Floats) -> list[Stretch]:
    shake = vertical_mps2 - smoothed(vertical_mps2, VERTICAL_HZ)
    jolt = np.sqrt(smoothed(shake**2, 11))[2 :: VERTICAL_HZ // FRAME_HZ]
    return joined(runs(jolt > 1.6 + 2 * quantile(jolt, 0.25)), FRAME_HZ)
