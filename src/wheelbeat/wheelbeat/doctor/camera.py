"""Watching the camera for a few seconds, and saying where the driver's face is."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from statistics import median

from ecg_common.errors import UserError
from ecg_common.records import EyeOpening, View
from face_camera.aiming import aiming_advice
from face_camera.libraries import require_camera_libraries
from face_camera.pictures import Picture
from face_camera.settings import FaceSettings
from wheelbeat.discovery import confine
from wheelbeat.doctor.findings import Finding, Level, from_message

WATCH_S = 3.0
PATIENCE_S = 10.0  # for a device to start, or a publisher to be discovered
MIN_RATE_HZ = 14.0
MIN_SEEN_SHARE = 0.8
_PLACE = ("head_yaw_deg", "head_pitch_deg", "face_x", "face_y", "face_width", "face_height")

Deliver = Callable[[Picture], None]


def check_camera(settings: FaceSettings, namespace: str, discovery: str) -> list[Finding]:
    """The findings on the camera that the settings name. No picture is kept."""
    seen: list[EyeOpening] = []
    try:
        require_camera_libraries()
        from face_camera.tracker import FaceTracker

        with closing(FaceTracker(settings)) as tracker:
            ends_s = time.monotonic() + PATIENCE_S

            def deliver(picture: Picture) -> None:
                seen.append(tracker.measure(picture))

            def done() -> bool:
                has_enough = bool(seen) and seen[-1].time_s - seen[0].time_s >= WATCH_S
                return has_enough or time.monotonic() > ends_s

            if settings.camera:
                problem = _watch_device(settings, deliver, done)
            else:
                problem = _watch_topic(settings.camera_topic, namespace, discovery, deliver, done)
    except UserError as error:
        problem = str(error)
    if len(seen) < 2:
        return [from_message("camera", problem, Level.FAULT)]
    return judge_view(seen)


def judge_view(seen: Sequence[EyeOpening]) -> list[Finding]:
    """What some seconds of eye openings say of the camera's rate and aim."""
    rate_hz = (len(seen) - 1) / max(seen[-1].time_s - seen[0].time_s, 1e-3)
    level = Level.OK if rate_hz >= MIN_RATE_HZ else Level.NOTE
    cure = "blinks are missed below 15 frames/s; more light lets most cameras go faster"
    findings = [Finding("camera", f"{rate_hz:.0f} frames/s", level, cure)]

    views = Counter(each.view for each in seen)
    # A camera may repeat frames to fill its rate.
    share = views.pop(View.SEEN, 0) / max(len(seen) - views[View.FROZEN], len(seen) / 2)
    if share >= MIN_SEEN_SHARE:
        findings.append(Finding("eyes", f"seen in {share:.0%} of the pictures"))
    else:
        reason = views.most_common(1)[0][0].reason
        findings.append(Finding("eyes", reason, Level.FAULT, f"{reason}; see the camera guide"))

    if faces := [each for each in seen if not math.isnan(each.face_x)]:
        place = {name: median(getattr(each, name) for each in faces) for name in _PLACE}
        usual = replace(faces[0], **place)
        where = f"{usual.face_x:.0%} from the left and {usual.face_y:.0%} from the top"
        findings.append(Finding("face", f"{where}, {usual.face_height:.0%} of the picture high"))
        findings += [from_message("aim", advice, Level.NOTE) for advice in aiming_advice(usual)]
    return findings


def _watch_device(settings: FaceSettings, deliver: Deliver, done: Callable[[], bool]) -> str:
    from face_camera.capture import Capture

    capture = Capture(settings, time.time, deliver)
    capture.start()
    while not (done() or capture.has_failed):
        time.sleep(0.1)
    capture.stop()
    return capture.problem


def _watch_topic(
    name: str, namespace: str, discovery: str, deliver: Deliver, done: Callable[[], bool]
) -> str:
    try:
        import rclpy

        from ecg_common.ros.runtime import ros_session
        from face_camera.image_topic import ImageTopic
    except ImportError:
        return f"{name} can't be read: source ROS 2"
    confine(os.environ, discovery)
    with ros_session():
        node = rclpy.create_node("doctor", namespace=namespace, start_parameter_services=False)
        topic = ImageTopic(node, name, deliver)
        while not done():
            topic.poll()
            time.sleep(0.05)
        return topic.problem
