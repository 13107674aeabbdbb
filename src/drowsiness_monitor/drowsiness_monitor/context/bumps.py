"""Bumps: vertical acceleration that stands out from the road around it.

A hump heaves the whole body, slowly. Off a low ridge the body drops, for longer than the rattle
of a coarse road or a joint makes it. Anything else must be a hard blow.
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

# These were chosen on the clips of González et al. (2017) and on a minute of comma2k19.
# Each sign must pass a floor plus a multiple of how the road around shakes, or rattles.
HEAVE_FLOOR_MPS2, HEAVE_OVER_ROAD = 0.9, 1.5
DROP_FLOOR_MPS2, DROP_OVER_RATTLE = 1.3, 8.0
MIN_DROP_OVER_ROAD = 5.0
BLOW_FLOOR_MPS2, BLOW_OVER_ROAD = 1.85, 2.5
ROAD_AROUND_S = 5.0
# The back wheels follow the front ones within this.
MAX_AXLE_DELAY_S = 1.0
# A bump lasts while the shaking exceeds the road's by this share of what its peak does.
EDGE_SHARE = 0.15
MAX_EDGE_S = 0.6
# The body, and the driver in it, rock on for this long below the road's own shaking.
SETTLING_S = 0.4


def find_bumps(vertical_mps2: Floats) -> list[Stretch]:
    """The bumps in a window of vertical acceleration, which has `VERTICAL_HZ` samples a second."""
    shake = vertical_mps2 - _mean(vertical_mps2, 1.0)
    if not (np.abs(shake) > DROP_FLOOR_MPS2).any():
        return []
    strength = _rms(shake, 0.2)
    heave = _rms(_mean(shake, 0.18), 0.8)
    drop = _peaks(_mean(vertical_mps2, 0.5) - _mean(vertical_mps2, 0.06))
    rattle = _rms(np.diff(vertical_mps2, prepend=np.nan), 0.2)
    suspect = (heave > HEAVE_FLOOR_MPS2) | (drop > DROP_FLOOR_MPS2) | (strength > BLOW_FLOOR_MPS2)
    bumps = []
    for start, end, _ in runs(suspect):
        around = slice(max(start - frames_in(ROAD_AROUND_S), 0), end + frames_in(ROAD_AROUND_S))
        road, road_rattle = quantile(strength[around], 0.2), quantile(rattle[around], 0.25)
        least_drop = max(
            DROP_FLOOR_MPS2 + DROP_OVER_RATTLE * road_rattle, MIN_DROP_OVER_ROAD * road
        )
        if (
            heave[start:end].max() > HEAVE_FLOOR_MPS2 + HEAVE_OVER_ROAD * road
            or drop[start:end].max() > least_drop
            or strength[start:end].max() > BLOW_FLOOR_MPS2 + BLOW_OVER_ROAD * road
        ):
            bumps.append(_extent(strength, start, end, road))
    return [
        Stretch(start, min(end + frames_in(SETTLING_S), FRAMES))
        for start, end, _ in joined(bumps, frames_in(MAX_AXLE_DELAY_S))
    ]


def _extent(strength: Floats, start: int, end: int, road: float) -> Stretch:
    first = max(start - frames_in(MAX_EDGE_S), 0)
    near = strength[first : end + frames_in(MAX_EDGE_S)]
    peak = strength[start:end].max()
    strong = (near >= min(road + EDGE_SHARE * (peak - road), peak)).nonzero()[0]
    return Stretch(first + int(strong[0]), first + int(strong[-1]) + 1)


def _mean(values: Floats, seconds: float) -> Floats:
    return smoothed(values, round(seconds * VERTICAL_HZ))


def _rms(values: Floats, seconds: float) -> Floats:
    return np.sqrt(_peaks(_mean(values**2, seconds)))


def _peaks(values: Floats) -> Floats:
    """The largest in each frame."""
    peaks: Floats = np.fmax.reduce(values.reshape(FRAMES, VERTICAL_HZ // FRAME_HZ).T.copy())
    return peaks
