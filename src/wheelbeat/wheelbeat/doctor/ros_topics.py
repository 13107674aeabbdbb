"""Listening to the car's own sensors, admitted as the context node would."""

import os
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from drowsiness_monitor.context.checks.motion import MotionCheck
from drowsiness_monitor.context.checks.settings import CheckSettings
from ecg_common.ros.inputs import NodeInputs
from ecg_common.streams.settings import inputs_named
from ecg_common.topics import CAMERA_DROWSINESS, CAR_SENSORS, VEL, CarSensor, Topic
from wheelbeat.discovery import confine
from wheelbeat.doctor.findings import Finding, Level

DISCOVERY_S = 4.0  # measured: it sometimes takes three
LISTENING_S = 10.0  # judged: enough to be certain of a clock, and of a parked IMU's units
_POLL_S = 0.1
_OTHER_VELOCITIES = {"geometry_msgs/msg/TwistWithCovarianceStamped", "nav_msgs/msg/Odometry"}


def check_topics(
    names: Mapping[str, str], namespace: str, discovery: str, settings: CheckSettings | None = None
) -> list[Finding]:
    """`names` has each sensor's topic. One that the user has chosen must be there."""
    settings = settings or CheckSettings()
    sensors = [sensor for sensor in CAR_SENSORS if sensor.name in names]
    remappings = [word for pair in names.items() for word in ("-r", ":=".join(pair))]
    confine(os.environ, discovery)
    rclpy.init(args=["--ros-args", *remappings], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("doctor", namespace=namespace, start_parameter_services=False)
    try:
        topics = {CAMERA_DROWSINESS, *(sensor for sensor in sensors)}
        inputs = NodeInputs(node, topics, settings, topics - inputs_named(settings.keep_stamps))
        rates_hz = _listen(inputs, MotionCheck(settings, inputs.notices))
        published = {
            name: {info.topic_type for info in node.get_publishers_info_by_topic(name)}
            for name, _ in node.get_topic_names_and_types()
        }
    finally:
        node.destroy_node()
        rclpy.shutdown()
    findings = [
        finding
        for sensor in sensors
        for finding in _judge(sensor, inputs, rates_hz.get(sensor), published, discovery)
    ]
    return findings + _noticed(inputs, CAMERA_DROWSINESS, "camera")


def _listen(inputs: NodeInputs, motion: MotionCheck) -> dict[Topic[Any], float]:
    """The rate of each topic that has spoken."""
    counts: Counter[Topic[Any]] = Counter()
    first_s: dict[Topic[Any], float] = {}
    last_s: dict[Topic[Any], float] = {}
    start_s = time.monotonic()
    while time.monotonic() - start_s < DISCOVERY_S + LISTENING_S * bool(inputs.offered()):
        time.sleep(_POLL_S)
        items = [(topic, each) for topic, records in inputs.take().items() for each in records]
        checked = motion.admit(inputs.admission.admit(items))
        for topic, series in (item for item in checked if item[0] in CAR_SENSORS):
            counts[topic] += len(series.times_s)
            first_s.setdefault(topic, series.time_s)
            last_s[topic] = series.last_s
    return {
        topic: (n - 1) / max(last_s[topic] - first_s[topic], 1.0) for topic, n in counts.items()
    }


def _noticed(inputs: NodeInputs, topic: Topic[Any], subject: str) -> list[Finding]:
    """What can't be put right is a fault, if the user has named the topic."""
    lost = Level.FAULT if topic in inputs.named else Level.NOTE
    return [
        Finding(
            subject, f"{each.name}: {each.cause}", Level.NOTE if each.corrected else lost, each.cure
        )
        for each in inputs.notices.standing()
        if each.topic is topic
    ]


def _judge(
    sensor: CarSensor[Any],
    inputs: NodeInputs,
    rate_hz: float | None,
    published: Mapping[str, set[str]],
    discovery: str,
) -> list[Finding]:
    name, type_name = inputs.notices.names[sensor], inputs.type_of(sensor)
    is_named = sensor in inputs.named
    missing = Level.FAULT if is_named else Level.NOTE
    findings = _noticed(inputs, sensor, sensor.name)
    if rate_hz is not None:
        return [Finding(sensor.name, f"{name} is a {type_name}, at {rate_hz:.3g} Hz"), *findings]
    if type_name:
        text = f"{name} has a publisher that sends nothing, so {sensor.without}"
        return findings or [Finding(sensor.name, text, missing, "check its driver")]

    wanted = {sensor.message_type, *(_OTHER_VELOCITIES if sensor is VEL else ())}
    others = [other for other, types in published.items() if wanted & types]
    if not (sensor.usual or is_named or others):
        return []
    cure = f"start its driver, and name its topic with {sensor.argument}:=NAME"
    if others:
        cure = "try " + " or ".join(f"{sensor.argument}:={other}" for other in others[:3])
    elif discovery == "localhost":
        cure += "; one on another computer is hidden without discovery:=subnet"
    return [Finding(sensor.name, f"nobody publishes {name}, so {sensor.without}", missing, cure)]
