"""Bumps: vertical acceleration that stands out from the road around it.

A hump heaves the whole body, slowly. A metal ridge or a pothole jolts it for an instant.
"""

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Stretch,
    frames_in,
    joined,
    quantile,
    runs,
    smoothed,
)
from drowsiness_monitor.context.motion import VERTICAL_HZ
from ecg_common.arrays import Floats

# Each is an RMS, and must pass its floor plus a multiple of its median over the road around.
HEAVE_FLOOR_MPS2, HEAVE_OVER_ROAD = 0.95, 1.0
JOLT_FLOOR_MPS2, JOLT_OVER_ROAD = 1.0, 3.0
ROAD_AROUND_S = 5.0
# The back wheels follow the front ones within this.
MAX_AXLE_DELAY_S = 1.0
# A bump lasts while the shaking stays above this share of its peak.
EDGE_SHARE = 0.3
MAX_EDGE_S = 0.6


def find_bumps(vertical_mps2: Floats) -> list[Stretch]:
    shake = vertical_mps2 - _mean(vertical_mps2, 1.0)
    strength = _rms(shake, 0.2)
    if not (strength > HEAVE_FLOOR_MPS2).any():
        return []
    heave = _rms(_mean(shake, 0.18), 0.8)
    jolt = _rms(vertical_mps2 - _mean(vertical_mps2, 0.5), 0.14)
    reach = frames_in(ROAD_AROUND_S)
    bumps = []
    for start, end, _ in runs((heave > HEAVE_FLOOR_MPS2) | (jolt > JOLT_FLOOR_MPS2)):
        road = strength[max(start - reach, 0) : end + reach]
        heaves = heave[start:end].max() > HEAVE_FLOOR_MPS2 + HEAVE_OVER_ROAD * quantile(road, 0.25)
        jolts = jolt[start:end].max() > JOLT_FLOOR_MPS2 + JOLT_OVER_ROAD * quantile(road, 0.5)
        if heaves or jolts:
            bumps.append(_extent(strength, start, end))
    return joined(bumps, frames_in(MAX_AXLE_DELAY_S))


def _extent(strength: Floats, start: int, end: int) -> Stretch:
    first = max(start - frames_in(MAX_EDGE_S), 0)
    near = strength[first : end + frames_in(MAX_EDGE_S)]
    strong = (near >= EDGE_SHARE * strength[start:end].max()).nonzero()[0]
    return Stretch(first + int(strong[0]), first + int(strong[-1]) + 1)


def _mean(values: Floats, seconds: float) -> Floats:
    return smoothed(values, round(seconds * VERTICAL_HZ))


def _rms(values: Floats, seconds: float) -> Floats:
    """The largest in each frame."""
    squares = _mean(values**2, seconds).reshape(FRAMES, VERTICAL_HZ // FRAME_HZ)
    rms: Floats = np.sqrt(np.fmax.reduce(squares, axis=1))
    return rms
