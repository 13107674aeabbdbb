"""The executables. Each only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def board() -> None:
    """Run the node that reads a sensor board."""
    run_node("ecg_driver.board.node:BoardNode")


def gnss() -> None:
    """Run the node that reads a GNSS receiver."""
    run_node("ecg_driver.gnss.node:GnssNode")


def can() -> None:
    """Run the node that reads the car's CAN bus."""
    run_node("ecg_driver.can.node:CanNode")
