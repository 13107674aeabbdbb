"""Whether anybody publishes the car's own GNSS and IMU topics."""

import os
import time
from collections.abc import Mapping
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from ecg_common import topics
from wheelbeat.discovery import discovery_environment
from wheelbeat.doctor.findings import Finding, Level

DISCOVERY_S = 4.0  # it sometimes takes three
_SENSORS: dict[str, topics.Topic[Any]] = {t.name: t for t in (topics.FIX, topics.VEL, topics.IMU)}
_WITHOUT = {
    "fix": "alerts have no position",
    "vel": "speed comes only from positions",
    "imu": "bumps go unseen",
}


def check_topics(names: Mapping[str, str], namespace: str, discovery: str) -> list[Finding]:
    """`names` has each sensor's topic. One that the user has chosen must be there."""
    os.environ.update(discovery_environment(discovery))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("doctor", namespace=namespace, start_parameter_services=False)
    try:
        full = {sensor: node.resolve_topic_name(name) for sensor, name in names.items()}
        deadline_s = time.monotonic() + DISCOVERY_S
        while not all(map(node.count_publishers, full.values())) and time.monotonic() < deadline_s:
            time.sleep(0.1)
        published = {
            name: {info.topic_type for info in node.get_publishers_info_by_topic(name)}
            for name, _ in node.get_topic_names_and_types()
        }
    finally:
        node.destroy_node()
        rclpy.shutdown()
    return [
        _judge(sensor, name, published, names[sensor] != sensor, discovery)
        for sensor, name in full.items()
    ]


def _judge(
    sensor: str, name: str, published: Mapping[str, set[str]], chosen: bool, discovery: str
) -> Finding:
    wanted = _SENSORS[sensor].message_type
    others = [other for other, types in published.items() if wanted in types]
    if name in others:
        return Finding(sensor, f"{name} is published")
    text = f"nobody publishes {name}, so {_WITHOUT[sensor]}"
    if published.get(name):
        text = f"{name} is a {min(published[name])}, not a {wanted}"
    cure = f"start its driver, and name its topic with {sensor}_topic:=NAME"
    if others:
        cure = "try " + " or ".join(f"{sensor}_topic:={other}" for other in others[:3])
    elif discovery == "localhost":
        cure += "; one on another computer is hidden without discovery:=subnet"
    return Finding(sensor, text, Level.FAULT if chosen else Level.NOTE, cure)
