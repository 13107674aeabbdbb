"""Starting rclpy, spinning nodes, and closing them in order."""

import gc
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ecg_common.ros.node import WheelbeatNode


@contextmanager
def ros_session(arguments: Sequence[str] = ()) -> Iterator[list[WheelbeatNode[Any]]]:
    """A running rclpy. The nodes put in the list are closed at the end, in their order."""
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
            for node in reversed(nodes):
                closing.callback(node.close)


def spin(nodes: Sequence[WheelbeatNode[Any]], until: Callable[[], bool]) -> None:
    """Start the nodes, and serve them on this thread."""
    executor = SingleThreadedExecutor(context=nodes[0].context)
    for node in nodes:
        node.stop_poll_timer()
        executor.add_node(node)
        node.start()
    gc.freeze()  # collections, and the one at exit, needn't walk the libraries again
    # A timer for each node would cost two turns of the executor a poll. Here they share one.
    period_s = min(node.poll_period_s for node in nodes)
    rounds, due_s, wait_s = 0, time.monotonic(), 0.0
    while not (until() or any(node.finished for node in nodes)):
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + period_s
            for node in nodes:
                if rounds % round(node.poll_period_s / period_s) == 0:
                    node.poll()
            rounds += 1
            wait_s = max(due_s - time.monotonic(), 0.0)
        # Given another timeout, rclpy starts again with the coroutines that are waiting, and
        # would never get past them. So the timeout stays the same until the next poll.
        executor.spin_once(timeout_sec=wait_s)
    for node in nodes:
        node.poll()  # what has arrived still reaches the results and the bag
