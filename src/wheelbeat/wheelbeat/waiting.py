"""The executable `wait_for_nodes`, which ends once the named nodes are at work.

A launch file starts what must come after them when this process ends.
"""

import argparse
import sys
import time
from typing import Any

from ecg_common.process import Interrupt, use_one_thread

RECORDER = "recorder"
POLL_S = 0.1


def main() -> None:
    """Wait for the nodes that the command line names, or for its timeout."""
    interrupt = Interrupt()
    use_one_thread()
    import rclpy
    from rclpy.utilities import remove_ros_args

    from ecg_common.ros.runtime import ros_session

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", metavar="NODE")
    parser.add_argument("--timeout", type=float, default=60.0, metavar="S")
    arguments = parser.parse_args(remove_ros_args()[1:])
    with ros_session(sys.argv):
        node = rclpy.create_node("wait_for_nodes", start_parameter_services=False)
        absent = _wait(node, set(arguments.names), arguments.timeout, interrupt)
        if absent and not interrupt.seen:
            node.get_logger().warning(f"going on without {', '.join(sorted(absent))}")
        node.destroy_node()


def _wait(node: Any, absent: set[str], timeout_s: float, interrupt: Interrupt) -> set[str]:
    """The nodes that are still absent at the end."""
    from diagnostic_msgs.msg import DiagnosticArray
    from ecg_msgs.msg import RecorderState

    from ecg_common.ros.delivery import Inbox
    from ecg_common.topics import DIAGNOSTICS, RECORDER_STATE

    reports = Inbox(node, DiagnosticArray, DIAGNOSTICS, backlog=False)
    states = Inbox(node, RecorderState, RECORDER_STATE.name, backlog=False)
    prefix = node.get_namespace().rstrip("/") + "/"
    deadline_s = time.monotonic() + timeout_s
    while absent and not interrupt.seen and time.monotonic() < deadline_s:
        time.sleep(POLL_S)
        # A node reports its health only once it has subscribed to its inputs.
        heard = {status.name for report, _ in reports.take() for status in report.status}
        absent -= {name for name in absent - {RECORDER} if prefix + name in heard}
        if any(state.recording or state.problem for state, _ in states.take()):
            absent.discard(RECORDER)
    return absent
