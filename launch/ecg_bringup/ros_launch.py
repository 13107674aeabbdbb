"""The launch arguments as settings, and what each of our nodes is started with."""

import atexit
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ament_index_python import get_package_prefix, get_package_share_path
from launch.actions import IncludeLaunchDescription, Shutdown, TimerAction
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from ecg_bringup.arguments import SHORTCUTS, argument
from ecg_bringup.scope import in_present_scope, warn_once
from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_common.topics import SENSOR_NAMES
from ecg_recording.replay.plan import ReplayPlan
from wheelbeat import lineup
from wheelbeat.configuration import Configuration
from wheelbeat.discovery import discovery_environment

RESPAWN_DELAY_S = 1.0
STARTING_S = 60.0  # judged; a node that refuses its settings later than this doesn't end the drive


def share(*parts: str) -> Path:
    return Path(get_package_share_path("ecg_bringup"), *parts)


def scratch_folder() -> Path:
    """A private folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="wheelbeat-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def apt_install(*packages: str) -> str:
    """The command that installs these ROS packages."""
    distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
    names = (f"ros-{distro}-{package.replace('_', '-')}" for package in packages)
    return f"sudo apt install {' '.join(names)}"


def include(name: str) -> Any:
    """Another of our launch files. It sees this one's arguments."""
    return IncludeLaunchDescription(PythonLaunchDescriptionSource(str(share("launch", name))))


def full_namespace(context: Any) -> str:
    """Ours, inside any that an including launch file has pushed."""
    own = argument(context, "namespace")
    lineup.check_names(own)
    pushed = context.launch_configurations.get("ros_namespace")
    return str(make_namespace_absolute(prefix_namespace(pushed, own)) or "/")


@cache
def bag_contents(path: str, *options: str) -> ReplayPlan:
    """Read by an executable, which runs under the Python that has the libraries for bags."""
    reader = Path(get_package_prefix("ecg_recording"), "lib", "ecg_recording", "plan_replay")
    command = [str(reader), *options, "--", str(Path(path).expanduser())]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise UserError(result.stderr.strip() or f"{path} couldn't be read")
    return ReplayPlan.from_json(result.stdout)


def replay_plan(context: Any) -> ReplayPlan:
    """A sensor's topic that an argument names is played, if the bag holds it."""
    named = {sensor: argument(context, f"{sensor}_topic") for sensor in SENSOR_NAMES}
    options = [f"--{sensor}={name}" for sensor, name in named.items() if name not in ("", sensor)]
    return bag_contents(argument(context, "bag"), *options)


def configure(context: Any) -> Configuration:
    """Read and check the settings before any node starts.

    Later sources outrank earlier ones: the replayed bag, or else our own parameter files; then
    `params_file`; then the arguments.
    """
    bag, own = argument(context, "bag"), argument(context, "params_file")
    shipped = [] if bag else ["wheelbeat.yaml", *argument(context, "shipped_params").split()]
    configuration = Configuration(full_namespace(context))
    for name in shipped:
        configuration.read_file(share("config", name))
    if own:
        configuration.read_file(Path(own).expanduser())
    for warning in configuration.warnings:
        warn_once(warning)
    for name, setting in (SHORTCUTS | {"use_sim_time": "use_sim_time"}).items():
        if argument(context, name):
            configuration.set(setting, argument(context, name))
    return configuration.under_run_info(replay_plan(context).run_info) if bag else configuration


def environment(context: Any) -> dict[str, str]:
    """Given to each process, so that it neither leaks into nor depends on an including launch."""
    return discovery_environment(argument(context, "discovery"))


def process_options(context: Any, name: str) -> dict[str, Any]:
    """The arguments of launch_ros's `Node` that every one of our processes takes."""
    return {
        "name": name,
        "exec_name": name,
        "namespace": argument(context, "namespace"),
        "ros_arguments": ["--log-level", argument(context, "log_level") or "info"],
        "additional_env": environment(context),
        "output": "screen",
    }


def node_options(context: Any, name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Node` for a node of the graph, which respawns."""
    remappings = {sensor: argument(context, f"{sensor}_topic") or sensor for sensor in SENSOR_NAMES}
    if argument(context, "bag"):
        plan = replay_plan(context)
        remappings |= {sensor: remappings[other] for sensor, other in plan.shared.items()}
        parameters = parameters | {"retimed_inputs": plan.retimed_inputs}
    lineup.check_names(argument(context, "namespace"), *remappings.values())
    deadline_s = time.monotonic() + STARTING_S

    def end_if_refused(event: Any, context: Any) -> None:
        if event.returncode == BAD_INPUT and time.monotonic() < deadline_s:
            raise UserError(f"{name} can't start, for the reason that it gave above")

    return process_options(context, name) | {
        "parameters": [_parameter_file(parameters)],
        "remappings": list(remappings.items()),
        "respawn": True,
        "respawn_delay": RESPAWN_DELAY_S,
        "on_exit": end_if_refused,
    }


def options_for(
    context: Any, configuration: Configuration, wanted: Sequence[str]
) -> Callable[..., dict[str, Any]]:
    """A function from a node's name to its `node_options`. Only the `wanted` nodes will start."""
    replay = {"use_sim_time": True, "replaying": True} if argument(context, "bag") else {}

    def options(name: str, **overrides: Any) -> dict[str, Any]:
        if name not in wanted:
            return {"condition": IfCondition("false")}
        return node_options(context, name, configuration.parameters(name) | replay) | overrides

    return options


def after_nodes(context: Any, names: Sequence[str], actions: Sequence[Any], limit_s: float) -> Any:
    """Start the actions once the named nodes' topics show them at work, or after `limit_s`."""
    later = in_present_scope(context, actions)
    return Node(
        package="wheelbeat",
        executable="wait_for_nodes",
        arguments=[*names, "--timeout", str(limit_s)],
        on_exit=lambda event, context: None if context.is_shutdown else [later],
        **process_options(context, "wait_for_nodes"),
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


def _parameter_file(parameters: dict[str, Any]) -> str:
    """As JSON, which quotes all text. launch_ros doesn't, and ROS then reads 08 as 8.0."""
    folder = scratch_folder()
    values = parameters | {"changes_file": str(folder / "changes.json")}
    path = folder / "parameters.yaml"
    path.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), "utf-8")
    return str(path)
