"""`wheelbeat run`: the whole graph in one process."""

import argparse
import math

from ecg_common.errors import UserError
from ecg_common.process import Interrupt
from wheelbeat import lineup
from wheelbeat.arguments import (
    add_options,
    apply_settings,
    arguments_for,
    checked_values,
    sensor_topics,
)
from wheelbeat.configuration import add_setting_options, from_options
from wheelbeat.together import run_together

ARGUMENTS = arguments_for({*lineup.DRIVERS, *lineup.CORE} - {"dashboard"})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_options(parser, ARGUMENTS)
    parser.add_argument("--dashboard", metavar="PORT", help="Serve the dashboard on this port.")
    parser.add_argument(
        "--duration", type=float, default=math.inf, metavar="S", help="End after this many seconds."
    )
    add_setting_options(parser)


def main(options: argparse.Namespace) -> int:
    """Run the graph until Ctrl-C, and return the exit status."""
    interrupt = Interrupt()
    if not options.duration > 0:
        raise UserError(f"--duration must be above 0, not {options.duration:g}")
    values = checked_values(ARGUMENTS, vars(options))
    configuration = from_options(options, values["namespace"])
    apply_settings(values, configuration)
    switches = []
    if options.dashboard is not None:
        configuration.set("dashboard_port", options.dashboard)
        switches.append("dashboard")
    names = [*lineup.drivers(configuration), *lineup.core(configuration, switches)]
    run_together(
        {name: configuration.parameters(name) for name in names},
        interrupt,
        namespace=values["namespace"],
        discovery=values["discovery"],
        remappings=lineup.remappings(names, sensor_topics(values)),
        duration_s=options.duration,
    )
    return 0
