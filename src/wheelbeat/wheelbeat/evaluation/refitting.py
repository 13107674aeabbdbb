"""Refitting the weight of every measure for which labelled runs have data."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from drowsiness_monitor.monitor.measures import SOURCES
from drowsiness_monitor.monitor.model import Model
from ecg_common.errors import UserError
from wheelbeat.evaluation.fitting import Examples, fit_source
from wheelbeat.evaluation.rated_runs import RatedRun


class TrainingSession(NamedTuple):
    """One driver's labelled seconds in one run."""

    driver: str
    examples: dict[str, Examples]  # by source


class Refit(NamedTuple):
    """A new model, and which of its weights are new."""

    model: Model
    weights: dict[str, dict[str, float]]  # by source and measure


def training_sessions(run: RatedRun) -> list[TrainingSession]:
    """Each driver's stretch of a run, with the departures of every source that the run has."""
    departures = run.watched.departures()
    return [
        TrainingSession(
            session.driver,
            {
                source: Examples(session.driver, rows, session.labels(times_s))
                for source, (times_s, rows) in departures.items()
            },
        )
        for session in run.sessions(with_parts=False)
    ]


def refit(sessions: Sequence[TrainingSession], start: Model, fitted_on: str) -> Refit:
    """A source needs a minute of awake time and one of drowsy time. Other weights are kept."""
    model, fitted = replace(start, fitted_on=fitted_on), {}
    for source in SOURCES:
        examples = [each.examples[source] for each in sessions if source in each.examples]
        with suppress(UserError):
            if weights := fit_source(source, examples):
                fitted[source] = weights
                model = model.with_weights(weights, f"Fitted: {fitted_on}")
    if not any(SOURCES[source].top_level for source in fitted):
        raise UserError(
            "there is no minute of both awake and drowsy time, after the baseline, to fit on"
        )
    return Refit(model, fitted)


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
