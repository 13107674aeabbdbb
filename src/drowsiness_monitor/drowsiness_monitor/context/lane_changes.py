"""Lane changes: about a lane's width sideways within some seconds, against the road's course."""

import numpy as np

from drowsiness_monitor.context import lane_network, receiver_network
from drowsiness_monitor.context.frames import FRAME_HZ, FRAMES, Stretch, bridged
from drowsiness_monitor.context.lane_network import LANE_WIDTH_M, STEP_HZ, STEPS
from drowsiness_monitor.context.motion import Motion
from drowsiness_monitor.context.receiver_network import HOP, UsualSway, log_sways
from drowsiness_monitor.context.turn_signal import is_announced
from ecg_common.arrays import Floats
from ecg_common.records import Side

# These are judged.
# The middle of a lane change is uncertain by this share of its duration either way.
MIDDLE_SHARE = 0.3
# Two whose middles are nearer than this share of their mean duration are one movement.
MIN_SPACING_SHARE = 0.7
# Gaps in the readings, and stops, may take up this much of a lane change.
MAX_UNSEEN_SHARE = 0.2
# A receiver that is noisier than this wanders by a lane on its own.
MAX_COURSE_NOISE_MPS = 0.8
# With the turn signal on, this share of the usual confidence is enough.
ANNOUNCED_SHARE = 0.2


def rate_lane_changes(
    motion: Motion,
    lane_width_m: float,
    min_confidence: float,
    usual: UsualSway,
    signals: list[Stretch],
) -> dict[Stretch, float]:
    """Each lane change, with the confidence in it. A receiver's hop is added to `usual`."""
    seen = ~np.isnan(motion.yaw_rate)
    usable = seen & ~motion.idle
    if not usable.any() or motion.course_noise_mps > MAX_COURSE_NOISE_MPS:
        return {}
    yaw_rate = motion.yaw_rate * (LANE_WIDTH_M / lane_width_m)
    steps = lane_network.in_steps(np.array([bridged(yaw_rate), bridged(motion.speed_mps), seen]))
    inputs = lane_network.features(*steps)
    if motion.from_course:
        usual.add_hop(log_sways(yaw_rate, motion.speed_mps)[:, HOP])
        counts, durations_s = receiver_network.predict(inputs, usual)
    else:
        counts, durations_s = lane_network.predict(inputs)
    found: dict[Stretch, float] = {}
    # What the driver announces needs much less evidence from the car's motion, and is then sure.
    least = min_confidence * ANNOUNCED_SHARE if signals else min_confidence
    for confidence, change in sorted(_candidates(counts, durations_s, least), reverse=True):
        if is_announced(change, signals):
            confidence = 1.0
        elif confidence < min_confidence:
            continue
        visible = usable[change.start : change.end].mean() >= 1 - MAX_UNSEEN_SHARE
        if visible and all(_are_apart(change, other) for other in found):
            found[change] = confidence
    return found


def _candidates(
    counts: Floats, durations_s: Floats, min_confidence: float
) -> list[tuple[float, Stretch]]:
    """Each peak that has enough of a lane change around it, and how much that is."""
    candidates = []
    inner = counts[:, 1:-1]
    peaks = (inner >= counts[:, :-2]) & (inner > counts[:, 2:]) & (inner > min_confidence / 50)
    for row, before in zip(*peaks.nonzero(), strict=True):
        step = before + 1
        reach = round(MIDDLE_SHARE * durations_s[step] * STEP_HZ)
        near = np.arange(max(step - reach, 0), min(step + reach + 1, STEPS))
        confidence = float(counts[row, near].sum())
        if confidence >= min_confidence:
            middle = (counts[row, near] @ near / confidence + 0.5) * FRAME_HZ / STEP_HZ
            half = durations_s[step] * FRAME_HZ / 2
            start, end = max(round(middle - half), 0), min(round(middle + half), FRAMES)
            candidates.append((confidence, Stretch(start, end, (Side.LEFT, Side.RIGHT)[row])))
    return candidates


def _are_apart(one: Stretch, other: Stretch) -> bool:
    spacing = abs(one.start + one.end - other.start - other.end)
    return spacing >= MIN_SPACING_SHARE * (one.end - one.start + other.end - other.start)
