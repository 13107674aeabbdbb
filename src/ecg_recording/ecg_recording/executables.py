"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def recorder() -> None:
    """Run the recorder node."""
    run_node("ecg_recording.recorder.node:RecorderNode")


def replay() -> None:
    """Run the node that steers a replay."""
    run_node("ecg_recording.replay.node:ReplayNode")
