"""The layout for rviz2, against the node that feeds it."""

import math
from pathlib import Path

import pytest
import yaml

from ecg_common import topics
from ecg_common.records import (
    Alert,
    AlertKind,
    Context,
    ContextSpan,
    DrivingContext,
    DrowsinessEvidence,
    Event,
    EventKind,
    HeartRate,
    MonitorStatus,
    State,
    Verdict,
)
from ecg_views.markers import panel
from ecg_views.markers.scene import Scene
from ecg_views.markers.settings import MarkersSettings, layout_in_frame
from ecg_views.markers.track import MAX_PINS, METRES_PER_DEGREE
from support import wait_for

LAYOUT = (Path(__file__).parents[2] / "launch" / "config" / "wheelbeat.rviz").read_text()
RVIZ = yaml.safe_load(LAYOUT)["Visualization Manager"]


def driving(second, spans=()):
    """Due north at 10 m/s."""
    latitude = 48 + 10 * second / METRES_PER_DEGREE
    return DrivingContext(second, Context.STRAIGHT, latitude=latitude, longitude=11.0, spans=spans)


def bump(second):
    return ContextSpan(second - 2, second - 1, Context.BUMP, latitude=48.0, longitude=11.0)


def shown(scene, now_s):
    return "\n".join(line.text for line in scene.lines(now_s))


def listen(probe, kind, display):
    """Subscribe as the layout's display of that class does."""
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    (topic,) = (
        d["Topic"] for d in RVIZ["Displays"] if d["Class"] == f"rviz_default_plugins/{display}"
    )
    qos = QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[topic["Reliability Policy"].upper()],
        durability=DurabilityPolicy[topic["Durability Policy"].upper()],
    )
    heard = [kind()]
    probe.create_subscription(kind, topic["Value"], heard.append, qos)
    return heard


def test_rviz_is_sent_the_map_and_the_readings(probe, start_node):
    from sensor_msgs.msg import Image
    from visualization_msgs.msg import Marker, MarkerArray

    maps, pictures = listen(probe, MarkerArray, "MarkerArray"), listen(probe, Image, "Image")
    start_node("markers")
    for second in range(1, 11):
        probe.publish(topics.DRIVING_CONTEXT, driving(second, (bump(5),) if second == 5 else ()))
    probe.publish(topics.ALERTS, Alert(9, 1, AlertKind.DROWSINESS, 2, (), Context.BUMP, 48.0, 11.0))

    def whole_map():
        markers = maps[-1].markers
        is_whole = sum(len(marker.points) for marker in markers) == 12
        return is_whole and "alert" in {marker.ns for marker in markers} and markers

    clear, *markers = wait_for(whole_map, "the whole map")
    assert clear.action == Marker.DELETEALL
    assert {marker.ns for marker in markers} == {"track", "car", "bump", "alert", "labels"}
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    frames = {marker.header.frame_id for marker in markers}
    assert frames == {RVIZ["Global Options"]["Fixed Frame"]} == {MarkersSettings().track_frame}
    assert all(marker.text.isascii() for marker in markers)  # rviz2 draws text byte by byte
    straight, bumpy, _ = (marker for marker in markers if marker.ns == "track")
    assert bumpy.color != straight.color
    start_m = straight.points[0].y  # the origin is whichever position arrived first
    assert [point.y - start_m for point in bumpy.points] == pytest.approx([20, 30])
    assert bumpy.pose.position.y + start_m == pytest.approx(-90)  # the car is at the origin
    labels = [marker for marker in markers if marker.ns == "labels"]
    assert all(abs(label.pose.position.x) > 40 for label in labels)  # the track runs along x = 0

    alert_colour = bytes.fromhex(panel.COLOURS["alert"])
    wait_for(lambda: alert_colour in bytes(pictures[-1].data), "the alert in the readings")
    assert len(pictures[-1].data) == pictures[-1].step * pictures[-1].height


def test_half_a_minute_at_80_km_h_is_in_view():
    half_height_px = yaml.safe_load(LAYOUT)["Window Geometry"]["Height"] * 0.42
    assert half_height_px / RVIZ["Views"]["Current"]["Scale"] >= 30 * 80 / 3.6


