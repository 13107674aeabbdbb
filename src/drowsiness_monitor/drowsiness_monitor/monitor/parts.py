"""The parts of the fusion: what each one measures, and the share of the evidence that it gives.

To add a part, subclass `Part`, list it in `PARTS`, and give its weights a default of 0 in
`JudgedWeights`. Models that lack those weights go on loading, and don't use the part.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from drowsiness_monitor.monitor.measures import (
    BREATHING_RATE,
    BREATHING_VARIABILITY,
    DRIVING_MEASURES,
    HEART_MEASURES,
    INTERVAL,
    LANE_POSITION,
    STEERING_REVERSALS,
)
from ecg_common.errors import UserError

Features = Mapping[str, float]

# Features beside the measures' own departures.
SLOWING = "slowing"  # the beat interval's log ratio to its baseline, with no allowance for wander
WEAVING = "weaving"  # whichever sensor measures it
CAMERA = "camera"
MONOTONY = "monotony"
TIME_ON_TASK = "time_on_task"

# All of these are judged.
NEUTRAL_CAMERA = 0.4  # a camera score that says nothing either way
MAX_CAMERA_DOUBT = 0.15  # open eyes don't prove a driver alert, so they take little away
# The departures at which these have their full weight.
SLOW_BREATHING = math.log(0.75)
IRREGULAR_BREATHING = math.log(2.0)
MANY_REVERSALS = math.log(2.0)
SLOWING_DOUBT = 2.0  # how much faster than in proportion `slowing_alone` falls short
MAX_CIRCUMSTANCES = 0.5  # less than any alert needs
MAX_DRIVING = 2.0


@dataclass(frozen=True)
class JudgedWeights:
    """Weights set by judgement, for want of data. 0 leaves one out.

    Evidence of 1 is enough to call drowsiness.
    """

    slowing_alone: float  # as `slowing`, but beyond the baseline's wander; version 1 models use it
    camera: float  # for each unit of the camera's score
    # The most that each of these can add.
    slow_breathing: float
    irregular_breathing: float
    monotony: float
    time_on_task: float
    steering_reversals: float = 0.0
    # The departure of each of these that is enough by itself.
    slowing: float = 0.0
    weaving: float = 0.0
    lane_position: float = 0.0
    sleepiness: float = 0.0  # how much less evidence is needed for each step of predicted KSS

    def __post_init__(self) -> None:
        for name, weight in vars(self).items():
            if weight < 0:
                raise UserError(f"judged.{name} must not be negative")
        if self.monotony + self.time_on_task > MAX_CIRCUMSTANCES:
            raise UserError(
                f"judged.monotony and judged.time_on_task must add up to at most "
                f"{MAX_CIRCUMSTANCES}, so that time alone can't raise an alert"
            )


class Part(ABC):
    """One source of evidence. Its share is 0 at the driver's baseline."""

    name: ClassVar[str]
    features: ClassVar[tuple[str, ...]]  # those that a fit gives a weight
    can_alert: ClassVar[bool] = False  # with no other part
    signals: ClassVar[tuple[str, ...]] = ()  # the measures that give its age, if not its features
    can_clear: ClassVar[bool] = False  # it may call a driver awake
    fitted_limits: ClassVar[tuple[float, float]] = (-MAX_CAMERA_DOUBT, MAX_CIRCUMSTANCES)

    def departures(self, features: Features) -> dict[str, float] | None:
        """Its features, each 0 at the baseline or if absent; None if the part is missing."""
        if features.keys().isdisjoint(self.features):
            return None
        return {name: features.get(name, 0.0) for name in self.features}

    def share(self, fitted: float | None, weights: JudgedWeights, features: Features) -> float:
        """Fitted weights, where a model has them, replace the judged ones. NaN with neither."""
        if fitted is None:
            return self.judged(weights, features)
        least, most = self.fitted_limits
        return min(max(fitted, least), most)

    @abstractmethod
    def judged(self, weights: JudgedWeights, features: Features) -> float:
        """Its share by the judged weights."""


