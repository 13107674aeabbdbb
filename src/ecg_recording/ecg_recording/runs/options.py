"""What a user can say about a run where its files don't."""

import argparse
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.settings import Value, unknown_name
from ecg_common.topics import INPUTS
from ecg_recording.runs.names import SIGNALS

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "days": 86_400.0}
MAX_RATE_HZ = 20_000.0
MAX_OFFSET_S = 4e9
NONE = "none"  # in place of a column or topic: leave the signal out


@dataclass(frozen=True)
class RunOptions:
    rate_hz: float | None = None
    time_unit: str | None = None
    decimal: str | None = None
    # A signal, or "FILE:signal" for one file of a run, and its column's name or number.
    columns: Mapping[str, str] = field(default_factory=dict)
    topics: Mapping[str, str] = field(default_factory=dict)  # our input: its name in the bag
    offsets_s: Mapping[str, float] = field(default_factory=dict)  # by file name
    sensors: Mapping[str, Value] = field(default_factory=dict)  # settings for a bag's messages

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz <= MAX_RATE_HZ:
            raise UserError(
                f"--rate must be above 0 and at most {MAX_RATE_HZ:g}, not {self.rate_hz:g}"
            )
        if self.time_unit not in (None, *TIME_UNITS):
            raise UserError(f"the time unit must be one of {', '.join(TIME_UNITS)}")
        if self.decimal not in (None, ".", ","):
            raise UserError("the decimal mark must be . or ,")
        for signal in {key.rpartition(":")[2] for key in self.columns} - set(SIGNALS):
            raise unknown_name("signal for --column called", signal, SIGNALS)
        inputs = {topic.name for topic in INPUTS}
        for name in self.topics.keys() - inputs:
            raise unknown_name("input for --topic called", name, inputs)
        for name, offset_s in self.offsets_s.items():
            if not isinstance(offset_s, int | float) or not abs(offset_s) < MAX_OFFSET_S:
                raise UserError(f"--offset for {name} must be a number of seconds")

    def for_file(self, path: Path) -> "RunOptions":
        """With the columns that are named for this file in place of those for every file."""
        columns = dict(self.columns)
        for key, column in self.columns.items():
            file, _, signal = key.rpartition(":")
            if file in (path.stem, path.name, str(path)):
                columns[signal] = column
        return replace(self, columns=columns)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the files don't say")
    group.add_argument("--rate", type=float, metavar="HZ", help="the rate of a table with no times")
    group.add_argument("--time-unit", choices=TIME_UNITS, help="the unit of a table's times")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a table's . or ,")
    for name, metavar, text in (
        (
            "--column",
            "[FILE:]SIGNAL=COLUMN",
            "a column or channel by name or number: ecg=V5, resp=none, imu.csv:accel_x=3",
        ),
        ("--topic", "INPUT=TOPIC", "a bag's topic for one of our inputs: imu=/oxts/imu"),
        ("--offset", "FILE=SECONDS", "seconds to add to the times of one file of a run"),
    ):
        group.add_argument(name, action="append", default=[], metavar=metavar, help=text)


def run_options(arguments: argparse.Namespace) -> RunOptions:
    columns = _pairs("--column", arguments.column)
    offsets = _pairs("--offset", arguments.offset)
    return RunOptions(
        rate_hz=arguments.rate,
        time_unit=arguments.time_unit,
        decimal=arguments.decimal,
        columns={_with_lower_signal(key): column for key, column in columns.items()},
        topics=_pairs("--topic", arguments.topic),
        offsets_s={name: _number(text) for name, text in offsets.items()},
    )


def _with_lower_signal(key: str) -> str:
    file, colon, signal = key.rpartition(":")
    return file + colon + signal.lower()


def _pairs(option: str, assignments: list[str]) -> dict[str, str]:
    pairs = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise UserError(f"{option} takes NAME=VALUE, not {assignment!r}")
        pairs[name] = value
    return pairs


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
