"""`wheelbeat evaluate`: beats against labels, or alerts against ratings or labels of drowsiness."""

import argparse
import json
import sys
from pathlib import Path

from ecg_common.errors import UserError
from ecg_processing.heart.settings import HeartSettings
from wheelbeat.configuration import from_options
from wheelbeat.evaluation.beat_report import BeatReport, RecordScore
from wheelbeat.evaluation.beats import evaluate_records
from wheelbeat.evaluation.hindsight import FIGURE_ENDINGS, draw_curves
from wheelbeat.evaluation.label_files import labels_beside
from wheelbeat.evaluation.rated_runs import (
    add_rating_options,
    each_rated_run,
    notes_on,
    protocol_from,
)
from wheelbeat.evaluation.sessions import Session
from wheelbeat.evaluation.unovis import score_unovis, unovis_files
from wheelbeat.evaluation.validation import MONITOR, Validation, title
from wheelbeat.report.validation import check_validation_path, write_validation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options to its parser."""
    parser.add_argument(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="for beats: labelled WFDB records, their folders, or UnoViS's .mat file; for alerts: "
        "runs with KSS ratings or labels, or the folders of MPD-DF and DD-Database",
    )
    parser.add_argument(
        "--against",
        choices=("beats", "kss"),
        help="what to score against, where kss covers labels of drowsiness too; by default beats, "
        "if the runs have only beat labels",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write validation.html and validation.json there: passed, failed or too few drivers",
    )
    parser.add_argument(
        "--figure",
        type=Path,
        metavar="FILE",
        help="draw sensitivity against false alerts an hour, as .svg, .pdf or .png",
    )
    beats = parser.add_argument_group("for beats")
    beats.add_argument("--annotator", default="atr", help="the label files' ending (default: atr)")
    beats.add_argument("--channel", help="the ECG's name, or its number from 1")
    add_rating_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Score whatever the runs have labels for, and return the exit status."""
    labelled = any(_is_for_beats(path, arguments.annotator) for path in arguments.runs)
    of_drowsiness = arguments.labels or any(map(labels_beside, arguments.runs))
    for_beats = (
        arguments.against == "beats" if arguments.against else labelled and not of_drowsiness
    )
    if for_beats:
        _evaluate_beats(arguments)
    else:
        _evaluate_alerts(arguments)
    return 0


def _evaluate_beats(arguments: argparse.Namespace) -> None:
    if arguments.figure or arguments.out:
        raise UserError("--out and --figure are for alerts, and these runs are scored on beats")
    settings = from_options(arguments).settings(HeartSettings)
    seat_files = {path: unovis_files(path) for path in arguments.runs}
    records: list[RecordScore] = []
    left_out: list[str] = []
    if wfdb := [path for path, files in seat_files.items() if not files]:
        records += evaluate_records(wfdb, settings, arguments.annotator, arguments.channel).records
    for file in dict.fromkeys(file for files in seat_files.values() for file in files):
        records += score_unovis(file, settings, arguments.channel, left_out)
    _print(BeatReport(settings.detector, tuple(records), tuple(left_out)), arguments.json)


def _evaluate_alerts(arguments: argparse.Namespace) -> None:
    protocol, figure = protocol_from(arguments), arguments.figure
    page = arguments.out / "validation.html" if arguments.out else None
    if page:
        check_validation_path(page)
    if figure and (figure.suffix.lower() not in FIGURE_ENDINGS or figure.is_dir()):
        raise UserError(f"{figure}: --figure names a file that ends in {', '.join(FIGURE_ENDINGS)}")
    sessions: list[Session] = []
    notes: list[str] = []
    for run in each_rated_run(arguments, notes):  # one at a time, as a public set is large
        sessions += run.sessions()
        notes += notes_on([run])
    validation = Validation(sessions, protocol, notes)
    _print(validation, arguments.json)  # first, so that a file that can't be written loses nothing
    if page:
        write_validation(validation, page, from_options(arguments))
        print(f"Wrote {page}", file=sys.stderr)
    if figure:
        curves = {title(name): curve for name, curve in validation.curves.items()}
        draw_curves(curves, validation.overall[MONITOR].score, figure)


def _print(report: BeatReport | Validation, as_json: bool) -> None:
    print(json.dumps(report.as_dict(), indent=2) if as_json else report.text())


def _is_for_beats(path: Path, annotator: str) -> bool:
    """A WFDB record alone holds no ratings, but in a folder it may have a table beside it."""
    if unovis_files(path):
        return True
    if path.is_dir():
        headers = path.rglob("*.hea")
        return any(Path(f"{header.with_suffix('')}.{annotator}").is_file() for header in headers)
    return Path(f"{path}.hea").is_file() or path.suffix in (".hea", ".dat", f".{annotator}")
