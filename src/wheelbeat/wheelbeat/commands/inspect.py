"""`wheelbeat inspect`: what would be read of a run, without analysing it."""

import argparse
import sys
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_common.streams.notices import Notice
from ecg_common.topics import CAR_SENSORS
from ecg_recording.runs import Run, open_run
from ecg_recording.runs.description import describe
from ecg_recording.runs.opening import main_file
from ecg_recording.runs.options import add_run_options, run_options
from wheelbeat.configuration import add_setting_options, from_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "runs", nargs="+", type=Path, metavar="RUN", help="a file or folder, as for analyze"
    )
    add_run_options(parser)
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Print the account of each run. A run that is refused doesn't stop the others."""
    options, status = run_options(arguments), 0
    if arguments.set or arguments.params_file:
        from wheelbeat.analysis.pipeline import reading_options  # slow to import

        options = reading_options(options, from_options(arguments))
    for number, path in enumerate(dict.fromkeys(map(main_file, arguments.runs))):
        try:
            run = open_run(path, options)
            lines = describe(run, _sensor_notices(run))
        except UserError as error:
            print(_printable(f"wheelbeat: {error}"), file=sys.stderr)
            status = BAD_INPUT
        else:
            print(*[""] * bool(number), *map(_printable, lines), sep="\n")
    return status


def _sensor_notices(run: Run) -> list[Notice]:
    """What the checks against physics would put right, such as a unit that the file leaves out."""
    if run.topics.isdisjoint(CAR_SENSORS):
        return []
    from drowsiness_monitor.context.checks.motion import MotionCheck  # these are slow to import
    from ecg_common.streams.admission import Admission
    from wheelbeat.analysis.pipeline import sensor_names

    admission = Admission(sensor_names(run))
    check = MotionCheck(notices=admission.notices)
    for items in run.slices():
        check.admit(admission.admit(items))
    return admission.notices.said()


def _printable(line: str) -> str:
    """Names come from files, which mustn't be able to steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)
