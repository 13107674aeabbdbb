"""The layers that the networks are made of."""

from collections.abc import Mapping

import numpy as np

from ecg_common.buffers import History, Rows
from ecg_processing.heart.detectors.neural.frames import Singles

LOGIT_LIMIT = 15.0
_ZEROS = np.zeros(2**15, np.float32)

Weights = Mapping[str, Singles]


def sigmoid(logits: Rows) -> Rows:
    result: Rows = 1 / (1 + np.exp(-np.minimum(np.maximum(logits, -LOGIT_LIMIT), LOGIT_LIMIT)))
    return result


def relu(rows: Rows) -> Rows:
    """In place. NumPy compares with an array of zeros several times faster than with one zero."""
    flat = rows.reshape(-1)
    for start in range(0, len(flat), len(_ZEROS)):
        part = flat[start : start + len(_ZEROS)]
        np.maximum(part, _ZEROS[: len(part)], out=part)
    return rows


def matrix(weights: Weights, name: str) -> Rows:
    return np.ascontiguousarray(weights[f"{name}.weight"].T)


class Linear:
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
