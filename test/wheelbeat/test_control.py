"""Our nodes among other people's: services, changing settings, executors, twins, late starts."""

import json
import signal
import sys
import time

import pytest

from ecg_common import topics
from ecg_common.records import Alert, AlertKind, EventKind, HeartRate, ReplayState
from recorded import analyse, bags_in, options, raw_messages, read_bag
from support import WHEELBEAT, wait_for

SPIN = """
import sys
import rclpy
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from rclpy.parameter import Parameter
from ecg_processing.heart.node import HeartNode
from ecg_recording.recorder.node import RecorderNode

rclpy.init()
if sys.argv[1] == "heart":
    node, executor = HeartNode(namespace="driver"), None
else:
    given = [Parameter("record", value=sys.argv[2]), Parameter("record_with", value="wheelbeat")]
    node = RecorderNode(namespace="driver", parameter_overrides=given)
    executor = MultiThreadedExecutor(2)
try:
    rclpy.spin(node, executor)
except (KeyboardInterrupt, ExternalShutdownException):
    pass
node.destroy_node()
"""


def test_a_drive_is_steered_by_services_and_parameters(start, probe, port, tmp_path):
    from ecg_msgs.srv import Acknowledge, SetDriver, StartRecording
    from std_srvs.srv import Trigger

    alerts, states = probe.collect(topics.ALERTS), probe.collect(topics.DRIVER_STATE)
    settings = {"alert_when_parked": True, "alert_repeat_s": 5, "sound_player": "true"}
    runs = tmp_path / "runs"
    run = start(*WHEELBEAT, "run", "--port", port, "--record", runs, *options(settings))
    wait_for(lambda: states, "a state")

    assert probe.call(Acknowledge, "acknowledge").message == "no alert is open"
    for refused, reason in [
        ({"heart_rate_low_bpm": 500}, "must be a number from 0 to 100"),
        ({"heart_rate_low_bpm": 90, "heart_rate_high_bpm": 80}, "must be below"),
        ({"sensitivity": "higher"}, "one of low, normal, high"),
        ({"lateness_s": 5.0}, "read-only"),
    ]:
        result = probe.change("monitor", **refused)
        assert not result.successful
        assert reason in result.reason
    assert probe.change("sound", sound=False).successful
    assert probe.change("monitor", heart_rate_low_bpm=100).successful
    wait_for(lambda: alerts, "an alert by the new limit")
    assert "below the limit of 100" in alerts[0].reasons[0]
    assert "open: 1" in probe.call(Acknowledge, "acknowledge", episode_id=7).message
    assert probe.call(Acknowledge, "acknowledge", episode_id=1).success

    assert probe.call(Trigger, "stop_recording").success
    assert not probe.call(Trigger, "stop_recording").success
    lap = probe.call(StartRecording, "start_recording", label="lap2")
    assert not probe.call(SetDriver, "set_driver", driver_id="x" * 65).success
    assert probe.call(SetDriver, "set_driver", driver_id="08").success
    assert probe.call(Trigger, "relearn").success
    wait_for(lambda: states[-1].driver_id == "08", "the new driver")
    assert run.interrupt() == 0

    first, second = bags_in(runs)
    assert lap.bag == str(second)
    before, after = read_bag(first), read_bag(second)
    assert [event.kind for event in before[topics.EVENTS] + after[topics.EVENTS]] == [
        *(EventKind.ACKNOWLEDGE, EventKind.STOP_RECORDING, EventKind.START_RECORDING),
        *(EventKind.DRIVER_CHANGE, EventKind.RELEARN),
    ]
    for bag in (before, after):
        changes = {each.node: json.loads(each.settings) for each in bag[topics.SETTING_CHANGES]}
        assert changes == {"sound": {"sound": False}, "monitor": {"heart_rate_low_bpm": 100}}
    assert analyse(first)[topics.ALERTS][0].time_s == alerts[0].time_s


def test_in_simulated_time_the_bag_keeps_to_one_clock(start, probe, port, tmp_path):
    from ecg_msgs.srv import Acknowledge
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    ticks, began_s = probe.create_publisher(Clock, "/clock", 10), time.monotonic() - 100
    probe.create_timer(
        0.05, lambda: ticks.publish(Clock(clock=Time(seconds=time.monotonic() - began_s).to_msg()))
    )
    alerts, rates = probe.collect(topics.ALERTS), probe.collect(topics.HEART_RATE)
    settings = {"use_sim_time": True, "alert_when_parked": True, "sound": False}
    run = start(*WHEELBEAT, "run", "--port", port, "--record", tmp_path, *options(settings))
    wait_for(lambda: sum(rate.heart_rate_bpm > 0 for rate in rates) > 2, "a heart rate")
    assert probe.change("monitor", heart_rate_low_bpm=100).successful
    wait_for(lambda: alerts, "an alert by the new limit")
    assert probe.call(Acknowledge, "acknowledge").success
    assert run.interrupt() == 0
    assert "its stamps are" not in run.output

    (bag,) = bags_in(tmp_path)
    live, ended_s = read_bag(bag), time.monotonic() - began_s
    times_s = [message.log_time / 1e9 for name, message in raw_messages(bag) if "ecg/raw" in name]
    times_s += [each.time_s for each in live[topics.ECG_RAW] + live[topics.EVENTS]]
    assert 100 < min(times_s) < max(times_s) < ended_s
    assert analyse(bag)[topics.ALERTS][0].time_s == pytest.approx(alerts[0].time_s, abs=1e-4)


