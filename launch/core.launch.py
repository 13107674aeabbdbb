"""The processing nodes and the views, which the vehicle, the demo and a replay all share."""

from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from ecg_common.topics import DEFAULT_NAMESPACE
from wheelbeat import lineup
from wheelbeat.ros_launch import (
    SENSORS,
    argument,
    configure,
    environment,
    graph_node,
    is_on,
    scratch_folder,
    share,
    shortcut,
    switch,
)

# Each view, and the node of ours that feeds it.
VIEWS = {"rviz": "markers", "plotjuggler": "waveforms", "dashboard": "dashboard"}


def generate_launch_description() -> Any:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "namespace", default_value=DEFAULT_NAMESPACE, description="Of every node and topic."
            ),
            DeclareLaunchArgument(
                "params_file",
                default_value="",
                description="Settings to change, in the form of config/wheelbeat.yaml.",
            ),
            DeclareLaunchArgument(
                "discovery",
                default_value=lineup.DISCOVERY_RANGES[0],
                choices=lineup.DISCOVERY_RANGES,
                description="Who may see the topics. Heart data is personal.",
            ),
            *(
                DeclareLaunchArgument(
                    f"{name}_topic", default_value=name, description=f"The car's own `{name}`."
                )
                for name in SENSORS
            ),
            *(shortcut(name) for name in ("record", "record_extra", "dashboard_port")),
            switch("rviz", "Show the track in rviz2."),
            switch("plotjuggler", "Plot the signals in PlotJuggler."),
            switch("dashboard", "Serve the page for the passenger seat."),
            OpaqueFunction(function=start_graph),
        ]
    )


def start_graph(context: Any) -> list[Any]:
    replaying = bool(argument(context, "bag"))
    configuration = configure(context)
    mode = {"use_sim_time": True, "replaying": True} if replaying else {}
    names = lineup.core(configuration, replaying=replaying)
    names += [feed for view, feed in VIEWS.items() if is_on(context, view)]
    return [
        *(graph_node(context, name, configuration.values(name) | mode) for name in names),
        *([rviz(context, replaying)] if is_on(context, "rviz") else []),
        *([plotjuggler(context)] if is_on(context, "plotjuggler") else []),
    ]


def rviz(context: Any, replaying: bool) -> Any:
    return viewer(
        context,
        "rviz2",
        ["-d", str(share("config", "wheelbeat.rviz"))],
        namespace=argument(context, "namespace"),
        parameters=[{"use_sim_time": replaying}],
    )


def plotjuggler(context: Any) -> Any:
    # A layout knows only absolute names, so it is copied with the namespace in use.
    prefix = f"/{argument(context, 'namespace').strip('/')}/".replace("//", "/")
    shipped = share("config", "plotjuggler.xml")
    layout = scratch_folder() / shipped.name
    layout.write_text(shipped.read_text("utf-8").replace(f"/{DEFAULT_NAMESPACE}/", prefix), "utf-8")
    return viewer(
        context, "plotjuggler", ["--nosplash", "--buffer_size", "30", "--layout", str(layout)]
    )


def viewer(context: Any, name: str, arguments: list[str], **options: Any) -> Any:
    """A missing viewer is no reason to go without the monitor."""
    try:
        get_package_prefix(name)
    except PackageNotFoundError:
        return LogInfo(
            msg=f"{name} isn't installed, so it stays closed: `rosdep install` brings it."
        )
    return Node(
        package=name,
        executable=name,
        arguments=arguments,
        additional_env=environment(context),
        **options,
    )
