"""`wheelbeat doctor`: the check before a drive."""

import argparse
import shlex
from collections.abc import Mapping

from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.errors import UserError
from ecg_common.topics import FIX, VEL
from ecg_driver.can.formulas import ROLES, parse_formulas
from face_camera.settings import FaceSettings
from wheelbeat import lineup
from wheelbeat.arguments import (
    add_options,
    apply_settings,
    arguments_for,
    checked_values,
    flag,
    sensor_topics,
)
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.doctor.findings import Finding, Level, cures, printable, show

NOT_READY = 1  # exit status
MIN_DURATION_S, MAX_DURATION_S = 6.0, 600.0
ARGUMENTS = arguments_for(lineup.DRIVERS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = (
        "Without --port it listens to every USB serial port, which resets an Arduino. "
        f"The exit status is {NOT_READY} if something must be put right."
    )
    add_options(parser, ARGUMENTS)
    parser.add_argument(
        "--duration", type=float, default=10.0, metavar="S", help="Seconds to listen. Default: 10."
    )
    add_setting_options(parser)


def main(options: argparse.Namespace) -> int:
    """Check the devices and the car's topics, print the findings, and return the exit status."""
    if not MIN_DURATION_S <= options.duration <= MAX_DURATION_S:
        limits = f"from {MIN_DURATION_S:g} to {MAX_DURATION_S:g}"
        raise UserError(f"--duration must be {limits}, not {options.duration:g}")
    values = checked_values(ARGUMENTS, vars(options))
    configuration = from_options(options, values["namespace"])
    apply_settings(values, configuration)
    configuration.values("can")  # refuses a bus without a DBC file before any listening

    from wheelbeat.doctor import camera, devices, ports  # slow, so after the checks

    print(f"Hold the wheel and sit still. Listening for {options.duration:g} s.", flush=True)
    findings = show("Ports", ports.choose_ports(configuration, ports.list_ports()))
    for title, found in devices.examine(configuration, options.duration).items():
        findings += show(title, found)
    face = configuration.settings(FaceSettings)
    if face.camera or face.camera_topic:
        print("\nNow look at the road, for the camera.", flush=True)
        seen = camera.check_camera(face, values["namespace"], values["discovery"])
        findings += show("Camera", seen)
    if configuration.get("can.dbc"):
        from wheelbeat.doctor.can_bus import check_can

        found = check_can(configuration, options.duration, values["namespace"], values["discovery"])
        findings += show("CAN", found)
    findings += show("The car's topics", _check_topics(values, configuration))

    for title, level in (("Worth a look", Level.NOTE), ("To put right", Level.FAULT)):
        if lines := cures(findings, level):
            print(f"\n{title}:", *(f"  - {line}" for line in lines), sep="\n")
    if any(finding.level is Level.FAULT for finding in findings):
        return NOT_READY
    print("\nReady. Start with one of:")
    for command in _start_commands(options, values, configuration):
        print(" ", printable(shlex.join(command)))
    return 0


def _check_topics(values: Mapping[str, str], configuration: Configuration) -> list[Finding]:
    try:
        from wheelbeat.doctor.ros_topics import check_topics
    except ImportError:
        return [Finding("topics", "not checked, as ROS 2 isn't sourced", Level.NOTE)]
    ours = {FIX.name, VEL.name} if configuration.values("gnss").get("gnss_port") else set()
    can_roles = parse_formulas(str(configuration.get("can.can_signals")))
    ours |= {ROLES[role][0].name for role in can_roles}
    topics = {
        sensor: topic
        for sensor, topic in sensor_topics(values).items()
        if not (sensor in ours and topic == sensor)  # a driver of ours will publish that one
    }
    settings = configuration.settings(ContextSettings)
    return check_topics(topics, values["namespace"], values["discovery"], settings)


def _start_commands(
    options: argparse.Namespace, values: Mapping[str, str], configuration: Configuration
) -> list[list[str]]:
    """The launch line, if it can say everything that was given, and the same for one process."""
    given = []
    for name, argument in ARGUMENTS.items():
        value = configuration.get(argument.setting) if argument.setting else values[name]
        if value and value != argument.default:
            given.append((name, str(value)))
    given += [("params_file", str(path)) for path in options.params_file]
    given += [("set", assignment) for assignment in options.set]

    launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py"]
    launch += [f"{name}:={value}" for name, value in given]
    run = ["wheelbeat", "run", *(word for name, value in given for word in (flag(name), value))]
    return [run] if options.set or len(options.params_file) > 1 else [launch, run]
