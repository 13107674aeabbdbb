"""`wheelbeat doctor`: the check before a drive."""

import argparse
import shlex

from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.errors import UserError
from ecg_common.topics import DEFAULT_NAMESPACE, FIX, SENSOR_NAMES, VEL
from wheelbeat import lineup
from wheelbeat.commands import run
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.discovery import DISCOVERY_RANGES
from wheelbeat.doctor.findings import Finding, Level, cures, printable, show

NOT_READY = 1  # exit status
DURATION_S = (6.0, 600.0)
SHORTCUTS = {
    name: run.SHORTCUTS[name] for name in ("port", "protocol", "impedance_port", "gnss_port")
}
# The options that the launch file and `wheelbeat run` take too, with their defaults.
ROS_OPTIONS = {
    "namespace": DEFAULT_NAMESPACE,
    "discovery": DISCOVERY_RANGES[0],
    **{f"{sensor}_topic": sensor for sensor in SENSOR_NAMES},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without --port it listens to every USB serial port, which resets an Arduino. "
        f"The exit status is {NOT_READY} if something must be put right."
    )
    for name, (_, metavar, summary) in SHORTCUTS.items():
        parser.add_argument(_flag(name), metavar=metavar, help=summary)
    parser.add_argument(
        "--duration", type=float, default=10.0, metavar="S", help="how long to listen (default: 10)"
    )
    for name, default in ROS_OPTIONS.items():
        parser.add_argument(
            _flag(name),
            default=default,
            choices=DISCOVERY_RANGES if name == "discovery" else None,
            help="as for the drive (default: %(default)s)",
        )
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    configuration = _configure(arguments)

    from wheelbeat.doctor import examination, ports  # slow, so after the checks

    print(f"Hold the wheel and sit still. Listening for {arguments.duration:g} s.", flush=True)
    findings = show("Ports", examination.choose_ports(configuration, ports.list_ports()))
    findings += examination.examine(configuration, arguments.duration)
    findings += show("The car's topics", _check_topics(arguments, configuration))

    for title, level in (("Worth a look", Level.NOTE), ("To put right", Level.FAULT)):
        if lines := cures(findings, level):
            print(f"\n{title}:", *(f"  - {line}" for line in lines), sep="\n")
    if any(finding.level is Level.FAULT for finding in findings):
        return NOT_READY
    print("\nReady. Start with one of:")
    for command in _commands(arguments, configuration):
        print(" ", printable(shlex.join(command)))
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _configure(arguments: argparse.Namespace) -> Configuration:
    if not DURATION_S[0] <= arguments.duration <= DURATION_S[1]:
        limits = "from {:g} to {:g}".format(*DURATION_S)
        raise UserError(f"--duration must be {limits}, not {arguments.duration:g}")
    lineup.check_names(arguments.namespace, *_sensor_topics(arguments).values())
    configuration = from_options(arguments)
    for name, (setting, *_) in SHORTCUTS.items():
        if (value := getattr(arguments, name)) is not None:
            configuration.set(setting, value)
    return configuration


def _sensor_topics(arguments: argparse.Namespace) -> dict[str, str]:
    return {sensor: getattr(arguments, f"{sensor}_topic") for sensor in SENSOR_NAMES}


def _check_topics(arguments: argparse.Namespace, configuration: Configuration) -> list[Finding]:
    try:
        from wheelbeat.doctor.ros_topics import check_topics
    except ImportError:
        return [Finding("topics", "not checked, as ROS 2 isn't sourced", Level.NOTE)]
    names = _sensor_topics(arguments)
    if configuration.values("gnss").get("gnss_port"):  # our own node will publish these
        del names[FIX.name], names[VEL.name]
    settings = configuration.settings(ContextSettings)
    return check_topics(names, arguments.namespace, arguments.discovery, settings)


def _commands(arguments: argparse.Namespace, configuration: Configuration) -> list[list[str]]:
    """The launch line, if it can say everything that was given, and the same for one process."""
    options = {}
    for name, (setting, *_) in SHORTCUTS.items():
        node, _, bare = setting.rpartition(".")
        if value := configuration.values(node or "gnss").get(bare):
            options[name] = str(value)
    for name, default in ROS_OPTIONS.items():
        if getattr(arguments, name) != default:
            options[name] = getattr(arguments, name)

    launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py"]
    launch += [f"{name}:={value}" for name, value in options.items()]
    launch += [f"params_file:={path}" for path in arguments.params_file]
    given = [*options.items(), *(("params_file", str(path)) for path in arguments.params_file)]
    given += [("set", assignment) for assignment in arguments.set]
    together = ["wheelbeat", "run", *(word for name, v in given for word in (_flag(name), v))]
    return [together] if arguments.set or len(arguments.params_file) > 1 else [launch, together]
