"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def simulator() -> None:
    """Run the simulator node."""
    run_node("ecg_simulator.playback.node:SimulatorNode")
