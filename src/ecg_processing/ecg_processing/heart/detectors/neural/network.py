"""The first network, which finds possible R peaks by their shape alone, and its layers.

It is a causal stack of dilated convolutions. training/beats/model.py is its twin in PyTorch.
"""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecg_common.buffers import Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.neural.frames import Singles

LOGIT_LIMIT = 15.0
FRAMES_AT_ONCE = 2000  # more would leave the cache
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


def _with_bias(weights: Weights, name: str) -> Rows:
    """A layer's weights, laid out for `matrix @ columns`, where the last row is of ones."""
    return np.column_stack((weights[f"{name}.weight"], weights[f"{name}.bias"]))


class ResidualBlock:
    """A causal convolution of three taps, whose result is added to its input."""

    def __init__(self, weights: Weights, name: str, dilation: int) -> None:
        self._convolve = _with_bias(weights, f"{name}.convolve")
        self._mix = weights[f"{name}.mix.weight"]
        self._dilation = dilation
        self._past = np.zeros((len(self._mix), 2 * dilation), np.float32)

    def add_to(self, taps: Rows) -> None:
        """Update the newest of the three `taps` in place. The other two are overwritten."""
        oldest, middle, newest = taps[:-1].reshape(3, len(self._mix), -1)
        step, count = self._dilation, taps.shape[1]
        known = np.concatenate((self._past, newest), axis=1)
        oldest[:], middle[:] = known[:, :count], known[:, step : step + count]
        self._past = known[:, count:].copy()
        newest += self._mix @ relu(self._convolve @ taps)


@lru_cache(maxsize=2)
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Read the weights that training/beats wrote."""
    with np.load(path) as stored:
        if stored.get("version") != WEIGHTS_VERSION:
            raise UserError(f"{path}: not version {WEIGHTS_VERSION} of the beat detector's weights")
        return {name: stored[name].astype(np.float32) for name in stored if name != "version"}


class Network:
    """Streams frames through the network.

    Each frame is a column here, so that a convolution with its bias is one product of matrices.
    """

    def __init__(self, weights: Weights) -> None:
        self._patch, self._narrow, self._propose = (
            _with_bias(weights, name) for name in ("patch", "narrow", "propose")
        )
        self._blocks = [
            ResidualBlock(weights, f"shape.{i}", d) for i, d in enumerate(SHAPE_DILATIONS)
        ]

    def push(self, frames: Singles) -> tuple[Rows, Rows, Rows]:
        """Take at least one frame.

        Return for each frame the chance of an R peak, that peak's age in seconds, and the last
        layer, which the judge reads.
        """
        layer = np.empty((len(self._narrow), len(frames)), np.float32)
        proposals = np.empty((len(self._propose), len(frames)), np.float32)
        for start in range(0, len(frames), FRAMES_AT_ONCE):
            part = slice(start, start + FRAMES_AT_ONCE)
            last = self._last_layer(frames[part].T)
            layer[:, part], proposals[:, part] = last[:-1], self._propose @ last
        return sigmoid(proposals[0]), MIDDLE_AGE_S + AGE_UNIT_S * proposals[1], layer.T

    def _last_layer(self, frames: Rows) -> Rows:
        channels = len(self._narrow)
        sizes = (len(frames), len(self._patch), 3 * channels)
        given, wide, taps = (_over_ones(size, frames.shape[1]) for size in sizes)
        given[:-1] = frames
        relu(np.matmul(self._patch, given, out=wide[:-1]))
        newest = taps[2 * channels :]
        np.matmul(self._narrow, wide, out=newest[:-1])
        for block in self._blocks:
            block.add_to(taps)
        return newest


def _over_ones(rows: int, columns: int) -> Rows:
    """Room for a layer's input, over the row of ones that its bias is multiplied by."""
    room = np.empty((rows + 1, columns), np.float32)
    room[-1] = 1.0
    return room
