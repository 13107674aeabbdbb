"""What a user can say about a run where its files don't."""

import argparse
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.settings import Value, unknown_name
from ecg_common.streams.layouts import Field, parse_layout
from ecg_common.topics import CAR_SENSORS, INPUTS
from ecg_recording.runs.signals import ANY_RATE_HZ, SIGNALS
from ecg_recording.runs.units import SECONDS
from face_camera.settings import FaceSettings

TIME_UNITS = {name: SECONDS[name] for name in ("s", "ms", "us", "ns", "min", "days")}
MAX_RATE_HZ = ANY_RATE_HZ[1]
MAX_OFFSET_S = 4e9
NONE = "none"  # in place of a column or topic: leave the signal out


@dataclass(frozen=True)
class RunOptions:
    """The options of `analyze` and `inspect` that say how a run is to be read."""

    rate_hz: float | None = None
    time_unit: str | None = None
    decimal: str | None = None
    # A signal, or "FILE:signal" for one file of a run, and its column's name or number.
    columns: Mapping[str, str] = field(default_factory=dict)
    topics: Mapping[str, str] = field(default_factory=dict)  # our input: its name in the bag
    offsets_s: Mapping[str, float] = field(default_factory=dict)  # by file name
    sensors: Mapping[str, Value] = field(default_factory=dict)  # settings for the car's sensors
    dbc: str = ""  # these two are the CAN node's settings
    can_signals: str = ""
    time_units: Mapping[str, str] = field(default_factory=dict)  # by file name
    driver_face: str = FaceSettings.driver_face  # which face in a video
    # The options, and the signals of `columns`, that all the files of a folder get. They may be
    # meant for another file, so what this one states comes first.
    shared: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz <= MAX_RATE_HZ:
            raise UserError(
                f"--rate must be above 0 and at most {MAX_RATE_HZ:g}, not {self.rate_hz:g}"
            )
        if not {self.time_unit, *self.time_units.values()} <= {None, *TIME_UNITS}:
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

    def for_folder(self) -> "RunOptions":
        """The options as each of a run's several files gets them."""
        return replace(self, shared=frozenset({"rate_hz", "time_unit", *self.columns}))

    def for_file(self, path: Path) -> "RunOptions":
        """With what is given for this file in place of what is given for every file."""
        names = (path.stem, path.name, str(path))
        keys = {key: key.rpartition(":") for key in self.columns}
        own = {
            signal: self.columns[key] for key, (file, _, signal) in keys.items() if file in names
        }
        unit = next((unit for file, unit in self.time_units.items() if file in names), None)
        return replace(
            self,
            columns={**self.columns, **own},
            time_unit=unit or self.time_unit,
            shared=self.shared - own.keys() - ({"time_unit"} if unit else set()),
        )

    def sensor_fields(self) -> dict[str, Field]:
        """By signal, the column and the factor that a setting such as `steering_fields` gives."""
        return {
            signal: named
            for sensor in CAR_SENSORS
            if (text := self.sensors.get(f"{sensor.name}_fields"))
            for signal, named in parse_layout(sensor, str(text)).items()
            if signal in SIGNALS
        }


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Give a command the options that `run_options` reads."""
    group = parser.add_argument_group("where the files don't say")
    group.add_argument("--rate", type=float, metavar="HZ", help="the rate of a table with no times")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a table's . or ,")
    for name, metavar, text in (
        ("--time-unit", "[FILE:]UNIT", f"the unit of a table's times: {', '.join(TIME_UNITS)}"),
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
    """The options that a command was given."""
    units = dict(text.rpartition(":")[::2] for text in arguments.time_unit)
    columns = _pairs("--column", arguments.column)
    offsets = _pairs("--offset", arguments.offset)
    return RunOptions(
        rate_hz=arguments.rate,
        time_unit=units.pop("", None),
        time_units=units,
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
