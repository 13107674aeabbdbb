"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def dashboard() -> None:
    run_node("ecg_tools.dashboard.node:DashboardNode")


def markers() -> None:
    run_node("ecg_tools.markers.node:MarkersNode")


def recorder() -> None:
    run_node("ecg_tools.recorder.node:RecorderNode")


def simulator() -> None:
    run_node("ecg_tools.simulator.node:SimulatorNode")


def status() -> None:
    run_node("ecg_tools.status.node:StatusNode")


def waveforms() -> None:
    run_node("ecg_tools.waveforms.node:WaveformsNode")
