"""In the car: the drivers, and the graph of core.launch.py."""

from typing import Any

from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from ecg_bringup.arguments import vehicle_arguments
from ecg_bringup.ros_launch import after_nodes, configure, include, options_for
from ecg_bringup.scope import scoped_description
from wheelbeat import lineup

RECORDER_S = 30.0  # judged: the longest that the drivers wait for it


def generate_launch_description() -> Any:
    return scoped_description(vehicle_arguments(), [OpaqueFunction(function=start)])


def start(context: Any) -> list[Any]:
    configuration = configure(context)
    options = options_for(context, configuration, lineup.drivers(configuration))
    drivers = [
        Node(package="ecg_driver", executable="board", **options("board")),
        # With impedance_port and gnss_port.
        Node(package="ecg_driver", executable="board", **options("impedance_board")),
        Node(package="ecg_driver", executable="gnss", **options("gnss")),
    ]
    if configuration.values("recorder").get("record"):
        # The recorder goes first, so that the first samples don't depend on its catching up.
        drivers = [after_nodes(context, ["recorder"], drivers, RECORDER_S)]
    return [include("core.launch.py"), *drivers]
