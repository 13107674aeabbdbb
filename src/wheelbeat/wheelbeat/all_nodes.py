"""Running the graph's nodes together in this process."""

import math
import os
import sys
import time
from collections.abc import Mapping, Sequence

from rclpy.parameter import Parameter

from ecg_common.process import Interrupt
from ecg_common.ros.runtime import ros_session, spin
from ecg_common.topics import DEFAULT_NAMESPACE
from wheelbeat import lineup
from wheelbeat.configuration import Configuration
from wheelbeat.discovery import DISCOVERY_RANGES, discovery_environment, discovery_warnings
from wheelbeat.graph import NODES


def run_together(
    names: Sequence[str],
    configuration: Configuration,
    interrupt: Interrupt,
    *,
    duration_s: float = math.inf,
    namespace: str = DEFAULT_NAMESPACE,
    discovery: str = DISCOVERY_RANGES[0],
    remappings: Mapping[str, str] | None = None,
) -> None:
    """Name the nodes in the order in which data flows, so that one round takes it all the way."""
    remappings = remappings or {}
    lineup.check_names(namespace, *remappings.values())
    recorder = configuration.values("recorder")
    if recorder.get("record_with", "auto") == "auto" and not recorder.get("record_extra"):
        configuration.set("record_with", "wheelbeat")
    parameters = {name: configuration.parameters(name) for name in names}
    rules = [word for rule in remappings.items() for word in ("-r", ":=".join(rule))]
    for warning in discovery_warnings(discovery):
        print(f"warning: {warning}", file=sys.stderr)
    os.environ.update(discovery_environment(discovery))

    with ros_session(["--ros-args", *rules]) as nodes:
        for name in names:
            overrides = [Parameter(key, value=value) for key, value in parameters[name].items()]
            node = NODES[name].node_type(name, namespace=namespace, parameter_overrides=overrides)
            nodes.append(node)
        end_s = time.monotonic() + duration_s
        spin(nodes, until=lambda: interrupt.seen or time.monotonic() >= end_s)
