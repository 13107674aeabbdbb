"""The first network, which finds possible R peaks by their shape alone.

It is a causal stack of dilated convolutions. training/beats/model.py is its twin in PyTorch.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ecg_common.buffers import Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.neural.frames import Singles
from ecg_processing.heart.detectors.neural.layers import (
    Linear,
    ResidualBlock,
    Weights,
    relu,
    sigmoid,
)
from ecg_processing.heart.detectors.neural.version_one import ContextStack

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
WEIGHTS_VERSION = 2

# All judged, and fixed by the weights that were trained with them.
SHAPE_DILATIONS = (1, 2, 4, 1)
# A frame answers: is there an R peak of about this age, and how old is it exactly?
YOUNGEST_S = 0.19
OLDEST_S = 0.305
MIDDLE_AGE_S = (YOUNGEST_S + OLDEST_S) / 2
AGE_UNIT_S = 0.03


@lru_cache(maxsize=2)
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Read the weights that training/beats wrote."""
    with np.load(path) as stored:
        if stored.get("version") not in (1, WEIGHTS_VERSION):
            raise UserError(
                f"{path}: not version 1 or {WEIGHTS_VERSION} of the beat detector's weights"
            )
        return {name: stored[name].astype(np.float32) for name in stored if name != "version"}


def has_judge(weights: Weights) -> bool:
    """Those of version 1 have none."""
    return "decide.weight" in weights


class Network:
    """Streams frames through the network."""

    def __init__(self, weights: Weights) -> None:
        self._patch, self._narrow = Linear(weights, "patch"), Linear(weights, "narrow")
        self._blocks = [
            ResidualBlock(weights, f"shape.{i}", d) for i, d in enumerate(SHAPE_DILATIONS)
        ]
        self._propose = Linear(weights, "propose") if has_judge(weights) else ContextStack(weights)

    def push(self, frames: Singles) -> tuple[Rows, Rows]:
        """Take at least one frame. Return for each the chance of an R peak, and its age in s."""
        return self.look(frames)[:2]

    def look(self, frames: Singles) -> tuple[Rows, Rows, Rows]:
        """As `push`, and also return the last layer, for the judge."""
        rows = self._narrow(relu(self._patch(frames)))
        for block in self._blocks:
            rows = block(rows)
        proposal = self._propose(rows)
        return sigmoid(proposal[:, 0]), MIDDLE_AGE_S + AGE_UNIT_S * proposal[:, 1], rows