@pytest.mark.parametrize(
    ("frame", "transformer"),
    [("wheelbeat_track", "rviz_common/Identity"), ("map", "rviz_default_plugins/TF")],
)
def test_the_layout_follows_the_tracks_frame(frame, transformer):
    manager = yaml.safe_load(layout_in_frame(LAYOUT, frame))["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == frame
    assert manager["Transformation"]["Current"]["Class"] == transformer


def test_the_track_is_bounded_and_starts_again_with_a_looped_bag():
    scene = Scene(track_length_s=60)
    track = scene.track
    for second in range(1000):
        scene.add(topics.DRIVING_CONTEXT, driving(second, (bump(second),)), 0.0)
    assert (len(track.places), len(track.pins)) == (60, MAX_PINS)
    assert track.places[-1].heading_rad == pytest.approx(math.pi / 2)
    for record in (driving(0), DrivingContext(1, Context.UNKNOWN), driving(9)):
        scene.add(topics.DRIVING_CONTEXT, record, 0.0)
    assert (len(track.places), len(track.pins), track.stretches()) == (2, 0, [])


def test_a_gnss_outage_is_said():
    scene = Scene(track_length_s=60)
    scene.add(topics.DRIVING_CONTEXT, driving(1), 0.0)
    assert "position" not in shown(scene, 0.0)
    scene.add(topics.DRIVING_CONTEXT, DrivingContext(13, Context.STRAIGHT), 12.0)
    assert "No position for 12 s" in shown(scene, 12.0)


def test_the_readings_are_in_words():
    scene = Scene(track_length_s=60)
    scene.add(topics.HEART_RATE, HeartRate(10, 71.6), 0.0)
    scene.add(topics.VERDICT, Verdict(10, State.AWAKE, "awake (weak: heart only)", weak=True), 0.0)
    scene.add(topics.DROWSINESS_EVIDENCE, DrowsinessEvidence(10, heart=1.25, total=1.25), 0.0)
    for words in (
        "weak: heart only",
        "eyes: missing",
        "Heart: 72/min",
        "heart: 1.25",
        "camera: missing",
    ):
        assert words in shown(scene, 0.0)


def test_the_scene_drops_stale_readings_and_acknowledged_alerts():
    scene = Scene(track_length_s=60)
    scene.add(topics.VERDICT, Verdict(1, State.AWAKE, "awake"), 100.0)
    scene.add(topics.ALERTS, Alert(1, 4, AlertKind.SIGNAL_LOST, 1, ()), 100.0)
    assert "Driver: awake" in shown(scene, 101.0)
    assert "Driver: no data" in shown(scene, 110.0)
    assert "ALERT: signal lost, level 1" in shown(scene, 110.0)
    scene.add(topics.EVENTS, Event(2, EventKind.ACKNOWLEDGE, episode_id=4), 110.0)
    assert "ALERT" not in shown(scene, 110.0)


def test_the_scene_shows_nothing_old_as_new():
    scene = Scene(track_length_s=60)
    scene.add(topics.VERDICT, Verdict(1, State.AWAKE, "awake"), 0.0)
    scene.add(topics.DROWSINESS_EVIDENCE, DrowsinessEvidence(1, age_s=12.0), 0.0)
    assert "Driver: was awake 12 s ago" in shown(scene, 0.0)
    alert = Alert(1, 4, AlertKind.SIGNAL_LOST, 1, ())
    scene.add(topics.ALERTS, alert, 0.0, age_s=40.0)
    assert "ALERT" not in shown(scene, 0.0)
    another_driver = (topics.MONITOR_STATUS, MonitorStatus(2, first_episode_id=5))
    for ending in (another_driver, (topics.HEART_RATE, HeartRate(2, 70.0))):
        scene.add(topics.ALERTS, alert, 0.0)
        assert "ALERT" in shown(scene, 0.0)
        scene.add(*ending, 0.0)
        assert "ALERT" not in shown(scene, 0.0)
