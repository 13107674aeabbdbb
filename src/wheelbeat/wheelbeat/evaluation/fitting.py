"""Fitting the weights of one source's measures to labelled seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.measures import MEASURES_OF, SOURCES
from ecg_common.arrays import Floats
from ecg_common.errors import UserError

# All of these are judged.
WEIGHT_PENALTY = 0.1  # ridge, on standardised features, where each driver's data weighs 1
OFFSET_PENALTY = 0.02  # on each driver's own intercept
FALSE_ALERT_COST = 1.5  # how much worse an awake second called drowsy is than the reverse
MIN_SPREAD = 0.02  # a feature that barely varies mustn't get a huge weight
MIN_SECONDS = 60  # of a class, for a driver to count as having shown it
NEWTON_STEPS = 50
STEP_S = 10  # neighbouring seconds say the same
# A source's evidence is its log odds over its bias, so a small bias would make noise into evidence.
WEAKEST_BIAS = -2.0
MAX_DEPARTURE = 3.0  # a few seconds far beyond an alert's threshold mustn't decide the fit


class Examples(NamedTuple):
    """Seconds of one driver, with a row of one source's departures for each.

    A label is 1 for drowsy, 0 for awake, and NaN for neither. A missing departure is NaN.
    """

    driver: str
    features: Floats
    labels: Floats


def fit_source(source: str, examples: Sequence[Examples]) -> dict[str, float]:
    """The weights of those of the source's measures that the examples have.

    Each source is fitted by itself, since it must hold when the others are missing. At even odds
    its evidence is 1, or half of its limit if it only supports others.
    """
    weights, bias = _regress(
        [
            each._replace(features=np.nan_to_num(each.features).clip(-MAX_DEPARTURE, MAX_DEPARTURE))
            for each in examples
        ]
    )
    at_even_odds = 1.0 if SOURCES[source].top_level else SOURCES[source].max_share / 2
    weights *= at_even_odds / -min(bias, WEAKEST_BIAS)
    labelled = np.concatenate([each.features[each.labels >= 0] for each in examples])
    varied = (np.nan_to_num(labelled) != 0).any(axis=0)
    return {
        measure.name: round(weight, 3) + 0.0
        for measure, weight, has_data in zip(
            MEASURES_OF[source], weights.tolist(), varied, strict=True
        )
        if has_data
    }


def _regress(examples: Sequence[Examples]) -> tuple[Floats, float]:
    """A logistic regression in which every driver, and both classes, count the same.

    The weights are fitted with an intercept for each driver, so that they show how a driver
    changes and not how drivers differ. The one bias that all share is fitted afterwards.
    """
    features, labels, shares, drivers = _stack(examples)
    own = np.eye(int(drivers.max()) + 1)[drivers.astype(int)]
    design = np.column_stack([features, np.ones(len(labels)), own])
    penalties = np.concatenate(
        [
            WEIGHT_PENALTY * np.maximum(features.var(axis=0), MIN_SPREAD**2),
            [1e-6],
            np.full(own.shape[1], OFFSET_PENALTY),
        ]
    )
    weights = _logistic(design, labels, shares, penalties)[: features.shape[1]]
    costs = shares * np.where(labels == 1, 1.0, FALSE_ALERT_COST)
    ones = np.ones((len(labels), 1))
    bias = _logistic(ones, labels, costs, np.array([1e-6]), features @ weights)[0]
    return weights, float(bias)


def auc(scores: Floats, labels: Floats) -> float:
    """The chance that a drowsy second scores above an awake one; NaN without both."""
    known = ~np.isnan(scores)
    awake, drowsy = np.sort(scores[known & (labels == 0)]), scores[known & (labels == 1)]
    if not (len(awake) and len(drowsy)):
        return float("nan")
    below = np.searchsorted(awake, drowsy, "left") + np.searchsorted(awake, drowsy, "right")
    return float(below.mean() / 2 / len(awake))


def _stack(examples: Sequence[Examples]) -> tuple[Floats, Floats, Floats, Floats]:
    """Features, labels, each row's share of its driver's weight, and the driver's number."""
    parts = []
    for number, driver in enumerate(dict.fromkeys(each.driver for each in examples)):
        for label in (0.0, 1.0):
            rows = np.concatenate(
                [each.features[each.labels == label] for each in examples if each.driver == driver]
            )
            if len(rows) >= MIN_SECONDS:
                rows = rows[::STEP_S]
                tags = np.tile([label, 0.5 / len(rows), number], (len(rows), 1))
                parts.append(np.column_stack([rows, tags]))
    for label, name in enumerate(("awake", "drowsy")):
        if not any(part[0, -3] == label for part in parts):
            raise UserError(f"no driver has a minute of {name} time with a verdict to fit on")
    table = np.concatenate(parts)
    return table[:, :-3], table[:, -3], table[:, -2], table[:, -1]


def _logistic(
    design: Floats, labels: Floats, shares: Floats, penalties: Floats, offset: Floats | float = 0.0
) -> Floats:
    coefficients = np.zeros(design.shape[1])
    for _ in range(NEWTON_STEPS):
        chance = 0.5 + 0.5 * np.tanh((design @ coefficients + offset) / 2)
        slope = design.T @ (shares * (chance - labels)) + penalties * coefficients
        curvature = (design.T * (shares * chance * (1 - chance))) @ design + np.diag(penalties)
        step = np.linalg.solve(curvature, slope)
        # A full step can overshoot where the classes barely overlap.
        coefficients -= step / max(1.0, float(np.abs(design @ step).max()) / 4)
        if np.abs(step).max() < 1e-6:
            break
    return coefficients
