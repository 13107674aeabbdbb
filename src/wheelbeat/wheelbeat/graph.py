"""Every node of the graph, declared once.

The launch files, `wheelbeat run`, parameter files and the reference page all follow this table. A
node's code is imported only when it is asked for, so that reading the table needs no ROS.
"""

import pkgutil
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ecg_common.settings import Settings


class Role(Enum):
    """What a node does in the graph."""

    DRIVER = auto()  # reads a device, and publishes inputs
    PLAYER = auto()  # stands in for the car, in a demo or a replay
    STAGE = auto()  # computes results
    LISTENER = auto()  # records, shows or sends results; if it fails, the others go on


@dataclass(frozen=True)
class NodeKind:
    """Where a node's code is, and when and in which process it runs."""

    executable: str  # as `ros2 run` names it
    node_path: str
    settings_path: str
    role: Role
    # In a launch, nodes with the same name here share a process. Each more costs about 80 MB.
    process: str = "graph"
    needs: tuple[str, ...] = ()  # it runs only if one of these settings has a value
    switch: str = ""  # it runs only if this launch argument is true
    in_replay: bool = True  # false for a listener that acts on the outside world

    @property
    def package(self) -> str:
        """The ROS package that holds its code and its executable."""
        return self.node_path.partition(".")[0]

    @property
    def node_type(self) -> Any:
        """Its class. This imports ROS."""
        return pkgutil.resolve_name(self.node_path)

    @property
    def settings_type(self) -> type[Settings]:
        """The class of its settings."""
        found: type[Settings] = pkgutil.resolve_name(self.settings_path)
        return found


# Further boards have the first one's settings, but take them only under their own names.
IMPEDANCE_BOARD, REFERENCE_BOARD = FURTHER_BOARDS = ("impedance_board", "reference_board")
_BOARD = NodeKind(
    "board",
    "ecg_driver.board.node:BoardNode",
    "ecg_driver.board.settings:BoardSettings",
    Role.DRIVER,
    needs=("port",),
)
# Drivers, stages and listeners stand in the order in which data flows through them.
NODES = {
    "board": _BOARD,
    IMPEDANCE_BOARD: _BOARD,
    REFERENCE_BOARD: _BOARD,
    "gnss": NodeKind(
        "gnss",
        "ecg_driver.gnss.node:GnssNode",
        "ecg_driver.gnss.settings:GnssSettings",
        Role.DRIVER,
        needs=("gnss_port",),
    ),
    "can": NodeKind(
        "can",
        "ecg_driver.can.node:CanNode",
        "ecg_driver.can.settings:CanSettings",
        Role.DRIVER,
        needs=("can", "can_topic"),
    ),
    # In a process of its own, so that trouble with a camera or its libraries disturbs nothing else.
    "face": NodeKind(
        "face",
        "face_camera.node:FaceNode",
        "face_camera.settings:FaceSettings",
        Role.DRIVER,
        process="face",
        needs=("camera", "camera_topic"),
    ),
    "heart": NodeKind(
        "heart",
        "ecg_processing.heart.node:HeartNode",
        "ecg_processing.heart.settings:HeartSettings",
        Role.STAGE,
    ),
    "ventilation": NodeKind(
        "ventilation",
        "ecg_processing.ventilation.node:VentilationNode",
        "ecg_processing.ventilation.settings:VentilationSettings",
        Role.STAGE,
    ),
    "context": NodeKind(
        "context",
        "drowsiness_monitor.context.node:ContextNode",
        "drowsiness_monitor.context.settings:ContextSettings",
        Role.STAGE,
    ),
    "eyes": NodeKind(
        "eyes",
        "drowsiness_monitor.eyes.node:EyesNode",
        "drowsiness_monitor.eyes.settings:EyesSettings",
        Role.STAGE,
    ),
    "monitor": NodeKind(
        "monitor",
        "drowsiness_monitor.monitor.node:MonitorNode",
        "drowsiness_monitor.monitor.settings:MonitorSettings",
        Role.STAGE,
    ),
    # It runs even while the sound is off, which can be switched on during the drive.
    "sound": NodeKind(
        "sound",
        "drowsiness_monitor.sound.node:SoundNode",
        "drowsiness_monitor.sound.settings:SoundSettings",
        Role.LISTENER,
        in_replay=False,
    ),
    "uplink": NodeKind(
        "uplink",
        "drowsiness_monitor.uplink.node:UplinkNode",
        "drowsiness_monitor.uplink.settings:UplinkSettings",
        Role.LISTENER,
        needs=("mqtt_host",),
        in_replay=False,
    ),
    "recorder": NodeKind(
        "recorder",
        "ecg_recording.recorder.node:RecorderNode",
        "ecg_recording.recorder.settings:RecorderSettings",
        Role.LISTENER,
        needs=("record",),
    ),
    "replay": NodeKind(
        "replay",
        "ecg_recording.replay.node:ReplayNode",
        "ecg_recording.replay.settings:ReplaySettings",
        Role.PLAYER,
        process="replay",
    ),
    "status": NodeKind(
        "status",
        "ecg_views.status.node:StatusNode",
        "ecg_views.status.settings:StatusSettings",
        Role.LISTENER,
    ),
    "dashboard": NodeKind(
        "dashboard",
        "ecg_views.dashboard.node:DashboardNode",
        "ecg_views.dashboard.settings:DashboardSettings",
        Role.LISTENER,
        switch="dashboard",
    ),
    "markers": NodeKind(
        "markers",
        "ecg_views.markers.node:MarkersNode",
        "ecg_views.markers.settings:MarkersSettings",
        Role.LISTENER,
        process="feeds",
        switch="rviz",
    ),
    "waveforms": NodeKind(
        "waveforms",
        "ecg_views.waveforms.node:WaveformsNode",
        "ecg_views.waveforms.settings:WaveformsSettings",
        Role.LISTENER,
        process="feeds",
        switch="plotjuggler",
    ),
    "simulator": NodeKind(
        "simulator",
        "ecg_simulator.playback.node:SimulatorNode",
        "ecg_simulator.playback.settings:SimulatorSettings",
        Role.PLAYER,
        process="simulator",
    ),
}


def nodes_in(*roles: Role) -> tuple[str, ...]:
    """The names of the nodes that have one of these roles."""
    return tuple(name for name, kind in NODES.items() if kind.role in roles)


STAGES = nodes_in(Role.STAGE)
