"""From a driver's departures from their baseline to a drowsiness score."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from drowsiness_monitor.monitor.measures import HEART_MEASURES, INTERVAL
from ecg_common.errors import UserError

# Features beside the measures' own.
CAMERA = "camera"
MONOTONY = "monotony"
TIME_ON_TASK = "time_on_task"

NEUTRAL_CAMERA = 0.4  # a camera score that says nothing either way
MAX_CAMERA_DOUBT = 0.15  # open eyes don't prove a driver alert, so they take little away
SLOW_BREATHING = math.log(0.75)  # the departures at which breathing has its full weight
IRREGULAR_BREATHING = math.log(2.0)
SLOWING_DOUBT = 2.0  # short of enough, a slower heart alone says little: awake ones slow too
MAX_CIRCUMSTANCES = 0.5
MIN_BIAS, MAX_BIAS = -50.0, -0.5  # a driver at their baseline is awake


@dataclass(frozen=True)
class JudgedWeights:
    """Weights set by judgement, for want of data. Evidence of 1 is enough to call drowsiness."""

    slowing_alone: float  # the departure of the interval that is enough by itself; 0 if none is
    camera: float  # for each unit of the camera's score
    # The most that each of these can add.
    slow_breathing: float
    irregular_breathing: float
    monotony: float
    time_on_task: float

    def __post_init__(self) -> None:
        for name, weight in vars(self).items():
            if weight < 0:
                raise UserError(f"judged.{name} must not be negative")
        if self.monotony + self.time_on_task > MAX_CIRCUMSTANCES:
            raise UserError(
                f"judged.monotony and judged.time_on_task must add up to at most "
                f"{MAX_CIRCUMSTANCES}, so that time alone can't raise an alert"
            )


@dataclass(frozen=True)
class Model:
    """A logistic model of the heart, with judged additions.

    A feature that is absent counts as no departure from the baseline.
    """

    DOCUMENT_NAME: ClassVar[str] = "model"

    fitted_on: str
    bias: float
    weights: dict[str, float]
    judged: JudgedWeights

    def __post_init__(self) -> None:
        if not MIN_BIAS <= self.bias <= MAX_BIAS:
            raise UserError(f"bias must be from {MIN_BIAS:g} to {MAX_BIAS:g}, not {self.bias:g}")
        if self.weights.keys() != set(HEART_MEASURES):
            raise UserError(f"weights must be those of {', '.join(HEART_MEASURES)}")

    def evidence(self, features: Mapping[str, float]) -> float:
        """0 for a driver at their baseline; 1 is the threshold of drowsiness."""
        judged, get = self.judged, features.get
        added = (
            judged.slow_breathing * _share(get("breaths_per_min", 0.0) / SLOW_BREATHING)
            + judged.irregular_breathing
            * _share(get("breathing_variability", 0.0) / IRREGULAR_BREATHING)
            + judged.monotony * get(MONOTONY, 0.0)
            + judged.time_on_task * get(TIME_ON_TASK, 0.0)
        )
        heart = self._heart_evidence(features)
        if CAMERA not in features:
            return heart + added
        # A lively heart mustn't hide closing eyes.
        return max(heart, 0.0) + self.camera_evidence(features) + added

    def camera_evidence(self, features: Mapping[str, float]) -> float:
        excess = features.get(CAMERA, NEUTRAL_CAMERA) - NEUTRAL_CAMERA
        return max(self.judged.camera * excess, -MAX_CAMERA_DOUBT)

    def score(self, evidence: float) -> float:
        """0 to 1, and 0.5 at the threshold."""
        return 0.5 + 0.5 * math.tanh(self.bias * (1 - evidence) / 2)

    def _heart_evidence(self, features: Mapping[str, float]) -> float:
        fitted = 0.0
        for name, weight in self.weights.items():
            fitted -= weight * features.get(name, 0.0) / self.bias
        if not self.judged.slowing_alone:
            return fitted
        # Sleepers' variability outweighs their rate in a fit, but in some drivers only the rate
        # changes (Choi et al. 2018).
        share = features.get(INTERVAL, 0.0) / self.judged.slowing_alone
        return max(fitted, share - SLOWING_DOUBT * max(1 - share, 0.0))


def _share(value: float) -> float:
    return 0.0 if value < 0 else 1.0 if value > 1 else value
