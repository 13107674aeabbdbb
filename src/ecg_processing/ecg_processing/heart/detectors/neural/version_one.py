"""What weights of format version 1 have in place of the judge, so that they still run."""

import numpy as np

from ecg_common.buffers import History, Rows
from ecg_processing.heart.detectors.neural.layers import Linear, ResidualBlock, Weights, sigmoid
from ecg_processing.heart.streams import FadingMean

# Fixed by those weights.
CONTEXT_DILATIONS = (1, 3, 9, 2)
EMBEDDING = 12  # numbers that describe a complex's shape
MEMORY_FRAMES = 180.0
MEMORY_DELAY = 6  # frames; keeps a complex from being compared with itself
LAG_STEP = 2
LAGS = np.arange(8, 65, LAG_STEP)  # beat intervals that the memory follows, in frames
RHYTHM_LEADS = (0, 4)  # it says whether a beat is due now, and this many frames on
MEMORY_FEATURES = 2 * EMBEDDING + len(RHYTHM_LEADS) + 3
MASS_FLOOR = 0.005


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


class ContextStack:
    """Compares each frame with the last seconds, and decides with four more convolutions."""

    def __init__(self, weights: Weights) -> None:
        self._guess, self._recall, self._answer = (
            Linear(weights, name) for name in ("guess", "recall", "answer")
        )
        self._memory = _Memory()
        self._blocks = [
            ResidualBlock(weights, f"context.{i}", d) for i, d in enumerate(CONTEXT_DILATIONS)
        ]

    def __call__(self, rows: Rows) -> Rows:
        guess = self._guess(rows)
        rows = rows + self._recall(self._memory(sigmoid(guess[:, 0]), guess[:, 1:]))
        for block in self._blocks:
            rows = block(rows)
        return self._answer(rows)
