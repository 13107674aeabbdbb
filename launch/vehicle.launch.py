"""In the car: the drivers, the stages and their listeners.

The nodes, and the process that each runs in, are listed in wheelbeat/graph.py.
"""

from typing import Any

from ecg_bringup.bringup import Bringup
from ecg_bringup.description import describe
from ecg_bringup.viewers import viewers
from wheelbeat import lineup


def generate_launch_description() -> Any:
    """The arguments and actions that `ros2 launch` asks this file for."""
    return describe(start, [*lineup.DRIVERS, *lineup.CORE])


def start(bringup: Bringup) -> list[Any]:
    """The actions that start the whole graph and the viewers."""
    configuration = bringup.configure("wheelbeat.yaml")
    names = [*lineup.drivers(configuration), *lineup.core(configuration, bringup.switches)]
    return [*bringup.graph(names, configuration), *viewers(bringup, configuration)]
