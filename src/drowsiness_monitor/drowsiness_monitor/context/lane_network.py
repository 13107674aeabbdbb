"""A small convolutional network that tells lane changes from bends and from weaving.

Its weights have only ever seen the kinematics of training/lane_changes, and no recording.
"""

import json
from functools import cache
from importlib import resources

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, WINDOW_S, Values
from ecg_common.arrays import Floats

STEP_HZ = FRAME_HZ // 2
STEPS = WINDOW_S * STEP_HZ
LANE_WIDTH_M = 3.5
# Turns yaw rate into sideways acceleration when the speed is unknown.
NOMINAL_SPEED_MPS = 20.0
SHIFT_DURATIONS_S = (1.6, 2.8, 4.4, 6.8, 10.0)
FEATURES = len(SHIFT_DURATIONS_S) + 6
DILATIONS = (1, 2, 4, 8, 16, 2, 8, 1)
# This layer also gets the mean over the window, which shows the driver's style and the noise.
SUMMARY_LAYER = 3
WEIGHTS_FILE = "lane_network.json"
FORMAT_VERSION = 1


def in_steps(frames: Values) -> Values:
    """A step is two frames."""
    steps: Values = (frames[..., ::2] + frames[..., 1::2]) / 2
    return steps


def features(yaw_rate: Values, speed_mps: Values, known: Values) -> Values:
    """What the network sees at each step. Time is the inputs' last axis; a speed may be NaN."""
    has_speed = ~np.isnan(speed_mps)
    speed_mps = np.where(has_speed, speed_mps, NOMINAL_SPEED_MPS)
    sideways = (yaw_rate * speed_mps).astype(np.float32)
    filtered = (sideways @ _filters()).reshape(*sideways.shape[:-1], -1, STEPS)
    plain = np.stack((np.arcsinh(sideways), speed_mps / 20 - 1, has_speed, known), axis=-2)
    return np.concatenate((np.arcsinh(filtered), plain), axis=-2, dtype=np.float32)


def predict(inputs: Values, weights_file: str = WEIGHTS_FILE) -> tuple[Floats, Floats]:
    """How many lane changes are centred on each step (a row left, a row right), and how long."""
    weights = read_weights(weights_file)
    hidden = _dense(weights, "first", inputs)
    margin, steps = max(DILATIONS), inputs.shape[-1]
    padded = np.zeros((len(hidden), steps + 2 * margin), np.float32)
    for layer, dilation in enumerate(DILATIONS):
        padded[:, margin:-margin] = active = np.maximum(hidden, 0)
        before = padded[:, margin - dilation :][:, :steps]
        after = padded[:, margin + dilation :][:, :steps]
        hidden += _dense(weights, f"layers.{layer}", np.concatenate((before, active, after)))
        if layer == SUMMARY_LAYER:
            hidden += _dense(weights, "summary", active.sum(axis=1, keepdims=True) / steps)
    outputs = np.exp(np.minimum(_dense(weights, "last", np.maximum(hidden, 0)), 3.0), dtype=float)
    return outputs[:2], outputs[2]


def _dense(weights: dict[str, Values], name: str, inputs: Values) -> Values:
    outputs: Values = weights[f"{name}.weight"] @ inputs + weights[f"{name}.bias"][:, None]
    return outputs


@cache
def read_weights(name: str) -> dict[str, Values]:
    """A network's weights, from the file of that name beside this one."""
    stored = json.loads(resources.files(__package__).joinpath(name).read_text())
    return {key: np.array(values, np.float32) for key, values in stored["weights"].items()}


@cache
def _filters() -> Values:
    """Matrices, side by side, that filter sideways acceleration with its ends held.

    The first two take the road's share out of it. The others give how far the car shifts around
    each step, in half lanes, against a road of steady curvature: minus its first moment.
    """
    offsets = np.arange(-STEPS, STEPS + 1)
    times_s = offsets / STEP_HZ
    boxes = [np.abs(times_s) <= half_s for half_s in (0.3, 1.5, 6.0)]
    near, middle, far = (box / box.sum() for box in boxes)
    kernels = [4 * (near - middle), 3 * (near - far)]
    for duration_s in SHIFT_DURATIONS_S:
        inside = np.abs(times_s) <= duration_s / 2
        kernels.append(-times_s * inside / STEP_HZ / (LANE_WIDTH_M / 2))
    matrices = np.zeros((STEPS, len(kernels), STEPS), np.float32)
    for step in range(STEPS):
        np.add.at(
            matrices[:, :, step], np.clip(step + offsets, 0, STEPS - 1), np.transpose(kernels)
        )
    return matrices.reshape(STEPS, -1)