def test_a_change_outlasts_a_respawn(probe, start_node, tmp_path):
    changes = probe.collect(topics.SETTING_CHANGES)
    given = {"sound_player": "true", "changes_file": tmp_path / "changes.json"}
    sound = start_node("sound", **given)
    assert probe.change("sound", sound_volume=0.25).successful
    wait_for(lambda: changes, "the change")
    sound.signal(signal.SIGKILL)
    start_node("sound", **given)
    wait_for(lambda: len(changes) == 2, "the change, from the new process")
    assert changes[1].settings == '{"sound_volume": 0.25}'


def test_rclpys_own_executors_drive_a_node(start, start_node, probe, port, tmp_path):
    from ecg_msgs.srv import StartRecording

    beats, runs = probe.collect(topics.BEATS), tmp_path / "runs"
    spun = [start(sys.executable, "-c", SPIN, name, runs) for name in ("heart", "recorder")]
    start_node("board", port=port)
    assert probe.call(StartRecording, "start_recording", label="spun").success
    count = len(beats)
    wait_for(lambda: len(beats) > count + 3, "beats")
    assert [process.interrupt() for process in spun] == [0, 0]
    assert (bags_in(runs)[-1] / "metadata.yaml").exists()
    assert read_bag(bags_in(runs)[-1])[topics.BEATS]


def test_a_second_graph_is_named_but_a_respawned_node_is_not(probe, start_node):
    health = probe.collect_health()

    def pid_of_last_report():
        return "status" in health and int(health["status"].values[-1].value)

    killed = start_node("status")
    wait_for(pid_of_last_report, "the first node")
    killed.signal(signal.SIGKILL)
    respawned = start_node("status")
    wait_for(lambda: pid_of_last_report() == respawned.popen.pid, "the respawned node")
    first = health["status"]
    wait_for(lambda: health["status"].values and health["status"] is not first, "its next report")
    assert "second graph" not in respawned.output

    twin = start_node("status")
    wait_for(lambda: f"process {twin.popen.pid} is also" in respawned.output, "the complaint")
    wait_for(lambda: "second graph is running in the namespace /driver" in twin.output, "the twin")
    wait_for(lambda: "second graph" in health["status"].message, "the diagnostics")


def test_a_late_listener_takes_no_old_alert_for_new(probe, start_node):
    from ecg_msgs.msg import Alert as AlertMessage
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_srvs.srv import Trigger

    def send(reason):
        probe.publish(topics.ALERTS, Alert(probe.now_s(), 1, AlertKind.DROWSINESS, 1, (reason,)))

    send("old")
    expired_s = time.monotonic() + 12
    status = start_node("status", without_recorder=True)
    assert "no recorder" in probe.call(Trigger, "stop_recording").message
    wait_for(lambda: time.monotonic() > expired_s, "the alert's lifespan")
    heard = []
    as_released = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.create_subscription(AlertMessage, "alerts", heard.append, as_released)
    send("new")
    wait_for(lambda: heard and "level 1: new" in status.output, "the new alert")
    assert [alert.reasons for alert in heard] == [["new"]]
    shown = [line for line in status.output.splitlines() if line.startswith("ALERT")]
    assert shown == ["ALERT drowsiness, level 1: new"]


@pytest.mark.parametrize(
    ("paused", "shown"),
    [(True, "paused 1:05/10:00 | heart 72 bpm"), (False, "replay 2x 1:05/10:00 | heart -- bpm")],
)
def test_the_status_line_keeps_its_values_only_while_paused(probe, start_node, paused, shown):
    probe.publish(topics.REPLAY_STATE, ReplayState(1.0, paused, 2.0, 65.0, 600.0))
    probe.publish(topics.HEART_RATE, HeartRate(1.0, 72.0))
    status = start_node("status", replaying=True, status_period_s=1)

    def lines_since_value():
        return status.output.partition("heart 72 bpm")[2].splitlines()

    wait_for(lambda: len(lines_since_value()) > 6, "more lines than a value stays fresh for")
    assert any(line.startswith(shown) for line in lines_since_value()[5:])
