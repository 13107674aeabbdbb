"""`wheelbeat fit`: refit the drowsiness model on runs with ratings or labels of drowsiness."""

import argparse
import json
import shlex
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from drowsiness_monitor.monitor.measures import MEASURES
from drowsiness_monitor.monitor.model import Model, read_model
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.storage import read_document, write_document
from ecg_common.errors import UserError
from wheelbeat.configuration import from_options
from wheelbeat.evaluation.rated_runs import (
    RatedRun,
    add_rating_options,
    notes_on,
    protocol_from,
    read_rated_runs,
)
from wheelbeat.evaluation.refitting import Refit, refit, refit_without_each, training_sessions
from wheelbeat.evaluation.sessions import Session
from wheelbeat.evaluation.validation import MONITOR, Validation
from wheelbeat.report.validation import check_validation_path, write_validation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="runs with KSS ratings or labels, or the folders of MPD-DF and DD-Database",
    )
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="FILE",
        help="the new model, as NAME.json; NAME.validation.html is written beside it",
    )
    add_rating_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Fit a model, score it on drivers who were left out, and write it with its page."""
    _check_out(arguments.out)
    page = arguments.out.with_name(f"{arguments.out.stem}.validation.html")
    check_validation_path(page)
    protocol = protocol_from(arguments)
    start = read_model(from_options(arguments).settings(MonitorSettings).drowsiness_model)
    notes: list[str] = []
    runs = read_rated_runs(arguments, notes)
    before = Validation([each for run in runs for each in run.sessions(start)], protocol)
    if len(before.drivers) < 2:
        raise UserError("fitting needs rated runs of at least two drivers, so as to leave one out")

    sessions = [each for run in runs for each in training_sessions(run)]
    fitted = refit(sessions, start, _provenance(before, len(runs)))
    others = refit_without_each(sessions, start)
    left_out = [each for run in runs for each in _left_out(run, others)]
    after = Validation(left_out, protocol, notes + notes_on(runs))
    write_document(fitted.model, arguments.out, mode=0o644)
    write_validation(after, page, from_options(arguments), before_fitting=before)

    if arguments.json:
        figures = {"left_out": after.as_dict(), "before": before.as_dict()}
        outcome = {"model": asdict(fitted.model), "fitted_parts": list(fitted.weights)}
        print(json.dumps({"format": "wheelbeat-fit", "version": 2, **figures, **outcome}, indent=2))
    else:
        print(_text(fitted, after, before, arguments.out))
    print(f"Wrote {page}", file=sys.stderr)
    if after.assumed_drivers:
        print("wheelbeat: warning: drivers were assumed; see the page", file=sys.stderr)
    return 0


def _check_out(path: Path) -> None:
    if path.is_dir():
        raise UserError(f"{path}: a folder; --out names the model's file")
    if path.exists() and (not path.is_file() or path.stat().st_size):
        try:
            read_document(Model, path)
        except UserError:
            raise UserError(f"{path}: exists and isn't a model, so it won't be replaced") from None


def _provenance(report: Validation, runs: int) -> str:
    drivers, assumed = len(report.drivers), len(report.assumed_drivers)
    doubt = f" ({assumed} of them assumed)" if assumed else ""
    return f"Ratings or labels of {drivers} drivers{doubt} in {runs} runs"


def _left_out(run: RatedRun, models: dict[str, Model]) -> Iterator[Session]:
    for driver in dict.fromkeys(session.driver for session in run.sessions(with_parts=False)):
        yield from (each for each in run.sessions(models[driver]) if each.driver == driver)


def _text(fitted: Refit, after: Validation, before: Validation, path: Path) -> str:
    old = before.overall[MONITOR].score
    lines = [
        "Leave-one-driver-out: each driver is scored by a model fitted on the others.\n",
        after.text() + "\n",
        f"Before refitting: {old.warned} of {old.events} events warned, "
        f"{old.false_alerts} false alerts.",
        "Weights fitted on all drivers:",
    ]
    for source, weights in fitted.weights.items():
        lines.append(f"  {source}: " + ", ".join(f"{n} {value:g}" for n, value in weights.items()))
    if kept := [m.name for m in MEASURES if m.name not in fitted.weights.get(m.source, ())]:
        lines.append(f"Kept as they were, for want of data: {', '.join(kept)}.")
    setting = shlex.quote(f"drowsiness_model={path.absolute()}")
    return "\n".join([*lines, f"Wrote {path}. Use it with --set {setting}"])
