"""Curves: where the road itself keeps turning the car."""

import math

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    Stretch,
    bridged,
    frames_in,
    joined,
    quantile,
    runs,
    smoothed,
)
from drowsiness_monitor.context.gnss import MAX_SMOOTHING_S, MIN_COURSE_SPEED_MPS
from drowsiness_monitor.context.motion import Motion
from ecg_common.arrays import Floats
from ecg_common.records import Side

# Lane keeping averages out over this long, and never turns the car this far.
ROAD_SMOOTHING_S = 3.0
MIN_TURN_RAD = math.radians(6)
MAX_LULL_S = 2.0
# The road is read from this far outside a lane change, as a share of its length.
LANE_CHANGE_MARGIN = 0.2
# A noisy course is smoothed until its yaw rate is this good.
YAW_RATE_NOISE_RAD_S = math.radians(0.4)
# Smoothing spreads a curve, so it starts only where it reaches this share of its early strength.
EDGE_SHARE = 0.35


def find_curves(motion: Motion, lane_changes: list[Stretch], min_rate: float) -> list[Stretch]:
    """`min_rate` is in rad/s."""
    rate = np.where(motion.idle, 0.0, motion.yaw_rate)
    for start, end, _ in lane_changes:
        margin = round(LANE_CHANGE_MARGIN * (end - start))
        rate[max(start - margin, 0) : end + margin] = np.nan
    rate = bridged(rate)
    noise = course_noise_rad(
        motion.course_noise_mps, quantile(motion.speed_mps[motion.moving], 0.5)
    )
    width_s = course_smoothing_s(noise)
    detail = smoothed(rate, frames_in(width_s))
    road = smoothed(detail, frames_in(max(ROAD_SMOOTHING_S, width_s)))
    if noise:
        detail = smoothed(detail, frames_in(width_s))
    edge = frames_in(ROAD_SMOOTHING_S / 2 + 2 * width_s)
    curves = []
    for side, sign in ((Side.LEFT, 1), (Side.RIGHT, -1)):
        for start, end, _ in joined(runs(sign * road > min_rate), frames_in(MAX_LULL_S)):
            turning = sign * detail[start:end]
            noise = course_noise_rad(
                motion.course_noise_mps, quantile(motion.speed_mps[start:end], 0.5)
            )
            if turning.sum() / FRAME_HZ >= max(MIN_TURN_RAD, 5 * noise):
                first = start + _onset(turning[:edge], min_rate)
                last = end - _onset(turning[::-1][:edge], min_rate)
                curves.append(Stretch(first, last, side))
    return sorted(curves)


def course_noise_rad(noise_mps: float, speed_mps: float) -> float:
    return noise_mps / (speed_mps if speed_mps > MIN_COURSE_SPEED_MPS else MIN_COURSE_SPEED_MPS)


def course_smoothing_s(noise_rad: float) -> float:
    width_s = math.pow(math.sqrt(2) * noise_rad / YAW_RATE_NOISE_RAD_S, 2 / 3)
    return min(max(width_s, 0.5), MAX_SMOOTHING_S)


def _onset(turning: Floats, min_rate: float) -> int:
    return int((turning >= max(min_rate, EDGE_SHARE * turning.max())).argmax())
