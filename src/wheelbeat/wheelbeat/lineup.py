"""Which nodes a configuration calls for, and how they are wired.

The launch files and `wheelbeat run` both ask here, so that they start the same graph.
"""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ecg_common.errors import UserError
from ecg_driver.can.formulas import parse_formulas
from ecg_driver.formats.names import AUTO
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.scenario import SIMULATED_DBC
from wheelbeat.configuration import Configuration
from wheelbeat.graph import IMPEDANCE_BOARD, NODES, REFERENCE_BOARD, Role, nodes_in

DRIVERS = nodes_in(Role.DRIVER)
CORE = nodes_in(Role.STAGE, Role.LISTENER)


def drivers(configuration: Configuration) -> list[str]:
    """The drivers whose devices are named. Where two have the same input, this chooses one."""
    names = [name for name in DRIVERS if _has_what_it_needs(name, configuration)]
    if "board" not in names and "face" not in names:
        raise UserError("port must name the board's serial port; `wheelbeat doctor` finds it")
    if IMPEDANCE_BOARD in names:
        configuration.set("board.publish_impedance", False)
        configuration.set(f"{IMPEDANCE_BOARD}.impedance_only", True)
    if REFERENCE_BOARD in names:
        configuration.set("board.publish_reference", False)
        configuration.set(f"{REFERENCE_BOARD}.reference_only", True)
        configuration.set(f"{REFERENCE_BOARD}.publish_impedance", False)
    roles = parse_formulas(str(configuration.get("can.can_signals")))
    if "can" in names and ("speed_mps" in roles or not roles):
        configuration.set("gnss.publish_vel", False)  # the wheels' speed holds in a tunnel too
    return names


def core(
    configuration: Configuration, switches: Collection[str] = (), *, replaying: bool = False
) -> list[str]:
    """The stages, and the listeners that the settings and the `switches` that are on call for."""
    names = [
        name
        for name in CORE
        if _has_what_it_needs(name, configuration)
        and NODES[name].switch in ("", *switches)
        and (NODES[name].in_replay or not replaying)
    ]
    configuration.set("status.without_recorder", "recorder" not in names)
    return names


def remappings(names: Iterable[str], sensor_topics: Mapping[str, str]) -> list[tuple[str, str]]:
    """ROS's rules that make these nodes read the car's own topics.

    Drivers and players get none. They publish the same inputs, and would do so on the car's topics.
    """
    return [
        (f"{name}:{sensor}", topic)
        for name in names
        for sensor, topic in sensor_topics.items()
        if name in CORE and topic != sensor
    ]


def connect_simulator(configuration: Configuration, folder: Path) -> None:
    """Make the simulator's devices in a folder, and have the drivers read them there."""
    configuration.set("board.port", str(folder / "board"))
    configuration.set("simulator.board_link", str(folder / "board"))
    if (protocol := configuration.values("board").get("protocol", AUTO)) != AUTO:
        configuration.set("simulator.protocol", protocol)
    # A simulated GNSS driver publishes `fix` and `vel` itself, so that ours must not.
    has_own_driver = configuration.settings(SimulatorSettings).gnss_has_own_driver
    configuration.set("gnss.gnss_port", "" if has_own_driver else str(folder / "gnss"))
    configuration.set("simulator.gnss_link", str(folder / "gnss"))
    if configuration.get("simulator.can_bus"):
        configuration.set("simulator.can_link", str(folder / "can"))
        configuration.set("can.can", str(folder / "can"))
        configuration.set("can.dbc", str(SIMULATED_DBC))


def _has_what_it_needs(name: str, configuration: Configuration) -> bool:
    needs = NODES[name].needs
    return not needs or any(configuration.values(name).get(setting) for setting in needs)
