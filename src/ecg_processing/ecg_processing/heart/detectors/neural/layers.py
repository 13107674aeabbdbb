"""The layers that the networks are made of."""

from collections.abc import Mapping

import numpy as np

from ecg_common.buffers import History, Rows
from ecg_processing.heart.detectors.neural.frames import Singles

LOGIT_LIMIT = 15.0

Weights = Mapping[str, Singles]


def sigmoid(logits: Rows) -> Rows:
    result: Rows = 1 / (1 + np.exp(-np.minimum(np.maximum(logits, -LOGIT_LIMIT), LOGIT_LIMIT)))
    return result


def relu(rows: Rows) -> Rows:
    """In place."""
    np.maximum(rows, np.zeros(rows.shape[-1], rows.dtype), out=rows)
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
        self._convolve = Linear(weights, f"{name}.convolve")
        self._mix = matrix(weights, f"{name}.mix")
        self._dilation = dilation
        self._past = History(np.zeros((2 * dilation, self._mix.shape[1]), np.float32))

    def __call__(self, rows: Rows) -> Rows:
        past, step = self._past.extend(rows), self._dilation
        hidden = self._convolve(np.concatenate((past[: -2 * step], past[step:-step], rows), axis=1))
        result: Rows = relu(hidden) @ self._mix
        result += rows
        return result
