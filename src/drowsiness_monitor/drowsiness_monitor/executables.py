"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def context() -> None:
    """Run the driving context node."""
    run_node("drowsiness_monitor.context.node:ContextNode")


def eyes() -> None:
    """Run the node that measures blinks and closures."""
    run_node("drowsiness_monitor.eyes.node:EyesNode")


def monitor() -> None:
    """Run the drowsiness monitor."""
    run_node("drowsiness_monitor.monitor.node:MonitorNode")


def sound() -> None:
    """Run the node that plays alerts."""
    run_node("drowsiness_monitor.sound.node:SoundNode")


def uplink() -> None:
    """Run the MQTT uplink."""
    run_node("drowsiness_monitor.uplink.node:UplinkNode")
