"""The vehicle's graph on the simulated board and car, or on a recording played through them."""

from typing import Any

from ecg_bringup.bringup import Bringup
from ecg_bringup.description import describe
from ecg_bringup.viewers import viewers
from wheelbeat import lineup

DRAIN_S = 2.0  # judged: for the last samples to pass through the graph


def generate_launch_description() -> Any:
    """The arguments and actions that `ros2 launch` asks this file for."""
    return describe(start, ["simulator", *lineup.DRIVERS, *lineup.CORE])


def start(bringup: Bringup) -> list[Any]:
    """The actions that start the simulator, and the whole graph on its devices."""
    # A real recording gets the real windows, and not the demo's short ones.
    demo_settings = [] if bringup.values["recording"] else ["demo.yaml"]
    configuration = bringup.configure("wheelbeat.yaml", *demo_settings)
    lineup.connect_simulator(configuration, bringup.scratch)
    names = [*lineup.drivers(configuration), *lineup.core(configuration, bringup.switches)]
    return [
        *bringup.graph(names, configuration),
        *bringup.nodes(["simulator"], configuration, on_exit=bringup.stop_after(DRAIN_S)),
        *viewers(bringup, configuration),
    ]
