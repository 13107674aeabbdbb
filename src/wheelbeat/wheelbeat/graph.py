"""Every node of the graph, by name. Their code is imported only when it is asked for."""

import pkgutil
from dataclasses import dataclass
from typing import Any

from ecg_common.settings import Settings


@dataclass(frozen=True)
class NodeKind:
    executable: str
    node_path: str
    settings_path: str
    package: str = ""  # the ROS package of its executable; by default the one that holds its code

    def __post_init__(self) -> None:
        object.__setattr__(self, "package", self.package or self.node_path.partition(".")[0])

    @property
    def node_type(self) -> Any:
        return pkgutil.resolve_name(self.node_path)

    @property
    def settings_type(self) -> type[Settings]:
        found: type[Settings] = pkgutil.resolve_name(self.settings_path)
        return found


SECOND_BOARD = "impedance_board"
_BOARD = NodeKind(
    "board",
    "ecg_driver.board.node:BoardNode",
    "ecg_driver.board.settings:BoardSettings",
    "ecg_driver",
)
NODES = {
    "board": _BOARD,
    SECOND_BOARD: _BOARD,
    "gnss": NodeKind(
        "gnss",
        "ecg_driver.gnss.node:GnssNode",
        "ecg_driver.gnss.settings:GnssSettings",
        "ecg_driver",
    ),
    "heart": NodeKind(
        "heart",
        "ecg_processing.heart.node:HeartNode",
        "ecg_processing.heart.settings:HeartSettings",
        "ecg_processing",
    ),
    "ventilation": NodeKind(
        "ventilation",
        "ecg_processing.ventilation.node:VentilationNode",
        "ecg_processing.ventilation.settings:VentilationSettings",
        "ecg_processing",
    ),
    "context": NodeKind(
        "context",
        "drowsiness_monitor.context.node:ContextNode",
        "drowsiness_monitor.context.settings:ContextSettings",
        "drowsiness_monitor",
    ),
    "monitor": NodeKind(
        "monitor",
        "drowsiness_monitor.monitor.node:MonitorNode",
        "drowsiness_monitor.monitor.settings:MonitorSettings",
        "drowsiness_monitor",
    ),
    "sound": NodeKind(
        "sound",
        "drowsiness_monitor.sound.node:SoundNode",
        "drowsiness_monitor.sound.settings:SoundSettings",
        "drowsiness_monitor",
    ),
    "uplink": NodeKind(
        "uplink",
        "drowsiness_monitor.uplink.node:UplinkNode",
        "drowsiness_monitor.uplink.settings:UplinkSettings",
        "drowsiness_monitor",
    ),
    "recorder": NodeKind(
        "recorder",
        "ecg_recording.recorder.node:RecorderNode",
        "ecg_recording.recorder.settings:RecorderSettings",
        "ecg_recording",
    ),
    "replay": NodeKind(
        "replay",
        "ecg_recording.replay.node:ReplayNode",
        "ecg_recording.replay.settings:ReplaySettings",
        "ecg_recording",
    ),
    "status": NodeKind(
        "status",
        "ecg_views.status.node:StatusNode",
        "ecg_views.status.settings:StatusSettings",
        "ecg_views",
    ),
    "dashboard": NodeKind(
        "dashboard",
        "ecg_views.dashboard.node:DashboardNode",
        "ecg_views.dashboard.settings:DashboardSettings",
        "ecg_views",
    ),
    "markers": NodeKind(
        "markers",
        "ecg_views.markers.node:MarkersNode",
        "ecg_views.markers.settings:MarkersSettings",
        "ecg_views",
    ),
    "waveforms": NodeKind(
        "waveforms",
        "ecg_views.waveforms.node:WaveformsNode",
        "ecg_views.waveforms.settings:WaveformsSettings",
        "ecg_views",
    ),
    "simulator": NodeKind(
        "simulator",
        "ecg_simulator.playback.node:SimulatorNode",
        "ecg_simulator.playback.settings:SimulatorSettings",
        "ecg_simulator",
    ),
}
# The nodes that compute results, in the order in which data flows through them.
STAGES = ("heart", "ventilation", "context", "monitor")
