"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def dashboard() -> None:
    """Run the dashboard node."""
    run_node("ecg_views.dashboard.node:DashboardNode")


def markers() -> None:
    """Run the markers node."""
    run_node("ecg_views.markers.node:MarkersNode")


def status() -> None:
    """Run the status node."""
    run_node("ecg_views.status.node:StatusNode")


def waveforms() -> None:
    """Run the waveforms node."""
    run_node("ecg_views.waveforms.node:WaveformsNode")
