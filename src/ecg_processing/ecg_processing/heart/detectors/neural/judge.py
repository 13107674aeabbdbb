"""The second network, which weighs each candidate against those before it.

It runs two or three times a second where the first runs thirty, so it can be four times as large.
training/beats/model.py is its twin in PyTorch.
"""

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import History, Rows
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


class _Recall:
    """Remembers the last candidates' rows by name. They start as `blank`."""

    def __init__(self, blank: float = 0.0) -> None:
        self._blank = blank
        self._histories: dict[str, History] = {}

    def __call__(self, name: str, groups: Rows) -> Rows:
        """Each group of rows, with the rows that came before it in front."""
        count, size, width = groups.shape
        if name not in self._histories:
            self._histories[name] = History(np.full((REMEMBERED, width), self._blank, groups.dtype))
        rows = np.ascontiguousarray(self._histories[name].extend(groups.reshape(-1, width)))
        strides = (size * width * rows.itemsize, *rows.strides)  # overlapping views
        return np.ndarray((count, REMEMBERED + size, width), rows.dtype, rows, 0, strides)


class _Round:
    """Forms a belief in each candidate, gathers the evidence that follows, and takes it in."""

    def __init__(self, weights: Weights, name: str) -> None:
        self._describe = Linear(weights, f"{name}.describe")
        self._filters = matrix(weights, f"{name}.filters")
        self._weigh = Linear(weights, f"{name}.weigh")
        self._mix = matrix(weights, f"{name}.mix")
        self._recall = _Recall()

    def __call__(self, rows: Rows, candidates: Candidates) -> Rows:
        described = self._describe(rows).reshape(*candidates.lags.fading.shape[:2], -1)
        beliefs, traits = sigmoid(described[..., :1]), described[..., 1:]
        found = evidence(np, candidates, beliefs, self._filters, traits, self._recall)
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
        self._layer = History(np.zeros((TAPS[-1], len(weights["narrow.bias"])), np.float32))
        self._recall_times = _Recall(LONG_AGO_S)
        self._recall = _Recall()

    def push(
        self, layer: Rows, frames: Ints, times_s: Floats, slope: Rows, positions: Floats
    ) -> Rows:
        """Take the first network's last layer for each new frame, and judge some of the frames.

        Their peaks are at `times_s`, which are at `positions` in `slope`.
        """
        layer = self._layer.extend(layer)
        if not len(frames):
            return np.empty(0, np.float32)
        seen = layer[frames[:, None] + (TAPS[-1] - TAPS)].reshape(len(frames), -1)
        waves, log_sizes = cut_waves(slope, positions)
        rows = self._gather(np.concatenate((seen, WAVE_GAIN * waves), axis=1))
        columns = (self._condense(relu(rows)), times_s, waves, log_sizes)
        grouped = len(frames) // GROUP * GROUP
        parts = [part for part in (slice(grouped), slice(grouped, None)) if len(frames[part])]
        return np.concatenate([self._weigh(*(each[part] for each in columns)) for part in parts])

    def _weigh(self, rows: Rows, times_s: Rows, waves: Rows, log_sizes: Rows) -> Rows:
        """Judge whole groups of candidates, or one that isn't full."""
        size = min(len(rows), GROUP)
        shape = (len(rows) // size, size, -1)
        candidates = Candidates(
            Lags(self._recall_times("times_s", times_s.reshape(shape))[..., 0], size),
            self._recall("waves", waves.reshape(shape)),
            self._recall("log_sizes", log_sizes.reshape(shape)),
        )
        for one_round in self._rounds:
            rows = one_round(rows, candidates)
        return sigmoid(self._decide(rows)[:, 0])