class HeartPart(Part):
    name = "heart"
    features = HEART_MEASURES
    signals = (INTERVAL,)
    can_alert = can_clear = True

    def departures(self, features: Features) -> dict[str, float] | None:
        return super().departures(features) if INTERVAL in features else None

    def share(self, fitted: float | None, weights: JudgedWeights, features: Features) -> float:
        # Sleepers' variability outweighs their rate in a fit, but in some drivers only the rate
        # changes (Choi et al. 2018).
        return max(fitted or 0.0, self.judged(weights, features))

    def judged(self, weights: JudgedWeights, features: Features) -> float:
        share = -math.inf
        if weights.slowing:
            share = features.get(SLOWING, features[INTERVAL]) / weights.slowing
        if weights.slowing_alone:
            beyond = features[INTERVAL] / weights.slowing_alone
            share = max(share, beyond - SLOWING_DOUBT * max(1 - beyond, 0.0))
        return share


class BreathingPart(Part):
    name = "breathing"
    features = (BREATHING_RATE, BREATHING_VARIABILITY)

    def judged(self, weights: JudgedWeights, features: Features) -> float:
        slow = _ramp(features.get(BREATHING_RATE, 0.0), SLOW_BREATHING)
        irregular = _ramp(features.get(BREATHING_VARIABILITY, 0.0), IRREGULAR_BREATHING)
        return weights.slow_breathing * slow + weights.irregular_breathing * irregular


class DrivingPart(Part):
    name = "driving"
    features = (WEAVING, LANE_POSITION, STEERING_REVERSALS)
    signals = DRIVING_MEASURES
    can_alert = True
    fitted_limits = (0.0, MAX_DRIVING)  # a sleepy driver can still hold a lane

    def judged(self, weights: JudgedWeights, features: Features) -> float:
        if not (weights.weaving or weights.lane_position or weights.steering_reversals):
            return math.nan
        # Both show the same swaying, so they don't add up.
        swaying = max(
            _swaying(features.get(WEAVING, 0.0), weights.weaving),
            _swaying(features.get(LANE_POSITION, 0.0), weights.lane_position),
        )
        reversals = _ramp(features.get(STEERING_REVERSALS, 0.0), MANY_REVERSALS)
        return min(swaying, MAX_DRIVING) + weights.steering_reversals * reversals


class CameraPart(Part):
    name = "camera"
    features = (CAMERA,)
    can_alert = can_clear = True
    fitted_limits = (-MAX_CAMERA_DOUBT, math.inf)

    def departures(self, features: Features) -> dict[str, float] | None:
        return {CAMERA: features[CAMERA] - NEUTRAL_CAMERA} if CAMERA in features else None

    def judged(self, weights: JudgedWeights, features: Features) -> float:
        return max(weights.camera * (features[CAMERA] - NEUTRAL_CAMERA), -MAX_CAMERA_DOUBT)


class CircumstancesPart(Part):
    name = "other"
    features = (MONOTONY, TIME_ON_TASK)

    def judged(self, weights: JudgedWeights, features: Features) -> float:
        monotony = weights.monotony * features.get(MONOTONY, 0.0)
        return monotony + weights.time_on_task * features.get(TIME_ON_TASK, 0.0)


HEART, DRIVING = HeartPart.name, DrivingPart.name
PARTS: dict[str, Part] = {
    part.name: part
    for part in (HeartPart(), BreathingPart(), DrivingPart(), CameraPart(), CircumstancesPart())
}
ALERTING_PARTS = tuple(name for name, part in PARTS.items() if part.can_alert)
CLEARING_PARTS = tuple(name for name, part in PARTS.items() if part.can_clear)


def _ramp(departure: float, full: float) -> float:
    return min(max(departure / full, 0.0), 1.0)


def _swaying(departure: float, enough: float) -> float:
    """Squared, so that the small differences between one road and the next count for little."""
    return (departure / enough) ** 2 if enough and departure > 0 else 0.0
