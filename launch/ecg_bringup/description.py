"""The launch description that each of our launch files returns, and the arguments of them all."""

from collections.abc import Callable, Collection
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.logging import get_logger

from ecg_bringup.bringup import Bringup, report_failure
from ecg_bringup.scope import OurDescription, given_arguments
from ecg_common.errors import UserError
from wheelbeat.arguments import Argument, arguments_for, checked_values
from wheelbeat.discovery import discovery_warnings


def switch(description: str) -> Argument:
    """An argument that is true or false."""
    return Argument(description, default="false", choices=("true", "false"))


LAUNCH_ARGUMENTS = {
    "dashboard": switch("Serve the page for the passenger seat."),
    "rviz": switch("Show the track in rviz2."),
    "plotjuggler": switch("Plot the signals in PlotJuggler."),
    "params_file": Argument("A ROS 2 parameter file; config/wheelbeat.yaml lists every setting."),
    "use_sim_time": Argument(
        "Follow /clock; if empty, as params_file says. A replay always does.",
        choices=("true", "false"),
    ),
    "log_level": Argument(
        "The least severity that the nodes log.",
        default="info",
        choices=("debug", "info", "warn", "error", "fatal"),
    ),
    "separate_processes": switch("Give each node a process of its own, at about 80 MB each."),
}


def describe(
    start: Callable[[Bringup], list[Any]], nodes: Collection[str], **own_arguments: Argument
) -> Any:
    """A launch description that runs the actions of `start`, which may start any of the `nodes`."""
    arguments = own_arguments | arguments_for(nodes) | LAUNCH_ARGUMENTS

    def start_or_report(context: Any) -> list[Any]:
        try:
            values = checked_values(arguments, given_arguments(context, arguments))
            for warning in discovery_warnings(values["discovery"]):
                get_logger("wheelbeat").warning(warning)
            return start(Bringup(context, values))
        except Exception as error:  # launch would answer it by ending every process, the car's too
            return [report_failure(str(error) if isinstance(error, UserError) else repr(error))]

    # These serve --show-args. They have no `choices`, as launch enforces those with an exception.
    declarations = [
        DeclareLaunchArgument(name, default_value=argument.default, description=argument.help)
        for name, argument in arguments.items()
    ]
    # The group keeps our defaults from a parent, and from whatever that includes next.
    return OurDescription([OpaqueFunction(function=start_or_report), GroupAction(declarations)])
