"""`wheelbeat fit`: refit the drowsiness model on runs with sleepiness ratings."""

import argparse
import json
import shlex
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from drowsiness_monitor.monitor.files import read_model
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.storage import read_document, write_document
from ecg_common.errors import UserError
from wheelbeat.configuration import from_options
from wheelbeat.evaluation.fitting import Examples, fit, fit_without_each
from wheelbeat.evaluation.kss_report import KssReport
from wheelbeat.evaluation.kss_scores import Session
from wheelbeat.evaluation.rated_runs import RatedRun, add_rating_options, notes_on, read_rated_runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="runs with KSS ratings")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the new model")
    add_rating_options(parser)


def main(arguments: argparse.Namespace) -> int:
    _check_out(arguments.out)
    start = read_model(from_options(arguments).settings(MonitorSettings).drowsiness_model)
    runs = read_rated_runs(arguments)
    examples = [each for run in runs for each in _examples(run, start)]
    drivers = {each.driver for each in examples}
    if len(drivers) < 2:
        raise UserError("fitting needs rated runs of at least two drivers, so as to leave one out")

    model = fit(examples, start, f"KSS ratings of {len(drivers)} drivers in {len(runs)} runs")
    others = fit_without_each(examples, start)
    after = KssReport([each for run in runs for each in _left_out(run, others)], notes_on(runs))
    before = KssReport([each for run in runs for each in run.sessions(start)])
    write_document(model, arguments.out, mode=0o644)

    if arguments.json:
        figures = {"left_out": after.as_dict(), "before": before.as_dict(), "model": asdict(model)}
        print(json.dumps({"format": "wheelbeat-fit", "version": 1, **figures}, indent=2))
    else:
        print(_text(model, after, before, arguments.out))
    return 0


def _check_out(path: Path) -> None:
    if path.is_dir():
        raise UserError(f"{path}: a folder; --out names the model's file")
    if path.exists() and (not path.is_file() or path.stat().st_size):
        try:
            read_document(Model, path)
        except UserError:
            raise UserError(f"{path}: exists and isn't a model, so it won't be replaced") from None


def _examples(run: RatedRun, start: Model) -> Iterator[Examples]:
    times_s, features = run.watched.features(start)
    for session in run.sessions():
        yield Examples(session.driver, features, session.labels(times_s))


def _left_out(run: RatedRun, models: dict[str, Model]) -> Iterator[Session]:
    for driver in dict.fromkeys(session.driver for session in run.sessions()):
        yield from (each for each in run.sessions(models[driver]) if each.driver == driver)


def _text(model: Model, after: KssReport, before: KssReport, path: Path) -> str:
    old = before.overall["monitor"]
    weights = ", ".join(f"{name} {weight:g}" for name, weight in model.weights.items())
    return (
        "Leave-one-driver-out: each driver is scored by a model fitted on the others.\n\n"
        f"{after.text()}\n\n"
        f"Before refitting: {old.warned} of {old.events} events warned, "
        f"{old.false_alerts} false alerts.\n"
        f"Fitted on all drivers: bias {model.bias:g}, {weights}.\n"
        f"Wrote {path}. Use it with --set {shlex.quote(f'drowsiness_model={path.absolute()}')}"
    )
