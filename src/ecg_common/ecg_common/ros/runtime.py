"""Starting rclpy, spinning nodes, and closing them in order."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ecg_common.ros.node import WheelbeatNode

POLL_S = 0.2  # the longest that an idle process takes to notice Ctrl-C


@contextmanager
def ros_session(arguments: Sequence[str] = ()) -> Iterator[list[WheelbeatNode[Any]]]:
    """A running rclpy. The nodes put in the list are closed at the end, the last one first."""
    # rclpy's own handlers would shut it down under nodes that still have things to save.
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    nodes: list[WheelbeatNode[Any]] = []
    with ExitStack() as closing:
        closing.callback(rclpy.try_shutdown)
        try:
            yield nodes
        finally:
            for node in nodes:
                closing.callback(node.destroy_node)
            for node in nodes:
                closing.callback(node.close)


def spin(nodes: Sequence[WheelbeatNode[Any]], until: Callable[[], bool]) -> None:
    """Start the nodes, and serve them on this thread."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
        node.start()
    while not (until() or any(node.finished for node in nodes)):
        executor.spin_once(timeout_sec=POLL_S)
