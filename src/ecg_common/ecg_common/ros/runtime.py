"""Starting rclpy, spinning nodes, and closing them in order."""

import gc
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ecg_common.ros.convert import message_class
from ecg_common.ros.handover import channel_of
from ecg_common.ros.node import WheelbeatNode

# All judged. Each turn of the executor costs about a millisecond, and services are seldom called.
SERVICE_PERIOD_S = 0.3  # the longest that a first call waits
ATTENTIVE_S = 2.0  # after any call or tick of /clock, nothing waits for this long
MIN_WAIT_S = 0.01  # so that a turn which ends early shows that there was work
NEWS_WAIT_S = 0.05  # the longest wait for a hand-over: a little more than a block of ECG lasts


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
    quickest = min(nodes, key=lambda node: node.poll_period_s)
    period_s, news = quickest.poll_period_s, _news_for(quickest)
    poll_at_s = dict.fromkeys(running, 0.0)
    serve_at_s, attentive_until_s = 0.0, time.monotonic() + ATTENTIVE_S
    while not (until() or any(node.finished for node in nodes)):
        now_s = time.monotonic()
        for node, at_s in tuple(poll_at_s.items()):
            if node is quickest or now_s + period_s / 2 >= at_s:
                poll_at_s[node] = now_s + node.poll_period_s
                if not _survives(node, node.poll):
                    del poll_at_s[node]
        if now_s >= serve_at_s or now_s < attentive_until_s:
            serve_at_s = now_s + SERVICE_PERIOD_S
            if _serve(executor, now_s + period_s):
                attentive_until_s = now_s + ATTENTIVE_S
        if now_s >= attentive_until_s:
            _wait(quickest.rest_until_s, news, now_s + period_s)
    for node in poll_at_s:
        _survives(node, node.poll)  # what has arrived still reaches the results and the bag


def _news_for(node: WheelbeatNode[Any]) -> threading.Event | None:
    """What to wait for in place of polling, if this process publishes what wakes the node."""
    if not (topic := node.woken_by):
        return None
    channel = channel_of(node, message_class(topic.message_type), topic.name)
    return channel.has_news if channel.backlogs else None


def _wait(rest_until_s: float, news: threading.Event | None, until_s: float) -> None:
    """Let the quickest node rest. Then wait for its news, or else until its next poll."""
    if (rest_s := rest_until_s - time.monotonic()) > 0:
        time.sleep(rest_s)
        if news:
            news.clear()
    if news:
        news.wait(NEWS_WAIT_S)
        news.clear()
    else:
        time.sleep(max(until_s - time.monotonic(), 0.0))


def _serve(executor: Any, until_s: float) -> bool:
    """Answer services, and follow /clock, until the next poll. Returns whether there was work."""
    # Given another timeout, rclpy starts again with the coroutines that are waiting, and would
    # never get past them. So the timeout stays the same.
    wait_s = max(until_s - time.monotonic(), MIN_WAIT_S)
    has_worked = False
    while True:
        began_s = time.monotonic()
        executor.spin_once(timeout_sec=wait_s)
        has_worked |= time.monotonic() < began_s + wait_s
        if time.monotonic() >= until_s:
            return has_worked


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
