"""`wheelbeat run`: the whole graph in one process."""

import argparse
import math

from ecg_common.errors import UserError
from ecg_common.process import Interrupt
from ecg_common.topics import DEFAULT_NAMESPACE, SENSOR_NAMES
from wheelbeat import lineup
from wheelbeat.configuration import add_setting_options, from_options
from wheelbeat.discovery import DISCOVERY_RANGES

# Each of these options is short for a `--set`.
SHORTCUTS = {
    "port": ("board.port", "PORT", "the board's serial port"),
    "protocol": ("board.protocol", "NAME", "its wire format (default: recognise it)"),
    "impedance_port": ("impedance_board.port", "PORT", "a second board, for impedance"),
    "gnss_port": ("gnss_port", "PORT", "the GNSS receiver's serial port"),
    "driver_id": ("driver_id", "ID", "save and reuse this driver's baseline"),
    "slept": ("slept", "FROM-TO", "the driver's last sleep, as 23:00-07:00"),
    "sensitivity": ("sensitivity", "LEVEL", "how readily to alert: low, normal or high"),
    "record": ("record", "DIR", "record a rosbag2 in this folder"),
    "dashboard": ("dashboard_port", "PORT", "serve the dashboard on this port"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, (_, metavar, summary) in SHORTCUTS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=summary)
    parser.add_argument(
        "--duration", type=float, default=math.inf, metavar="S", help="end after this many seconds"
    )
    parser.add_argument("--namespace", default=DEFAULT_NAMESPACE, help="default: %(default)s")
    parser.add_argument(
        "--discovery",
        choices=DISCOVERY_RANGES,
        default=DISCOVERY_RANGES[0],
        help="who may see the topics (default: %(default)s)",
    )
    for name in SENSOR_NAMES:
        flag = f"--{name.replace('_', '-')}-topic"
        parser.add_argument(flag, default=name, metavar="TOPIC", help=f"the car's own `{name}`")
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    interrupt = Interrupt()
    if not arguments.duration > 0:
        raise UserError(f"--duration must be above 0, not {arguments.duration:g}")
    configuration = from_options(arguments)
    for name, (setting, *_) in SHORTCUTS.items():
        if (value := getattr(arguments, name)) is not None:
            configuration.set(setting, value)
    names = [*lineup.drivers(configuration), *lineup.core(configuration)]
    if arguments.dashboard is not None:
        names.append("dashboard")

    from wheelbeat.all_nodes import run_together  # after the checks, which need no ROS

    run_together(
        names,
        configuration,
        interrupt,
        duration_s=arguments.duration,
        namespace=arguments.namespace,
        discovery=arguments.discovery,
        remappings={name: getattr(arguments, f"{name}_topic") for name in SENSOR_NAMES},
    )
    return 0
