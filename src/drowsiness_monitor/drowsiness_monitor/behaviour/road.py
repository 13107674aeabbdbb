"""Which frames show plain lane keeping: straight or gently curved road at speed."""

from collections.abc import Iterable

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Stretch,
    frames_in,
    runs,
    smoothed,
)
from drowsiness_monitor.context.motion import Motion
from drowsiness_monitor.context.readings import Readings
from ecg_common.arrays import Bools, Floats

# Chosen on drivers D1 to D3 of UAH-DriveSet.
MAX_CURVE_MPS2 = 1.0  # sideways: a radius of 625 m at 90 km/h
ROAD_SMOOTHING_S = 8.0  # long enough for weaving to average out
MARGIN_S = 2.0  # also left out on either side of whatever is
# Judged.
MAX_CURVE_STEERING_DEG = 20.0  # stands in for MAX_CURVE_MPS2 where the car's motion is unknown
MIN_CROSSING_JUMP_M = 1.5  # the offset jumps by a lane's width when the car crosses a line
CROSSING_S = 2.0  # either side of that jump, the car is changing lanes


def plain_road(
    motion: Motion, steering_deg: Floats, manoeuvres: Iterable[Stretch], min_speed_mps: float
) -> Bools:
    """The frames that no sensor shows to be slow, in a bend, or near one of the manoeuvres."""
    width = frames_in(ROAD_SMOOTHING_S)
    curve_mps2 = np.abs(smoothed(motion.yaw_rate * motion.speed_mps, width))
    steered = np.abs(smoothed(steering_deg, width)) > MAX_CURVE_STEERING_DEG
    curved = np.where(np.isnan(curve_mps2), steered, curve_mps2 > MAX_CURVE_MPS2)
    slow = motion.idle | (motion.speed_mps < min_speed_mps)
    return _away_from([*runs(curved | slow), *manoeuvres])


def within_one_lane(lane_offset: Readings) -> Bools:
    """The frames that are away from any crossing of a line."""
    jumps = np.flatnonzero(np.abs(np.diff(lane_offset.values)) > MIN_CROSSING_JUMP_M)
    starts = (lane_offset.times_s[jumps] - CROSSING_S) * FRAME_HZ
    ends = (lane_offset.times_s[jumps + 1] + CROSSING_S) * FRAME_HZ
    return _away_from(map(Stretch, map(round, starts), map(round, ends)))


def _away_from(stretches: Iterable[Stretch]) -> Bools:
    margin = frames_in(MARGIN_S)
    away = np.ones(FRAMES, bool)
    for start, end, _ in stretches:
        away[max(start - margin, 0) : end + margin] = False
    return away
