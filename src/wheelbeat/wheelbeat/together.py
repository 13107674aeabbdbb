"""Running several nodes in one process: for `wheelbeat run`, and as the executable `nodes`.

ROS is imported late, so that Ctrl-C is handled from the start.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from typing import Any

from ecg_common.errors import UserError
from ecg_common.output import unblocked_output
from ecg_common.process import BAD_INPUT, Interrupt, use_one_thread
from wheelbeat.graph import NODES, Role

IDLE_POLL_S = 0.2


def main() -> None:
    """Be the executable `nodes NAME... --ros-args ...`, which the launch files start."""
    interrupt = Interrupt()
    use_one_thread()
    names = list(takewhile(lambda word: word != "--ros-args", sys.argv[1:]))
    try:
        if not names or not NODES.keys() >= set(names):
            raise UserError(f"name the nodes to run, out of {', '.join(NODES)}")
        _serve(names, sys.argv, {}, until=lambda: interrupt.seen)
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)


def run_together(
    parameters: Mapping[str, Mapping[str, Any]],
    interrupt: Interrupt,
    *,
    namespace: str,
    discovery: str,
    remappings: Sequence[tuple[str, str]] = (),
    duration_s: float = math.inf,
) -> None:
    """Run the nodes that `parameters` names, until Ctrl-C or for `duration_s`."""
    from wheelbeat.discovery import confine, discovery_warnings

    rules = [("__ns", "/" + namespace.strip("/")), *remappings]
    words = [word for rule in rules for word in ("-r", ":=".join(rule))]
    for warning in discovery_warnings(discovery):
        print(f"warning: {warning}", file=sys.stderr)
    confine(os.environ, discovery)
    _serve(list(parameters), ["--ros-args", *words], parameters, lambda: interrupt.seen, duration_s)


def _serve(
    names: Sequence[str],
    ros_arguments: Sequence[str],
    parameters: Mapping[str, Mapping[str, Any]],
    until: Callable[[], bool],
    duration_s: float = math.inf,
) -> None:
    """The names are in the order in which data flows, so that one round takes it all the way."""
    from ecg_common.ros.runtime import ros_session, spin

    with unblocked_output(), ros_session(ros_arguments) as nodes:
        for name in names:
            if node := _make_node(name, parameters.get(name, {})):
                node.optional = NODES[name].role is Role.LISTENER
                nodes.append(node)
        end_s = time.monotonic() + duration_s
        if nodes:
            spin(nodes, until=lambda: until() or time.monotonic() >= end_s)
        while not (nodes or until()):  # a launch would start this process again and again
            time.sleep(IDLE_POLL_S)


def _make_node(name: str, parameters: Mapping[str, Any]) -> Any:
    """None for a listener that can't start, which is no reason to go without the monitor."""
    from rclpy.logging import get_logger
    from rclpy.parameter import Parameter

    overrides = [Parameter(key, value=value) for key, value in parameters.items()]
    try:
        return NODES[name].node_type(name, parameter_overrides=overrides)
    except Exception as error:
        if NODES[name].role is not Role.LISTENER:
            raise
        get_logger(name).error(f"going on without {name}, which can't start: {error}")
        return None
