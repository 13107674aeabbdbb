"""The vehicle's graph on the simulated board and car, or on a recording played through them."""

from typing import Any

from launch.actions import OpaqueFunction, SetLaunchConfiguration
from launch_ros.actions import Node

from ecg_bringup.arguments import argument, shortcut, vehicle_arguments
from ecg_bringup.ros_launch import configure, end_soon, include, options_for, scratch_folder
from ecg_bringup.scope import scoped_description
from wheelbeat import lineup

DRAIN_S = 2.0  # judged: for the last samples to pass through the graph


def generate_launch_description() -> Any:
    return scoped_description(
        [shortcut("recording"), *vehicle_arguments()],
        [
            OpaqueFunction(function=choose_ports),
            include("vehicle.launch.py"),
            OpaqueFunction(function=start_simulator),
        ],
    )


def choose_ports(context: Any) -> list[Any]:
    folder = scratch_folder()
    # A real recording gets the real windows.
    shipped = "" if argument(context, "recording") else "demo.yaml"
    gnss_port = "" if lineup.simulates_gnss_driver(configure(context)) else str(folder / "gnss")
    return [
        SetLaunchConfiguration("port", str(folder / "board")),
        SetLaunchConfiguration("gnss_port", gnss_port),
        SetLaunchConfiguration("shipped_params", shipped),
    ]


def start_simulator(context: Any) -> list[Any]:
    configuration = configure(context)
    lineup.connect_simulator(configuration)
    options = options_for(context, configuration, ["simulator"])
    once = options("simulator", respawn=False, on_exit=end_soon(DRAIN_S))
    return [Node(package="ecg_simulator", executable="simulator", **once)]
