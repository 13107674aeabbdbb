"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def context() -> None:
    run_node("drowsiness_monitor.context.node:ContextNode")


def monitor() -> None:
    run_node("drowsiness_monitor.monitor.node:MonitorNode")


def sound() -> None:
    run_node("drowsiness_monitor.sound.node:SoundNode")


def uplink() -> None:
    run_node("drowsiness_monitor.uplink.node:UplinkNode")
