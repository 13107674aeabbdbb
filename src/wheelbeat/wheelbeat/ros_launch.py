"""What the launch files share: their arguments as settings, and our nodes as launch actions."""

import atexit
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ament_index_python import get_package_share_path
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from wheelbeat import lineup
from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES

if TYPE_CHECKING:
    from ecg_recording.bags.contents import BagContents

# The launch arguments that are short for a setting. Left empty, they yield to the parameter file.
SHORTCUTS = {
    "port": "board.port",
    "protocol": "board.protocol",
    "impedance_port": "impedance_board.port",
    "gnss_port": "gnss.gnss_port",
    "driver_id": "monitor.driver_id",
    "record": "recorder.record",
    "record_extra": "recorder.record_extra",
    "dashboard_port": "dashboard.dashboard_port",
    "recording": "simulator.recording",
}
SENSORS = ("fix", "vel", "imu")
RESPAWN_DELAY_S = 1.0
STARTING_S = 60.0  # a node that refuses its settings later than this doesn't end the drive


def share(*parts: str) -> Path:
    return Path(get_package_share_path("ecg_bringup"), *parts)


def scratch_folder() -> Path:
    """A private folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="wheelbeat-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def include(name: str) -> Any:
    """Another of our launch files. It sees this one's arguments."""
    return IncludeLaunchDescription(PythonLaunchDescriptionSource(str(share("launch", name))))


def shortcut(name: str) -> Any:
    """Declare one of the `SHORTCUTS`, with its setting's description."""
    node, setting = SHORTCUTS[name].split(".")
    description = NODES[node].settings_type.specs()[setting].description
    return DeclareLaunchArgument(name, default_value="", description=description)


def switch(name: str, description: str) -> Any:
    choices = ["true", "false", "True", "False"]
    return DeclareLaunchArgument(
        name, default_value="false", choices=choices, description=description
    )


def argument(context: Any, name: str) -> str:
    return str(context.launch_configurations.get(name, ""))


def is_on(context: Any, name: str) -> bool:
    return argument(context, name).lower() == "true"


@cache
def bag_contents(path: str) -> "BagContents":
    from ecg_recording.bags.contents import inspect_bag  # only a replay needs the bag libraries

    return inspect_bag(Path(path).expanduser())


def configure(context: Any) -> Configuration:
    """Read and check the settings before any node starts.

    Later sources outrank earlier ones: the replayed bag, or else our own parameter files; then
    `params_file`; then the shortcuts.
    """
    bag, own = argument(context, "bag"), argument(context, "params_file")
    shipped = [] if bag else ["wheelbeat.yaml", *argument(context, "shipped_params").split()]
    configuration = Configuration()
    for name in shipped:
        configuration.read_file(share("config", name))
    if own:
        configuration.read_file(Path(own).expanduser())
    for name, setting in SHORTCUTS.items():
        if argument(context, name):
            configuration.set(setting, argument(context, name))
    return configuration.under_run_info(bag_contents(bag).run_info) if bag else configuration


def environment(context: Any) -> dict[str, str]:
    """Given to each process, so that it neither leaks into nor depends on an including launch."""
    return lineup.discovery_environment(argument(context, "discovery"))


def graph_node(context: Any, name: str, parameters: dict[str, Any], **options: Any) -> Any:
    """One of our nodes, which respawns unless `options` say otherwise."""
    namespace = argument(context, "namespace")
    remappings = {sensor: argument(context, f"{sensor}_topic") for sensor in SENSORS}
    lineup.check_names(namespace, *remappings.values())
    deadline_s = time.monotonic() + STARTING_S

    def end_if_refused(event: Any, context: Any) -> None:
        if event.returncode == BAD_INPUT and time.monotonic() < deadline_s:
            raise UserError(f"{name} can't start, for the reason that it gave above")

    defaults = {"respawn": True, "respawn_delay": RESPAWN_DELAY_S, "on_exit": end_if_refused}
    return Node(
        package=NODES[name].package,
        executable=NODES[name].executable,
        name=name,
        exec_name=name,
        namespace=namespace,
        parameters=[parameters] if parameters else None,
        remappings=list(remappings.items()),
        additional_env=environment(context),
        output="screen",
        **(defaults | options),
    )


def end_soon(delay_s: float) -> Callable[[Any, Any], Any]:
    """An `on_exit` for the source of the data: let the graph catch up, then end the launch."""

    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode > 0:
            raise UserError(f"{event.action.name} failed, for the reason that it gave above")
        return TimerAction(period=delay_s, actions=[Shutdown(reason="the data has ended")])

    return on_exit


def when_logged(
    names: Iterable[str], words: Sequence[str], actions: list[Any], limit_s: float
) -> list[Any]:
    """Start the actions once each named node has logged one of `words`, or after `limit_s`."""
    waiting = set(names)

    def give_up(context: Any) -> list[Any] | None:
        was_waiting = bool(waiting)
        waiting.clear()
        return actions if was_waiting else None

    def note(event: Any) -> list[Any] | None:
        name = event.action.name.rpartition("-")[0]
        if name not in waiting or not any(word.encode() in event.text for word in words):
            return None
        waiting.remove(name)
        return None if waiting else actions

    return [
        RegisterEventHandler(OnProcessIO(on_stdout=note, on_stderr=note)),
        TimerAction(period=limit_s, actions=[OpaqueFunction(function=give_up)]),
    ]
