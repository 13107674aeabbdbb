"""In the car: the drivers and the graph."""

from typing import Any

from launch.actions import OpaqueFunction
from launch.launch_description import LaunchDescription

from ecg_recording.recorder.backend import NOT_RECORDING, RECORDING
from wheelbeat import lineup
from wheelbeat.ros_launch import configure, graph_node, include, shortcut, when_logged

RECORDER_S = 30.0  # the longest that the drivers wait for it


def generate_launch_description() -> Any:
    return LaunchDescription(
        [
            *map(shortcut, ("port", "protocol", "impedance_port", "gnss_port", "driver_id")),
            OpaqueFunction(function=check_drivers),
            include("core.launch.py"),
            OpaqueFunction(function=start_drivers),
        ]
    )


def check_drivers(context: Any) -> None:
    """Fail before the core has started anything."""
    configuration = configure(context)
    for name in lineup.drivers(configuration):
        configuration.values(name)


def start_drivers(context: Any) -> list[Any]:
    configuration = configure(context)
    names = lineup.drivers(configuration)
    nodes = [graph_node(context, name, configuration.values(name)) for name in names]
    if not configuration.values("recorder").get("record"):
        return nodes
    # The recorder goes first, so that the first samples don't depend on its catching up.
    return when_logged(["recorder"], [RECORDING, NOT_RECORDING], nodes, RECORDER_S)
