"""`wheelbeat evaluate`: beats against labels, or alerts against sleepiness ratings."""

import argparse
import json
from pathlib import Path

from ecg_processing.heart.settings import HeartSettings
from wheelbeat.configuration import from_options
from wheelbeat.evaluation.beat_report import BeatReport
from wheelbeat.evaluation.beats import evaluate_records
from wheelbeat.evaluation.kss_report import KssReport
from wheelbeat.evaluation.rated_runs import add_rating_options, notes_on, read_rated_runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="WFDB records with beat labels, or folders of them; or runs with KSS ratings",
    )
    parser.add_argument(
        "--against",
        choices=("beats", "kss"),
        help="what to score against; by default beats, if the runs are WFDB records",
    )
    beats = parser.add_argument_group("for beats")
    beats.add_argument("--annotator", default="atr", help="the label files' ending (default: atr)")
    beats.add_argument("--channel", help="the ECG's name, or its number from 1")
    add_rating_options(parser)


def main(arguments: argparse.Namespace) -> int:
    report: BeatReport | KssReport
    labelled = any(_is_for_beats(path, arguments.annotator) for path in arguments.runs)
    if arguments.against == "beats" or (labelled and not arguments.against):
        settings = from_options(arguments).settings(HeartSettings)
        report = evaluate_records(arguments.runs, settings, arguments.annotator, arguments.channel)
    else:
        runs = read_rated_runs(arguments)
        report = KssReport([each for run in runs for each in run.sessions()], notes_on(runs))
    print(json.dumps(report.as_dict(), indent=2) if arguments.json else report.text())
    return 0


def _is_for_beats(path: Path, annotator: str) -> bool:
    """A WFDB record alone holds no ratings, but in a folder it may have a table beside it."""
    if path.is_dir():
        headers = path.rglob("*.hea")
        return any(Path(f"{header.with_suffix('')}.{annotator}").is_file() for header in headers)
    return Path(f"{path}.hea").is_file() or path.suffix in (".hea", ".dat", f".{annotator}")
