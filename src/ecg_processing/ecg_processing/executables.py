"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def heart() -> None:
    """Run the heart node."""
    run_node("ecg_processing.heart.node:HeartNode")


def ventilation() -> None:
    """Run the ventilation node."""
    run_node("ecg_processing.ventilation.node:VentilationNode")
