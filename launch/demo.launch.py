"""The vehicle's graph on the simulated board and car, or on a recording played through them."""

from typing import Any

from launch.actions import OpaqueFunction, SetLaunchConfiguration
from launch.launch_description import LaunchDescription

from wheelbeat import lineup
from wheelbeat.ros_launch import (
    argument,
    configure,
    end_soon,
    graph_node,
    include,
    scratch_folder,
    shortcut,
)


def generate_launch_description() -> Any:
    return LaunchDescription(
        [
            shortcut("recording"),
            OpaqueFunction(function=choose_ports),
            include("vehicle.launch.py"),
            OpaqueFunction(function=start_simulator),
        ]
    )


def choose_ports(context: Any) -> list[Any]:
    folder = scratch_folder()
    # A real recording gets the real windows.
    shipped = "" if argument(context, "recording") else "demo.yaml"
    return [
        SetLaunchConfiguration("port", str(folder / "board")),
        SetLaunchConfiguration("gnss_port", str(folder / "gnss")),
        SetLaunchConfiguration("shipped_params", shipped),
    ]


def start_simulator(context: Any) -> list[Any]:
    configuration = configure(context)
    lineup.connect_simulator(configuration)
    parameters = configuration.values("simulator")
    return [graph_node(context, "simulator", parameters, respawn=False, on_exit=end_soon(2.0))]
