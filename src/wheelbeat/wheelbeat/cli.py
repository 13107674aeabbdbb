"""The `wheelbeat` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ecg_common import __version__
from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT, use_one_thread

COMMANDS = {
    "demo": "drive the simulated test track through the live graph, and report on it",
    "doctor": "check the board, the signal and the GNSS before a drive",
    "run": "run the whole graph in one process",
    "simulate": "play a board and a GNSS receiver on pseudo-terminals, or write a run to files",
    "inspect": "show what would be read of a run, without analysing it",
    "journal": "list what was entered during a drive, or correct or withdraw an entry",
    "analyze": "analyse recorded runs, and write result tables and a report",
    "evaluate": "score beats against labels, or alerts against sleepiness ratings",
    "fit": "refit the drowsiness model on runs with sleepiness ratings",
}
INTERRUPTED = 130  # exit status, as a shell gives it


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. An expected error becomes one line."""
    use_one_thread()
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        return int(arguments.main(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except ModuleNotFoundError as error:
        return _fail(_explain_missing(error.name or ""))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except UserError as error:
        return _fail(str(error))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments of a command line, with the chosen command as their `main`."""
    parser = _Parser(prog="wheelbeat", description="A driver's heart and breathing, on ROS 2.")
    parser.add_argument("--version", action="version", version=f"wheelbeat {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if argv and argv[0] == name:  # only the chosen command pays for its imports
            module = importlib.import_module(f"wheelbeat.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser.parse_args(argv)


def _explain_missing(module: str) -> str:
    package = module.partition(".")[0]
    if package == "rclpy" or package.endswith(("_msgs", "_interfaces")):
        return "this needs ROS 2: source the built workspace, or use scripts/with-ros"
    return f"this needs the Python package {package}, which isn't installed"


def _fail(cause: str) -> int:
    print(f"wheelbeat: {' '.join(cause.splitlines())}", file=sys.stderr)
    return BAD_INPUT
