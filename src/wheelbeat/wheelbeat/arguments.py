"""The arguments that the launch files, `wheelbeat run` and `wheelbeat doctor` have in common.

Each is declared once. `gnss_port:=P` of a launch file is `--gnss-port P` of a command.
"""

import argparse
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.topics import DEFAULT_NAMESPACE, ROS_NAME, SENSOR_NAMES
from wheelbeat.configuration import Configuration
from wheelbeat.discovery import DISCOVERY_RANGES
from wheelbeat.graph import NODES


@dataclass(frozen=True)
class Argument:
    """A launch argument or an option. Its value is text, and empty text is no value."""

    description: str = ""  # by default, that of its setting
    setting: str = ""  # the `node.name` that it is short for, and that it outranks
    metavar: str = ""
    default: str = ""
    choices: tuple[str, ...] = ()

    @property
    def node(self) -> str:
        """The node whose setting it is, if it is one."""
        return self.setting.partition(".")[0]

    @property
    def help(self) -> str:
        """What `--show-args` and `--help` say of it."""
        if self.description:
            choices = f" One of {', '.join(self.choices)}." if self.choices else ""
            return self.description + choices
        spec = NODES[self.node].settings_type.specs()[self.setting.partition(".")[2]]
        return spec.description + (f" One of {', '.join(spec.choices)}." if spec.choices else "")


SETTING_ARGUMENTS = {
    "port": Argument(setting="board.port", metavar="PORT"),
    "protocol": Argument(setting="board.protocol", metavar="NAME"),
    "impedance_port": Argument(
        "The serial port of a second board, which measures impedance.",
        setting="impedance_board.port",
        metavar="PORT",
    ),
    "reference_port": Argument(
        "The serial port of a board whose ECG is a chest lead, to score the wheel against.",
        setting="reference_board.port",
        metavar="PORT",
    ),
    "gnss_port": Argument(setting="gnss.gnss_port", metavar="PORT"),
    "camera": Argument(setting="face.camera", metavar="DEVICE"),
    "camera_topic": Argument(setting="face.camera_topic", metavar="TOPIC"),
    "can": Argument(setting="can.can", metavar="CHANNEL"),
    "can_topic": Argument(setting="can.can_topic", metavar="TOPIC"),
    "can_bitrate": Argument(setting="can.can_bitrate", metavar="BIT/S"),
    "dbc": Argument(setting="can.dbc", metavar="FILE"),
    "can_signals": Argument(setting="can.can_signals", metavar="SIGNALS"),
    "driver_id": Argument(setting="monitor.driver_id", metavar="ID"),
    "slept": Argument(setting="monitor.slept", metavar="FROM-TO"),
    "sensitivity": Argument(setting="monitor.sensitivity", metavar="LEVEL"),
    "record": Argument(setting="recorder.record", metavar="DIR"),
    "record_extra": Argument(setting="recorder.record_extra", metavar="TOPICS"),
    "dashboard_port": Argument(setting="dashboard.dashboard_port", metavar="PORT"),
    "recording": Argument(setting="simulator.recording", metavar="RUN"),
}
ROS_ARGUMENTS = {
    "namespace": Argument(
        "The namespace of every node and topic.", metavar="NAME", default=DEFAULT_NAMESPACE
    ),
    "discovery": Argument(
        "Who may see the topics, which hold personal data.",
        metavar="RANGE",
        default=DISCOVERY_RANGES[0],
        choices=DISCOVERY_RANGES,
    ),
    **{
        f"{sensor}_topic": Argument(
            f"The car's topic to read as `{sensor}`.", metavar="TOPIC", default=sensor
        )
        for sensor in SENSOR_NAMES
    },
}


def arguments_for(nodes: Collection[str]) -> dict[str, Argument]:
    """The arguments of a launch file or a command that can start these nodes."""
    own = {name: each for name, each in SETTING_ARGUMENTS.items() if each.node in nodes}
    return own | ROS_ARGUMENTS


def flag(name: str) -> str:
    """The command line's option for an argument."""
    return "--" + name.replace("_", "-")


def add_options(parser: argparse.ArgumentParser, arguments: Mapping[str, Argument]) -> None:
    """Give a command an option for each argument."""
    for name, argument in arguments.items():
        text = argument.help + (f" Default: {argument.default}." if argument.default else "")
        parser.add_argument(flag(name), metavar=argument.metavar, help=text.replace("%", "%%"))


def checked_values(
    arguments: Mapping[str, Argument], given: Mapping[str, str | None]
) -> dict[str, str]:
    """Each argument's value: the given one, or else its default."""
    values = {name: given.get(name) or argument.default for name, argument in arguments.items()}
    for name, argument in arguments.items():
        if argument.choices and values[name]:
            values[name] = values[name].lower()
            if values[name] not in argument.choices:
                choices = ", ".join(argument.choices)
                raise UserError(f"{name} must be one of {choices}, not {given[name]!r}")
    names = list(sensor_topics(values).values())
    if (namespace := given.get("namespace")) in ("", "/"):  # no namespace of our own
        values["namespace"] = namespace or ""
    else:
        names.append(values["namespace"])
    for name in names:
        if not ROS_NAME.fullmatch(name):  # ROS itself would answer with a traceback
            raise UserError(f"{name!r} is no ROS name: use letters, digits, _ and /")
    return values


def apply_settings(values: Mapping[str, str], configuration: Configuration) -> None:
    """Set each setting that an argument gives a value for."""
    for name, argument in SETTING_ARGUMENTS.items():
        if values.get(name):
            configuration.set(argument.setting, values[name])


def sensor_topics(values: Mapping[str, str]) -> dict[str, str]:
    """The topic that each of the car's sensors is read from."""
    return {sensor: values[f"{sensor}_topic"] for sensor in SENSOR_NAMES}
