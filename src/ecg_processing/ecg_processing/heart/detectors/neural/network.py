"""The first network, which finds possible R peaks by their shape alone, and its layers.

It is a causal stack of dilated convolutions. training/beats/model.py is its twin in PyTorch.
"""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecg_common.buffers import History, Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.neural.frames import Singles

LOGIT_LIMIT = 15.0
_ZEROS = np.zeros(2**15, np.float32)

Weights = Mapping[str, Singles]

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
WEIGHTS_VERSION = 2

# All judged, and fixed by the weights that were trained with them.
SHAPE_DILATIONS = (1, 2, 4, 1)
# A frame answers: is there an R peak of about this age, and how old is it exactly?
YOUNGEST_S = 0.19
OLDEST_S = 0.305
MIDDLE_AGE_S = (YOUNGEST_S + OLDEST_S) / 2
AGE_UNIT_S = 0.03


def sigmoid(logits: Rows) -> Rows:
    """Turn logits into chances."""
    result: Rows = 1 / (1 + np.exp(-np.minimum(np.maximum(logits, -LOGIT_LIMIT), LOGIT_LIMIT)))
    return result


def relu(rows: Rows) -> Rows:
    """Set what is negative to zero, in place."""
    # NumPy compares with an array of zeros several times faster than with one zero.
    flat = rows.reshape(-1)
    for start in range(0, len(flat), len(_ZEROS)):
        part = flat[start : start + len(_ZEROS)]
        np.maximum(part, _ZEROS[: len(part)], out=part)
    return rows


def matrix(weights: Weights, name: str) -> Rows:
    """A layer's weights, laid out for `rows @ matrix`."""
    return np.ascontiguousarray(weights[f"{name}.weight"].T)


class Linear:
    """A fully connected layer."""

    def __init__(self, weights: Weights, name: str) -> None:
        self._matrix = matrix(weights, name)
        self._bias = weights[f"{name}.bias"]

    def __call__(self, rows: Rows) -> Rows:
        result: Rows = rows @ self._matrix
        result += self._bias
        return result


class ResidualBlock:
    """A causal convolution of three taps, whose result is added to its input."""

    def __init__(self, weights: Weights, name: str, dilation: int) -> None:
        self._taps = np.split(matrix(weights, f"{name}.convolve"), 3)
        self._bias = weights[f"{name}.convolve.bias"]
        self._mix = matrix(weights, f"{name}.mix")
        self._dilation = dilation
        self._past = History(np.zeros((2 * dilation, self._mix.shape[1]), np.float32))

    def __call__(self, rows: Rows) -> Rows:
        past, step = self._past.extend(rows), self._dilation
        oldest, middle, newest = self._taps
        hidden = past[: -2 * step] @ oldest
        hidden += past[step:-step] @ middle
        hidden += rows @ newest
        hidden += self._bias
        result: Rows = relu(hidden) @ self._mix
        result += rows
        return result


@lru_cache(maxsize=2)
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Read the weights that training/beats wrote."""
    with np.load(path) as stored:
        if stored.get("version") != WEIGHTS_VERSION:
            raise UserError(f"{path}: not version {WEIGHTS_VERSION} of the beat detector's weights")
        return {name: stored[name].astype(np.float32) for name in stored if name != "version"}


class Network:
    """Streams frames through the network."""

    def __init__(self, weights: Weights) -> None:
        self._patch, self._narrow = Linear(weights, "patch"), Linear(weights, "narrow")
        self._blocks = [
            ResidualBlock(weights, f"shape.{i}", d) for i, d in enumerate(SHAPE_DILATIONS)
        ]
        self._propose = Linear(weights, "propose")

    def push(self, frames: Singles) -> tuple[Rows, Rows, Rows]:
        """Take at least one frame.

        Return for each frame the chance of an R peak, that peak's age in seconds, and the last
        layer, which the judge reads.
        """
        rows = self._narrow(relu(self._patch(frames)))
        for block in self._blocks:
            rows = block(rows)
        proposal = self._propose(rows)
        return sigmoid(proposal[:, 0]), MIDDLE_AGE_S + AGE_UNIT_S * proposal[:, 1], rows
