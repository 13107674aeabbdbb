"""Which nodes a configuration calls for. The launch files and `wheelbeat run` both ask here."""

from ecg_common.errors import UserError
from ecg_common.topics import ROS_NAME
from ecg_driver.formats.names import AUTO
from ecg_simulator.playback.settings import SimulatorSettings
from wheelbeat.configuration import Configuration
from wheelbeat.graph import SECOND_BOARD, STAGES


def drivers(configuration: Configuration) -> list[str]:
    """The nodes that read serial ports. With two boards, this also gives each its role."""
    if not configuration.values("board").get("port"):
        raise UserError("port must name the board's serial port; `wheelbeat doctor` finds it")
    names = ["board"]
    if configuration.values(SECOND_BOARD).get("port"):
        configuration.set("board.publish_impedance", False)
        configuration.set(f"{SECOND_BOARD}.impedance_only", True)
        names.append(SECOND_BOARD)
    if configuration.values("gnss").get("gnss_port"):
        names.append("gnss")
    return names


def connect_simulator(configuration: Configuration) -> None:
    """Put the simulator's pseudo-terminals where the drivers look, speaking what they expect."""
    board = configuration.values("board")
    configuration.set("simulator.board_link", board["port"])
    configuration.set("simulator.gnss_link", configuration.values("gnss")["gnss_port"])
    if board.get("protocol", AUTO) != AUTO:
        configuration.set("simulator.protocol", board["protocol"])
    if simulates_gnss_driver(configuration):
        configuration.set("gnss.gnss_port", "")


def simulates_gnss_driver(configuration: Configuration) -> bool:
    """Whether the simulator publishes `fix` and `vel` itself, so that our GNSS node must not."""
    return configuration.settings(SimulatorSettings).gnss_has_own_driver


def core(configuration: Configuration, *, replaying: bool = False) -> list[str]:
    """The stages, and the nodes that listen to them. A replay makes no sound and sends nothing."""
    wanted = {
        "sound": not replaying,  # even if it is off, since it can be switched on while running
        "uplink": not replaying and configuration.values("uplink").get("mqtt_host"),
        "recorder": configuration.values("recorder").get("record"),
    }
    configuration.set("status.without_recorder", not wanted["recorder"])
    if wanted["recorder"]:
        has_gnss = not replaying and bool(configuration.values("gnss").get("gnss_port"))
        configuration.set("recorder.record_own_gnss", has_gnss)
    return [*STAGES, *(name for name, value in wanted.items() if value), "status"]


def check_names(namespace: str, *topics: str) -> None:
    """ROS itself answers a bad name with a traceback from every node."""
    for name in (namespace, *topics) if namespace.strip("/") else topics:
        if not ROS_NAME.fullmatch(name):
            raise UserError(f"{name!r} is no ROS name: use letters, digits, _ and /")
