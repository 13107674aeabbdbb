"""The fusion: from a driver's departures from their baseline to evidence of drowsiness."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from drowsiness_monitor.monitor.parts import (
    ALERTING_PARTS,
    HEART,
    PARTS,
    Features,
    JudgedWeights,
)
from ecg_common.errors import UserError

# All of these are judged.
MIN_BIAS, MAX_BIAS = -50.0, -0.5  # a driver at their baseline is awake
NEEDED = {"low": 1.25, "normal": 1.0, "high": 0.8}  # the evidence for an alert, by sensitivity
RESTED_KSS = 5.0  # "neither alert nor sleepy"; a rested driver is given no extra credit
MIN_NEEDED = 0.55  # above what circumstances can give, so that the clock never alerts alone


@dataclass(frozen=True)
class Model:
    """Each part gives a share of the evidence, and sleep and time of day say how much is needed.

    `weights` are those of a logistic model with that `bias`, by feature. A part with none of them
    uses the judged ones, and a feature that is absent counts as no departure from the baseline.
    """

    DOCUMENT_NAME: ClassVar[str] = "model"
    DOCUMENT_VERSION: ClassVar[int] = 2  # version 1 has no driving part, and ignores sleep

    fitted_on: str
    bias: float
    weights: dict[str, float]
    judged: JudgedWeights

    def __post_init__(self) -> None:
        if not MIN_BIAS <= self.bias <= MAX_BIAS:
            raise UserError(f"bias must be from {MIN_BIAS:g} to {MAX_BIAS:g}, not {self.bias:g}")
        known = [feature for part in PARTS.values() for feature in part.features]
        for name in self.weights.keys() - known:
            raise UserError(f"weights must be those of {', '.join(known)}, not {name[:40]!r}")
        for part in PARTS.values():
            if 0 < len(self.weights.keys() & part.features) < len(part.features):
                raise UserError(f"weights must be those of all of {', '.join(part.features)}")

    def shares(self, features: Features) -> dict[str, float]:
        """The evidence of each part that is present."""
        shares = {}
        for name, part in PARTS.items():
            departures = part.departures(features)
            if departures is None:
                continue
            fitted = None
            if slopes := self._slopes[name]:
                fitted = sum([slope * departures[feature] for feature, slope in slopes.items()])
            share = part.share(fitted, self.judged, features)
            if not math.isnan(share):
                shares[name] = share
        # A lively heart mustn't hide closing eyes, or a weaving car.
        if shares.get(HEART, 0.0) < 0 and len(shares.keys() & ALERTING_PARTS) > 1:
            shares[HEART] = 0.0
        return shares

    def evidence(self, features: Features) -> float:
        """0 for a driver at their baseline; 1 is the usual threshold of drowsiness."""
        return sum(self.shares(features).values(), 0.0)

    def needed(self, predicted_kss: float, sensitivity: str = "normal") -> float:
        """The evidence that counts as drowsiness. A prediction of NaN moves nothing."""
        sleepiness = predicted_kss - RESTED_KSS if predicted_kss > RESTED_KSS else 0.0
        return max(NEEDED[sensitivity] * (1 - self.judged.sleepiness * sleepiness), MIN_NEEDED)

    def score(self, evidence: float) -> float:
        """0 to 1, and 0.5 at the threshold. `evidence` is a share of what is needed."""
        return 0.5 + 0.5 * math.tanh(self.bias * (1 - evidence) / 2)

    def with_fitted(self, part: str, weights: Mapping[str, float], bias: float) -> "Model":
        """A copy in which one part follows that logistic model, and the others are as they were.

        The part's share is 1 where that model gives even odds.
        """
        bias = min(max(bias, MIN_BIAS), MAX_BIAS)
        shared_bias = round(bias, 3) if part == HEART else self.bias
        slopes = {name: weight / self.bias for name, weight in self.weights.items()}
        slopes |= {name: weights.get(name, 0.0) / bias for name in PARTS[part].features}
        rescaled = {name: round(slope * shared_bias, 3) + 0.0 for name, slope in slopes.items()}
        return replace(self, bias=shared_bias, weights=rescaled)

    @cached_property
    def _slopes(self) -> dict[str, dict[str, float]]:
        """For each part, the evidence that a unit of each fitted feature gives."""
        return {
            name: {f: self.weights[f] / -self.bias for f in part.features if f in self.weights}
            for name, part in PARTS.items()
        }
