"""The second network, which weighs each candidate against those before it.

It runs two or three times a second where the first runs thirty, so it can be four times as large.
training/beats/model.py is its twin in PyTorch.
"""

from functools import partial

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import Rows
from ecg_processing.heart.detectors.neural.candidates import REMEMBERED, Lags, cut_waves
from ecg_processing.heart.detectors.neural.evidence import Candidates, evidence
from ecg_processing.heart.detectors.neural.network import Linear, Weights, matrix, relu, sigmoid

# All judged, and fixed by the weights that were trained with them.
TAPS = np.array((0, 2, 5, 9))  # the frames that it sees of the first network, counted back
ROUNDS = 2
WAVE_GAIN = 4.0
LONG_AGO_S = -1e6
# Candidates are compared in groups, since the work grows with the square of a group's size.
GROUP = 32


class _Memory:
    """Remembers the last candidates' rows by name. They start as `blank`."""

    def __init__(self, blank: float = 0.0) -> None:
        self._blank = blank
        self._rows: dict[str, Rows] = {}

    def recall(self, count: int, name: str, groups: Rows) -> Rows:
        """Each group of rows, with those before it in front. All but `count` rows are padding."""
        _, size, width = groups.shape
        if name not in self._rows:
            self._rows[name] = np.full((REMEMBERED, width), self._blank, groups.dtype)
        rows = np.ascontiguousarray(np.concatenate((self._rows[name], groups.reshape(-1, width))))
        self._rows[name] = rows[count : count + REMEMBERED].copy()
        strides = (size * width * rows.itemsize, *rows.strides)  # overlapping views
        return np.ndarray((len(groups), REMEMBERED + size, width), rows.dtype, rows, 0, strides)


class _Round:
    """Forms a belief in each candidate, gathers the evidence that follows, and takes it in."""

    def __init__(self, weights: Weights, name: str) -> None:
        self._describe = Linear(weights, f"{name}.describe")
        self._filters = matrix(weights, f"{name}.filters")
        self._weigh = Linear(weights, f"{name}.weigh")
        self._mix = matrix(weights, f"{name}.mix")
        self._memory = _Memory()

    def __call__(self, rows: Rows, candidates: Candidates, count: int) -> Rows:
        described = self._describe(rows).reshape(*candidates.lags.fading.shape[:2], -1)
        beliefs, traits = sigmoid(described[..., :1]), described[..., 1:]
        recall = partial(self._memory.recall, count)
        found = evidence(np, candidates, beliefs, self._filters, traits, recall)
        hidden = relu(self._weigh(np.concatenate((rows, found.reshape(len(rows), -1)), axis=1)))
        result: Rows = rows + hidden @ self._mix
        return result


class Judge:
    """Says how likely each candidate is to be a beat."""

    def __init__(self, weights: Weights) -> None:
        self._gather, self._condense, self._decide = (
            Linear(weights, name) for name in ("gather", "condense", "decide")
        )
        self._rounds = [_Round(weights, f"rounds.{i}") for i in range(ROUNDS)]
        self._earlier = np.zeros((TAPS[-1], len(weights["narrow.bias"])), np.float32)
        self._times, self._waves = _Memory(LONG_AGO_S), _Memory()

    def push(
        self, layer: Rows, frames: Ints, times_s: Floats, slope: Rows, positions: Floats
    ) -> Rows:
        """Take the first network's last layer for each new frame, and judge some of the frames.

        Their peaks are at `times_s`, which are at `positions` in `slope`.
        """
        earlier = self._earlier
        self._earlier = np.concatenate((earlier, layer[-len(earlier) :]))[-len(earlier) :]
        if not (count := len(frames)):
            return np.empty(0, np.float32)
        # The last group is filled up with copies, which come too late to affect the others.
        size = min(count, GROUP)
        chosen = np.minimum(np.arange(count + -count % size), count - 1)
        shape = (len(chosen) // size, size, -1)

        tapped = (frames[chosen, None] - TAPS).ravel()
        seen = layer[np.maximum(tapped, 0)]
        seen[tapped < 0] = earlier[tapped[tapped < 0]]
        seen = seen.reshape(len(chosen), -1)
        waves, log_sizes = cut_waves(slope, positions[chosen])
        rows = self._condense(relu(self._gather(np.concatenate((seen, WAVE_GAIN * waves), axis=1))))
        candidates = Candidates(
            Lags(self._times.recall(count, "times", times_s[chosen].reshape(shape))[..., 0], size),
            self._waves.recall(count, "waves", waves.reshape(shape)),
            self._waves.recall(count, "log_sizes", log_sizes.reshape(shape)),
        )
        for one_round in self._rounds:
            rows = one_round(rows, candidates, count)
        return sigmoid(self._decide(rows)[:count, 0])
