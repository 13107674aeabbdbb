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

    @property
    def package(self) -> str:
        return self.node_path.partition(".")[0]

    @property
    def node_type(self) -> Any:
        return pkgutil.resolve_name(self.node_path)

    @property
    def settings_type(self) -> type[Settings]:
        found: type[Settings] = pkgutil.resolve_name(self.settings_path)
        return found


def _kind(package: str, executable: str) -> NodeKind:
    """A node is a subpackage named after its executable, with a `node` and a `settings` module."""
    home, title = f"{package}.{executable}", executable.title()
    return NodeKind(executable, f"{home}.node:{title}Node", f"{home}.settings:{title}Settings")


SECOND_BOARD = "impedance_board"
NODES = {
    "board": _kind("ecg_driver", "board"),
    SECOND_BOARD: _kind("ecg_driver", "board"),
    "gnss": _kind("ecg_driver", "gnss"),
    "heart": _kind("ecg_processing", "heart"),
    "ventilation": _kind("ecg_processing", "ventilation"),
    "context": _kind("drowsiness_monitor", "context"),
    "monitor": _kind("drowsiness_monitor", "monitor"),
    "sound": _kind("drowsiness_monitor", "sound"),
    "uplink": _kind("drowsiness_monitor", "uplink"),
    "recorder": _kind("ecg_tools", "recorder"),
    "status": _kind("ecg_tools", "status"),
    "dashboard": _kind("ecg_tools", "dashboard"),
    "markers": _kind("ecg_tools", "markers"),
    "waveforms": _kind("ecg_tools", "waveforms"),
    "simulator": _kind("ecg_tools", "simulator"),
}
# The nodes that compute results, in the order in which data flows through them.
STAGES = ("heart", "ventilation", "context", "monitor")
