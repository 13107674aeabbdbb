"""The launch arguments that several of the files take."""

from typing import Any

from launch.actions import DeclareLaunchArgument

from ecg_common.topics import DEFAULT_NAMESPACE, SENSOR_NAMES
from wheelbeat.discovery import DISCOVERY_RANGES
from wheelbeat.graph import NODES

# The launch arguments that are short for a setting. Left empty, they yield to the parameter file.
SHORTCUTS = {
    "port": "board.port",
    "protocol": "board.protocol",
    "impedance_port": "impedance_board.port",
    "gnss_port": "gnss.gnss_port",
    "driver_id": "monitor.driver_id",
    "slept": "monitor.slept",
    "sensitivity": "monitor.sensitivity",
    "record": "recorder.record",
    "record_extra": "recorder.record_extra",
    "dashboard_port": "dashboard.dashboard_port",
    "recording": "simulator.recording",
}
BOOLEANS = ["true", "false", "True", "False"]
LOG_LEVELS = ["debug", "info", "warn", "error", "fatal"]


def core_arguments() -> list[Any]:
    """Those that every launch file takes."""
    return [
        DeclareLaunchArgument(
            "namespace", default_value=DEFAULT_NAMESPACE, description="Of every node and topic."
        ),
        DeclareLaunchArgument(
            "params_file",
            default_value="",
            description="A ROS 2 parameter file; config/wheelbeat.yaml lists every setting.",
        ),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            choices=["", *BOOLEANS],
            description="Follow /clock; if empty, as params_file says. A replay always does.",
        ),
        DeclareLaunchArgument(
            "log_level",
            default_value="info",
            choices=[*LOG_LEVELS, *map(str.upper, LOG_LEVELS)],
            description="The least severity that the nodes log.",
        ),
        DeclareLaunchArgument(
            "discovery",
            default_value=DISCOVERY_RANGES[0],
            choices=DISCOVERY_RANGES,
            description="Who may see the topics. Heart data is personal.",
        ),
        *(
            DeclareLaunchArgument(
                f"{name}_topic", default_value=name, description=f"The car's own `{name}`."
            )
            for name in SENSOR_NAMES
        ),
        *map(shortcut, ("slept", "sensitivity", "record", "record_extra", "dashboard_port")),
        switch("rviz", "Show the track in rviz2."),
        switch("plotjuggler", "Plot the signals in PlotJuggler."),
        switch("dashboard", "Serve the page for the passenger seat."),
    ]


def vehicle_arguments() -> list[Any]:
    own = ("port", "protocol", "impedance_port", "gnss_port", "driver_id")
    return [*map(shortcut, own), *core_arguments()]


def shortcut(name: str) -> Any:
    """Declare one of the `SHORTCUTS`, with its setting's description."""
    node, setting = SHORTCUTS[name].split(".")
    description = NODES[node].settings_type.specs()[setting].description
    return DeclareLaunchArgument(name, default_value="", description=description)


def switch(name: str, description: str) -> Any:
    return DeclareLaunchArgument(
        name, default_value="false", choices=BOOLEANS, description=description
    )


def argument(context: Any, name: str) -> str:
    return str(context.launch_configurations.get(name, ""))


def is_on(context: Any, name: str) -> bool:
    return argument(context, name).lower() == "true"
