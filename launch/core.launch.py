"""The processing nodes and the views, which the vehicle, the demo and a replay all share."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from ecg_bringup.arguments import argument, core_arguments, is_on
from ecg_bringup.ros_launch import (
    apt_install,
    configure,
    environment,
    full_namespace,
    options_for,
    scratch_folder,
    share,
)
from ecg_bringup.scope import scoped_description, warn_once
from ecg_common.topics import DEFAULT_NAMESPACE
from ecg_views.waveforms.plotjuggler import settings_environment
from wheelbeat import lineup
from wheelbeat.discovery import discovery_warnings

# Each view, and the node of ours that feeds it.
VIEWS = {"rviz": "markers", "plotjuggler": "waveforms", "dashboard": "dashboard"}


def generate_launch_description() -> Any:
    return scoped_description(core_arguments(), [OpaqueFunction(function=start_graph)])


def start_graph(context: Any) -> list[Any]:
    for warning in discovery_warnings(argument(context, "discovery")):
        warn_once(warning)
    replaying = bool(argument(context, "bag"))
    configuration = configure(context)
    wanted = lineup.core(configuration, replaying=replaying)
    wanted += [feed for view, feed in VIEWS.items() if is_on(context, view)]
    options = options_for(context, configuration, wanted)
    sim_time = replaying or bool(configuration.parameters("markers").get("use_sim_time"))
    return [
        Node(package="ecg_processing", executable="heart", **options("heart")),
        Node(package="ecg_processing", executable="ventilation", **options("ventilation")),
        Node(package="drowsiness_monitor", executable="context", **options("context")),
        Node(package="drowsiness_monitor", executable="monitor", **options("monitor")),
        Node(package="ecg_views", executable="status", **options("status")),
        # Not in a replay; the uplink also needs an mqtt_host.
        Node(package="drowsiness_monitor", executable="sound", **options("sound")),
        Node(package="drowsiness_monitor", executable="uplink", **options("uplink")),
        # With record, dashboard, rviz and plotjuggler.
        Node(package="ecg_recording", executable="recorder", **options("recorder")),
        Node(package="ecg_views", executable="dashboard", **options("dashboard")),
        Node(package="ecg_views", executable="markers", **options("markers")),
        Node(package="ecg_views", executable="waveforms", **options("waveforms")),
        *([rviz(context, sim_time)] if is_on(context, "rviz") else []),
        *([plotjuggler(context)] if is_on(context, "plotjuggler") else []),
    ]


def rviz(context: Any, sim_time: bool) -> Any:
    if not (program := find_viewer("rviz2")):
        return missing_viewer("rviz2", "rviz2")
    return Node(
        executable=program,
        namespace=argument(context, "namespace"),
        arguments=["-d", str(share("config", "wheelbeat.rviz"))],
        parameters=[{"use_sim_time": sim_time}],
        additional_env=environment(context),
    )


def plotjuggler(context: Any) -> Any:
    if not (program := find_viewer("plotjuggler")):
        return missing_viewer("plotjuggler", "plotjuggler-ros")
    # A layout knows only absolute names, so it is copied with the namespace in use.
    prefix = full_namespace(context).rstrip("/") + "/"
    shipped = share("config", "plotjuggler.xml")
    layout = scratch_folder() / shipped.name
    layout.write_text(shipped.read_text("utf-8").replace(f"/{DEFAULT_NAMESPACE}/", prefix), "utf-8")
    # Not as a Node: some builds refuse --ros-args. The layout may ask for up to --buffer_size.
    return ExecuteProcess(
        cmd=[program, "--nosplash", "--buffer_size", "600", "--layout", str(layout)],
        additional_env=environment(context) | settings_environment(layout, scratch_folder()),
    )


def find_viewer(name: str) -> str | None:
    """In its ROS package, or else on the PATH."""
    packaged = None
    with suppress(PackageNotFoundError):
        packaged = shutil.which(Path(get_package_prefix(name), "lib", name, name))
    return str(packaged) if packaged else shutil.which(name)


def missing_viewer(name: str, apt_name: str) -> Any:
    """It is no reason to go without the monitor."""
    return LogInfo(msg=f"{name} isn't installed, so it stays closed: `{apt_install(apt_name)}`.")
