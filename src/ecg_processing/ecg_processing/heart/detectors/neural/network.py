"""The causal network, in NumPy. training/beats/model.py is its twin in PyTorch.

A first stack of dilated convolutions guesses from shape alone. A memory compares each frame with
the shape and the rhythm of the last seconds' guesses, and a second stack decides.
"""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecg_common.buffers import History, Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.neural.frames import Singles
from ecg_processing.heart.streams import FadingMean

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
WEIGHTS_VERSION = 1

SHAPE_DILATIONS = (1, 2, 4, 1)
CONTEXT_DILATIONS = (1, 3, 9, 2)
EMBEDDING = 12  # numbers that describe a complex's shape
MEMORY_FRAMES = 180.0
MEMORY_DELAY = 6  # frames; keeps a complex from being compared with itself
LAG_STEP = 2
LAGS = np.arange(8, 65, LAG_STEP)  # beat intervals that the memory follows, in frames
RHYTHM_LEADS = (0, 4)  # it says whether a beat is due now, and this many frames on
MEMORY_FEATURES = 2 * EMBEDDING + len(RHYTHM_LEADS) + 3
MASS_FLOOR = 0.005
LOGIT_LIMIT = 15.0

# A frame answers: is there an R peak of about this age, and how old is it exactly?
YOUNGEST_S = 0.19
OLDEST_S = 0.305
MIDDLE_AGE_S = (YOUNGEST_S + OLDEST_S) / 2
AGE_UNIT_S = 0.03

Weights = Mapping[str, Singles]


@lru_cache(maxsize=2)
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Read the weights that training/beats wrote."""
    with np.load(path) as stored:
        if stored.get("version") != WEIGHTS_VERSION:
            raise UserError(f"{path}: not version {WEIGHTS_VERSION} of the beat detector's weights")
        return {name: stored[name].astype(np.float32) for name in stored if name != "version"}


def _sigmoid(logits: Rows) -> Rows:
    result: Rows = 1 / (1 + np.exp(-np.minimum(np.maximum(logits, -LOGIT_LIMIT), LOGIT_LIMIT)))
    return result


class _Linear:
    def __init__(self, weights: Weights, name: str) -> None:
        self.matrix = np.ascontiguousarray(weights[f"{name}.weight"].T)
        self._bias = weights[f"{name}.bias"]

    def __call__(self, rows: Rows) -> Rows:
        result: Rows = rows @ self.matrix
        result += self._bias
        return result


class _Block:
    """A residual block around a causal convolution of three taps."""

    def __init__(self, weights: Weights, name: str, dilation: int) -> None:
        self._convolve = _Linear(weights, f"{name}.convolve")
        self._mix = np.ascontiguousarray(weights[f"{name}.mix.weight"].T)
        self._dilation = dilation
        self._past = History(np.zeros((2 * dilation, self._mix.shape[1]), np.float32))

    def __call__(self, rows: Rows) -> Rows:
        past, step = self._past.extend(rows), self._dilation
        hidden = self._convolve(np.concatenate((past[: -2 * step], past[step:-step], rows), axis=1))
        result: Rows = np.maximum(hidden, 0, out=hidden) @ self._mix
        result += rows
        return result


class _Memory:
    """Says how like the recent beats a frame is, and whether their rhythm expects one here."""

    def __init__(self) -> None:
        self._reach = MEMORY_DELAY + int(LAGS[-1])
        self._guesses = History(np.zeros(self._reach, np.float32))
        self._shapes = History(np.zeros((MEMORY_DELAY, EMBEDDING), np.float32))
        self._mean = FadingMean(MEMORY_FRAMES)

    def __call__(self, guess: Rows, shape: Rows) -> Rows:
        guesses = self._guesses.extend(guess)
        lagged = (np.arange(len(guess)) + self._reach)[:, None] - LAGS
        past = guesses[self._reach - MEMORY_DELAY : -MEMORY_DELAY, None]
        past_shape = self._shapes.extend(shape)[:-MEMORY_DELAY]
        terms = np.concatenate((past, past * past_shape, guesses[lagged - MEMORY_DELAY]), axis=1)
        means = self._mean.push(past * terms).astype(np.float32)

        mass = means[:, :1]
        means = means[:, 1:] / (mass + MASS_FLOOR)
        template, rhythm = means[:, :EMBEDDING], means[:, EMBEDDING:] ** 2
        total = np.einsum("ij->i", rhythm) + MASS_FLOOR
        due = [np.einsum("ij,ij->i", rhythm, guesses[lagged + n]) / total for n in RHYTHM_LEADS]
        summary = np.array((*due, np.sqrt(total) / 2, 5 * mass[:, 0], guess)).T
        return np.concatenate((np.abs(shape - template), template, 2 * summary), axis=1)


class Network:
    """Streams frames through the network."""

    def __init__(self, weights: Weights) -> None:
        self._patch, self._narrow, self._guess, self._recall, self._answer = (
            _Linear(weights, name) for name in ("patch", "narrow", "guess", "recall", "answer")
        )
        self._shape = [_Block(weights, f"shape.{i}", d) for i, d in enumerate(SHAPE_DILATIONS)]
        self._context = [
            _Block(weights, f"context.{i}", d) for i, d in enumerate(CONTEXT_DILATIONS)
        ]
        self._memory = _Memory()

    def push(self, frames: Singles) -> tuple[Rows, Rows]:
        """Take at least one frame. Return for each the chance of an R peak, and its age in s."""
        rows = self._narrow(np.maximum(self._patch(frames), 0))
        for block in self._shape:
            rows = block(rows)
        guess = self._guess(rows)
        rows = rows + self._recall(self._memory(_sigmoid(guess[:, 0]), guess[:, 1:]))
        for block in self._context:
            rows = block(rows)
        answer = self._answer(rows)
        return _sigmoid(answer[:, 0]), MIDDLE_AGE_S + AGE_UNIT_S * answer[:, 1]
