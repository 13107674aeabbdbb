"""One run of one of our launch files: its settings, its processes, and how it ends.

Wheelbeat may be a part of a car's launch, so it never shuts a launch down, and lets no exception
reach one. It stops its own processes instead. Launch then ends by itself if nothing else runs.
"""

import atexit
import json
import os
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python import get_package_prefix, get_package_share_path
from launch.actions import EmitEvent, ExecuteProcess, RegisterEventHandler, TimerAction
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from wheelbeat import lineup
from wheelbeat.arguments import apply_settings, sensor_topics
from wheelbeat.configuration import Configuration
from wheelbeat.discovery import confine
from wheelbeat.graph import NODES

RESPAWN_DELAY_S = 1.0
STARTING_S = 60.0  # judged; a node that refuses its settings later than this doesn't end the drive

OnExit = Callable[[Any, Any], list[Any]]  # takes launch's event and context, and returns actions


class Bringup:
    """Makes the actions that start our processes, from the values of the launch arguments."""

    def __init__(self, context: Any, values: Mapping[str, str]) -> None:
        self.values = values
        self.switches = [name for name, value in values.items() if value == "true"]
        pushed = context.launch_configurations.get("ros_namespace")  # by an including file
        self.namespace = str(make_namespace_absolute(prefix_namespace(pushed, values["namespace"])))
        self.sensor_topics = sensor_topics(values)
        # Copied now, since a parent's group undoes its variables before our later actions run.
        self.environment = dict(os.environ)
        confine(self.environment, values["discovery"])
        self.scratch = Path(tempfile.mkdtemp(prefix="wheelbeat-"))
        atexit.register(shutil.rmtree, self.scratch, ignore_errors=True)
        self._processes: list[Any] = []
        self._began_s = time.monotonic()
        self._is_stopping = False

    def configure(self, *shipped_files: str) -> Configuration:
        """The checked settings: from our own files, then `params_file`, then the arguments."""
        configuration = Configuration(self.namespace)
        for name in shipped_files:
            configuration.read_file(shipped(name))
        if self.values["params_file"]:
            configuration.read_file(Path(self.values["params_file"]).expanduser())
        for warning in configuration.warnings:
            get_logger("wheelbeat").warning(warning)
        apply_settings(self.values, configuration)
        if self.values["use_sim_time"]:
            configuration.set("use_sim_time", self.values["use_sim_time"])
        return configuration

    def graph(self, names: Sequence[str], configuration: Configuration) -> list[Any]:
        """Start a live graph. rosbag2 takes seconds to subscribe, so the rest waits for it."""
        recorder = configuration.values("recorder")
        may_use_rosbag2 = recorder.get("record_extra") or recorder.get("record_with") == "rosbag2"
        if not ("recorder" in names and may_use_rosbag2):
            return self.nodes(names, configuration)
        rest = self.nodes([name for name in names if name != "recorder"], configuration)
        return [*self.nodes(["recorder"], configuration), self.after_nodes(["recorder"], rest)]

    def nodes(
        self,
        names: Iterable[str],
        configuration: Configuration,
        *,
        on_exit: OnExit | None = None,
        **parameters: Any,
    ) -> list[Any]:
        """Start the nodes, each with the `parameters` on top of its settings.

        Their processes are respawned, unless there is an `on_exit`.
        """
        processes = defaultdict(list)
        for name in names:
            is_alone = "separate_processes" in self.switches
            processes[name if is_alone else NODES[name].process].append(name)
        return [
            self.ros_program(
                process if len(members) > 1 else members[0],
                executable("wheelbeat", "nodes"),
                arguments=members,
                parameters=[self._parameter_file(members, configuration, parameters)],
                remappings=lineup.remappings(members, self.sensor_topics),
                respawn=on_exit is None,
                respawn_delay=RESPAWN_DELAY_S,
                on_exit=on_exit or self._fail_if_refused,
            )
            for process, members in processes.items()
        ]

    def ros_program(self, name: str, path: str, **options: Any) -> Any:
        """Start a ROS program in our namespace. `options` go to launch_ros's `Node`."""
        process = Node(
            executable=path,
            exec_name=name,
            namespace=self.namespace,
            ros_arguments=["--log-level", self.values["log_level"]],
            **{"env": self.environment, "output": "screen", **options},
        )
        self._processes.append(process)
        return process

    def program(self, name: str, command: Sequence[str], **options: Any) -> Any:
        """Start any other program. `options` go to launch's `ExecuteProcess`."""
        process = ExecuteProcess(name=name, cmd=command, **{"env": self.environment, **options})
        self._processes.append(process)
        return process

    def after_nodes(self, names: Sequence[str], actions: list[Any]) -> Any:
        """Run the actions once the named nodes are at work."""
        return self.ros_program(
            "wait_for_nodes",
            executable("wheelbeat", "wait_for_nodes"),
            arguments=[*names, "--timeout", str(STARTING_S)],
            on_exit=lambda event, context: [] if self._has_ended(context) else actions,
        )

    def stop_after(self, delay_s: float) -> OnExit:
        """An `on_exit` for the source of the data: let the graph catch up, and then stop it."""

        def on_exit(event: Any, context: Any) -> list[Any]:
            if self._has_ended(context):
                return []
            if event.returncode > 0:
                return self._fail(event)
            return [TimerAction(period=delay_s, actions=[self._stop()])]

        return on_exit

    def _fail_if_refused(self, event: Any, context: Any) -> list[Any]:
        is_starting = time.monotonic() < self._began_s + STARTING_S
        is_refused = event.returncode == BAD_INPUT and is_starting
        return self._fail(event) if is_refused and not self._has_ended(context) else []

    def _fail(self, event: Any) -> list[Any]:
        cause = f"the process {event.process_name} has failed, for the reason that it gave above"
        return [report_failure(cause), self._stop()]

    def _stop(self) -> Any:
        self._is_stopping = True
        return EmitEvent(event=ShutdownProcess(process_matcher=self._processes.__contains__))

    def _has_ended(self, context: Any) -> bool:
        return self._is_stopping or bool(context.is_shutdown)

    def _parameter_file(
        self, names: Sequence[str], configuration: Configuration, shared: Mapping[str, Any]
    ) -> str:
        """As JSON, which quotes all text. launch_ros doesn't, and ROS then reads 08 as 8.0."""
        sections = {}
        for name in names:
            changes = {"changes_file": str(self.scratch / f"{name}-changes.json")}
            values = {**configuration.parameters(name), **shared, **changes}
            sections[f"{self.namespace.rstrip('/')}/{name}"] = {"ros__parameters": values}
        path = self.scratch / f"{names[0]}.yaml"
        path.write_text(json.dumps(sections, ensure_ascii=False), "utf-8")
        return str(path)


def report_failure(cause: str) -> Any:
    """Log why Wheelbeat can't run. The action makes a launch that holds nothing else fail."""
    get_logger("wheelbeat").error(f"Wheelbeat can't run: {cause}")

    def fail_if_idle(event: Any, context: Any) -> None:
        if event.reason == "idle":  # an exception is the only way to launch's exit status
            raise UserError(cause)

    return RegisterEventHandler(OnShutdown(on_shutdown=fail_if_idle))


def shipped(name: str) -> Path:
    """A file of launch/config, where it is installed."""
    return Path(get_package_share_path("ecg_bringup"), "config", name)


def executable(package: str, name: str) -> str:
    """The path of a package's executable."""
    return str(Path(get_package_prefix(package), "lib", package, name))


def apt_install(*packages: str) -> str:
    """The command that installs these ROS packages."""
    distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
    names = (f"ros-{distro}-{package.replace('_', '-')}" for package in packages)
    return f"sudo apt install {' '.join(names)}"
