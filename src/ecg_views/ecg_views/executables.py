"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def dashboard() -> None:
    run_node("ecg_views.dashboard.node:DashboardNode")


def markers() -> None:
    run_node("ecg_views.markers.node:MarkersNode")


def status() -> None:
    run_node("ecg_views.status.node:StatusNode")


def waveforms() -> None:
    run_node("ecg_views.waveforms.node:WaveformsNode")
