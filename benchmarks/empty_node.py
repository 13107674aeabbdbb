"""The live baseline: one of our nodes' topics, on plain rclpy, with empty callbacks."""

import pkgutil
import sys
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import ExternalShutdownException

from ecg_common import topics
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import offered
from ecg_common.topics import Topic

DRIVER_OUTPUTS: dict[str, tuple[Topic[Any], ...]] = {
    "board": (topics.ECG_RAW, topics.IMPEDANCE_RAW),
    "gnss": (topics.FIX, topics.VEL),
}
STAGE_PACKAGES = {"heart": "ecg_processing", "ventilation": "ecg_processing"}
BEATS_HZ = 1.2  # as the simulated driver's


def main(name: str) -> None:
    inputs: tuple[Topic[Any], ...] = ()
    outputs = DRIVER_OUTPUTS.get(name, ())
    if not outputs:
        package = STAGE_PACKAGES.get(name, "drowsiness_monitor")
        stage = pkgutil.resolve_name(f"{package}.{name}.stage:{name.title()}Stage")
        inputs, outputs = stage.inputs, stage.outputs
    rclpy.init(args=[])
    node = rclpy.create_node(name, namespace=topics.DEFAULT_NAMESPACE)
    for topic in inputs:
        node.create_subscription(message_class(topic.message_type), topic.name, lambda _: None, 100)
    for topic in outputs:
        kind = message_class(topic.message_type)
        outlet = node.create_publisher(kind, topic.name, offered(topic))
        if rate_hz := BEATS_HZ if topic is topics.BEATS else topic.rate_hz:
            node.create_timer(1 / rate_hz, partial(outlet.publish, kind()))
    health = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
    node.create_timer(1.0, partial(health.publish, DiagnosticArray()))
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main(sys.argv[1])
