"""Starting rclpy, spinning nodes, and closing them in order."""

import gc
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ecg_common.ros.node import WheelbeatNode

# Judged: how long a service call may wait. Each turn of the executor costs about a millisecond.
SERVICE_PERIOD_S = 0.1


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
                closing.callback(_survives, node, node.close)


def spin(nodes: Sequence[WheelbeatNode[Any]], until: Callable[[], bool]) -> None:
    """Start the nodes, and serve them on this thread. An optional one that fails is left out."""
    executor = SingleThreadedExecutor(context=nodes[0].context)
    for node in nodes:
        node.stop_poll_timer()
        executor.add_node(node)
    running = [node for node in nodes if _survives(node, node.start)]
    gc.freeze()  # collections, and the one at exit, needn't walk the libraries again
    # A timer for each node would cost two turns of the executor a poll. Here they share one loop.
    period_s = min(node.poll_period_s for node in nodes)
    is_simulated = any(node.get_clock().ros_time_is_active for node in nodes)
    rounds, serve_at_s = 0, 0.0
    while not (until() or any(node.finished for node in nodes)):
        due_s = time.monotonic() + period_s
        for node in tuple(running):
            is_due = rounds % round(node.poll_period_s / period_s) == 0
            if is_due and not _survives(node, node.poll):
                running.remove(node)
        if is_simulated or due_s >= serve_at_s:
            serve_at_s = due_s + SERVICE_PERIOD_S
            _serve(executor, due_s)
        else:
            time.sleep(max(due_s - time.monotonic(), 0.0))
        rounds += 1
    for node in running:
        _survives(node, node.poll)  # what has arrived still reaches the results and the bag


def _serve(executor: Any, until_s: float) -> None:
    """Answer services, and follow /clock, until the next poll."""
    # Given another timeout, rclpy starts again with the coroutines that are waiting, and would
    # never get past them. So the timeout stays the same.
    wait_s = max(until_s - time.monotonic(), 0.0)
    executor.spin_once(timeout_sec=wait_s)
    while time.monotonic() < until_s:
        executor.spin_once(timeout_sec=wait_s)


def _survives(node: WheelbeatNode[Any], step: Callable[[], None]) -> bool:
    """Take a step of a node. If it fails, only an optional node's failure is survived."""
    try:
        step()
    except Exception:
        if not node.optional:
            raise
        node.get_logger().error(f"going on without {node.get_name()}:\n{traceback.format_exc()}")
        return False
    return True
