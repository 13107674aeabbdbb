"""Refitting every part of the model for which labelled runs have data."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.model import RESTED_KSS, Model
from drowsiness_monitor.monitor.parts import PARTS, Features
from ecg_common.errors import UserError
from wheelbeat.evaluation.fitting import (
    FALSE_ALERT_COST,
    MIN_SECONDS,
    STEP_S,
    Examples,
    fit_part,
)
from wheelbeat.evaluation.monitor_replay import SCORED_PARTS, SLEEP, departures_table
from wheelbeat.evaluation.rated_runs import RatedRun

# Judged: the choices of how much less evidence each step of predicted KSS needs.
SLEEPINESS_CHOICES = np.linspace(0.0, 0.3, 31)


class Moment(NamedTuple):
    """A labelled second."""

    features: Features
    predicted_kss: float
    drowsy: bool


@dataclass(frozen=True)
class TrainingSession:
    driver: str
    examples: dict[str, Examples]  # by part
    moments: list[Moment]


class Refit(NamedTuple):
    model: Model
    parts: list[str]  # those that had the data


def training_sessions(run: RatedRun, start: Model) -> list[TrainingSession]:
    seconds = run.watched.observations(start)
    tables = {part: departures_table(seconds, part) for part in SCORED_PARTS}
    verdicts = run.watched.verdicts()
    predictions = dict(zip(verdicts.times_s.tolist(), verdicts.predicted_kss, strict=True))
    sampled = [(t, features) for t, features in seconds[::STEP_S] if t in predictions]
    found = []
    for session in run.sessions(with_parts=False):
        examples = {
            part: Examples(session.driver, rows, session.labels(times_s))
            for part, (times_s, rows) in tables.items()
        }
        labels = session.labels(np.array([time_s for time_s, _ in sampled]))
        moments = [
            Moment(features, predictions[time_s], label == 1)
            for (time_s, features), label in zip(sampled, labels.tolist(), strict=True)
            if label >= 0 and predictions[time_s] > RESTED_KSS
        ]
        found.append(TrainingSession(session.driver, examples, moments))
    return found


def refit(sessions: Sequence[TrainingSession], start: Model, fitted_on: str) -> Refit:
    """A part needs a minute of awake time and one of drowsy time. The others stay as they were."""
    model, parts = replace(start, fitted_on=fitted_on), []
    for part in SCORED_PARTS:
        with suppress(UserError):
            model = fit_part(PARTS[part], [each.examples[part] for each in sessions], model)
            parts.append(part)
    if not parts:
        raise UserError(
            "there is no minute of both awake and drowsy time, after the baseline, to fit on"
        )
    sleepiness = _fit_sleepiness((m for each in sessions for m in each.moments), model)
    if sleepiness is None:
        return Refit(model, parts)
    return Refit(_with_sleepiness(model, sleepiness), [*parts, SLEEP])


def refit_without_each(sessions: Sequence[TrainingSession], start: Model) -> dict[str, Model]:
    """For each driver, a model fitted on the others."""
    models = {}
    for driver in dict.fromkeys(each.driver for each in sessions):
        others = [each for each in sessions if each.driver != driver]
        try:
            models[driver] = refit(others, start, f"all but {driver}").model
        except UserError as error:
            raise UserError(f"with {driver} left out, {error}") from None
    return models


def _fit_sleepiness(moments: Iterable[Moment], model: Model) -> float | None:
    """The choice with the fewest errors where the clock counts; None with too few such moments."""
    weighed = [
        (model.evidence(each.features), round(each.predicted_kss, 1), each.drowsy)
        for each in moments
        if any(PARTS[part].can_alert for part in model.shares(each.features))
    ]
    evidence, kss, drowsy = np.array(weighed, float).reshape(-1, 3).T
    if min(np.sum(drowsy == 0), np.sum(drowsy == 1)) * STEP_S < MIN_SECONDS:
        return None
    levels, level_of = np.unique(kss, return_inverse=True)

    def cost(sleepiness: float) -> tuple[float, float]:
        candidate = _with_sleepiness(model, sleepiness)
        needed = np.array([candidate.needed(level) for level in levels.tolist()])
        called = evidence >= needed[level_of]
        errors = FALSE_ALERT_COST * called[drowsy == 0].mean() + (~called[drowsy == 1]).mean()
        # Of equally good choices, the nearest to the present one.
        return round(float(errors), 3), abs(sleepiness - model.judged.sleepiness)

    best: float = min(SLEEPINESS_CHOICES.round(2).tolist(), key=cost)
    return best


def _with_sleepiness(model: Model, sleepiness: float) -> Model:
    return replace(model, judged=replace(model.judged, sleepiness=sleepiness))
