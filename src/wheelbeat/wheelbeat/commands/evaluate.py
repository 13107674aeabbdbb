"""`wheelbeat evaluate`: beats against labels, or alerts against ratings or labels of drowsiness."""

import argparse
import json
from pathlib import Path

from ecg_common.errors import UserError
from ecg_processing.heart.settings import HeartSettings
from wheelbeat.configuration import from_options
from wheelbeat.evaluation.beat_report import BeatReport, RecordScore
from wheelbeat.evaluation.beats import evaluate_records
from wheelbeat.evaluation.curve_figure import check_figure_path, draw_curves
from wheelbeat.evaluation.kss_report import KssReport
from wheelbeat.evaluation.kss_scores import LabelledSession
from wheelbeat.evaluation.label_files import labels_beside
from wheelbeat.evaluation.rated_runs import add_rating_options, each_rated_run, notes_on
from wheelbeat.evaluation.unovis import score_unovis, unovis_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    labelled = any(_is_for_beats(path, arguments.annotator) for path in arguments.runs)
    of_drowsiness = arguments.labels or any(map(labels_beside, arguments.runs))
    for_beats = (
        arguments.against == "beats" if arguments.against else labelled and not of_drowsiness
    )
    report = _score_beats(arguments) if for_beats else _score_alerts(arguments)
    print(json.dumps(report.as_dict(), indent=2) if arguments.json else report.text())
    if isinstance(report, KssReport) and arguments.figure:  # last, so that a failure loses nothing
        draw_curves(report, arguments.figure)
    return 0


def _score_beats(arguments: argparse.Namespace) -> BeatReport:
    if arguments.figure:
        raise UserError("--figure draws alerts, and these runs are scored on their beats")
    settings = from_options(arguments).settings(HeartSettings)
    seat_files = {path: unovis_files(path) for path in arguments.runs}
    records: list[RecordScore] = []
    left_out: list[str] = []
    if wfdb := [path for path, files in seat_files.items() if not files]:
        records += evaluate_records(wfdb, settings, arguments.annotator, arguments.channel).records
    for file in dict.fromkeys(file for files in seat_files.values() for file in files):
        records += score_unovis(file, settings, arguments.channel, left_out)
    return BeatReport(settings.detector, tuple(records), tuple(left_out))


def _score_alerts(arguments: argparse.Namespace) -> KssReport:
    if arguments.figure:
        check_figure_path(arguments.figure)
    sessions: list[LabelledSession] = []
    notes: list[str] = []
    for run in each_rated_run(arguments, notes):  # one at a time, as a public set is large
        sessions += run.sessions()
        notes += notes_on([run])
    return KssReport(sessions, notes)


def _is_for_beats(path: Path, annotator: str) -> bool:
    """A WFDB record alone holds no ratings, but in a folder it may have a table beside it."""
    if unovis_files(path):
        return True
    if path.is_dir():
        headers = path.rglob("*.hea")
        return any(Path(f"{header.with_suffix('')}.{annotator}").is_file() for header in headers)
    return Path(f"{path}.hea").is_file() or path.suffix in (".hea", ".dat", f".{annotator}")
