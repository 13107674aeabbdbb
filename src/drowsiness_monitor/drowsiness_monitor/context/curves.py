"""Curves: where the road itself keeps turning the car."""

import math

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Stretch,
    bridged,
    frames_in,
    joined,
    quantile,
    runs,
    smoothed,
)
from drowsiness_monitor.context.gnss import MAX_SMOOTHING_S, course_noise_rad
from drowsiness_monitor.context.motion import Motion
from ecg_common.arrays import Bools, Floats
from ecg_common.records import Side

# These were chosen on simulated tracks.
# Lane keeping averages out over this long, and never turns the car this far.
ROAD_SMOOTHING_S = 3.0
MIN_TURN_RAD = math.radians(6)
MAX_LULL_S = 2.0
SIGMAS = 2.5  # by which a curve must stand out of a receiver's noise
# The road is read from this far outside a lane change, as a share of its length.
LANE_CHANGE_MARGIN = 0.2
# A noisy course is smoothed until its yaw rate is this good.
YAW_RATE_NOISE_RAD_S = math.radians(0.4)
# A curve starts where it reaches this share of its early strength: more, the more it is smoothed.
EDGE_SHARE = 0.1
EDGE_SHARE_PER_S = 0.1
# The wheel began to turn earlier still, by this share of the time from there to half strength.
# A receiver's course is blurred enough without that.
FOOT_SHARE = 0.5


def find_curves(motion: Motion, lane_changes: list[Stretch], min_rate: float) -> list[Stretch]:
    """`min_rate` is in rad/s."""
    noise_rad = course_noise_rad(motion.course_noise_mps, motion.speed_mps)
    width_s = _smoothing_s(quantile(noise_rad[motion.moving], 0.5))
    detail = smoothed(np.where(motion.idle, 0.0, motion.yaw_rate), frames_in(width_s))
    if motion.course_noise_mps:
        detail = smoothed(detail, frames_in(width_s))
    for start, end, _ in lane_changes:
        margin = round(LANE_CHANGE_MARGIN * (end - start)) + frames_in(width_s / 2)
        detail[max(start - margin, 0) : end + margin] = np.nan
    detail = bridged(detail)
    road_s = max(ROAD_SMOOTHING_S, width_s)
    road = smoothed(detail, frames_in(road_s))
    # The road's yaw rate is a difference of two courses, each a mean over `width_s`.
    least = np.maximum(min_rate, SIGMAS * noise_rad * math.sqrt(2 / width_s) / road_s)
    foot_share = 0.0 if motion.course_noise_mps else FOOT_SHARE
    curves = []
    for side, sign in ((Side.LEFT, 1), (Side.RIGHT, -1)):
        for start, end, _ in joined(runs(sign * road > least), frames_in(MAX_LULL_S)):
            turning = sign * detail[start:end]
            least_turn = max(MIN_TURN_RAD, 2 * SIGMAS * quantile(noise_rad[start:end], 0.5))
            if turning.sum() / FRAME_HZ >= least_turn:
                first = start + _onset(turning, width_s, least[start], foot_share)
                last = end - _onset(turning[::-1], width_s, least[end - 1], foot_share)
                curves.append(Stretch(max(first, 0), min(last, FRAMES), side))
    return sorted(curves)


def _smoothing_s(noise_rad: float) -> float:
    width_s = math.pow(math.sqrt(2) * noise_rad / YAW_RATE_NOISE_RAD_S, 2 / 3)
    return min(width_s, MAX_SMOOTHING_S) if width_s > 0.5 else 0.5


def _onset(turning: Floats, width_s: float, least_rate: float, foot_share: float) -> int:
    """Where the turning starts, which may be a little before the first frame."""
    early = turning[: frames_in(ROAD_SMOOTHING_S / 2 + 2 * width_s)]
    rise, peak = early[: early.argmax()], early.max()
    foot = max(least_rate / 2, (EDGE_SHARE + EDGE_SHARE_PER_S * width_s) * peak)
    clear, halfway = (_after_last(rise < level) for level in (foot, max(foot, peak / 2)))
    return clear - round(foot_share * (halfway - clear))


def _after_last(mask: Bools) -> int:
    return len(mask) - int(mask[::-1].argmax()) if mask.any() else 0
