"""The launch files, under the real `ros2 launch` and `ros2 bag`."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from ecg_common import topics
from ecg_common.records import Event, EventKind
from launching import assert_ended_cleanly, launch_command, needs, pids
from recorded import (
    QUICK,
    analyse,
    assert_compacted,
    assert_same_results,
    assert_whole,
    bags_in,
    raw_messages,
    read_bag,
    rounds,
)
from support import wait_for
from wheelbeat.configuration import Configuration

OLD_BAG = Path(__file__).parents[1] / "formats" / "v1" / "bag"

pytestmark = needs("launch_ros")
needs_rosbag2 = needs("ros2bag")


@pytest.fixture
def launch(start, ros_domain):
    return lambda name, **arguments: start(*launch_command(name, **arguments))


def test_a_demo_of_separate_processes_respawns_and_ends_on_ctrl_c(launch, probe):
    states = probe.collect(topics.DRIVER_STATE)
    demo = launch("demo", driver_id="08", separate_processes="true")
    wait_for(lambda: states, "a state")
    assert states[0].driver_id == "08"
    os.kill(pids(demo, "heart")[0], signal.SIGKILL)
    killed_s, beats = probe.now_s(), probe.collect(topics.BEATS)
    wait_for(lambda: beats and beats[-1].time_s > killed_s + 3, "beats from the respawned node")
    echo = ["ros2", "topic", "echo", "--once", "--no-daemon", "/driver/heart_rate"]
    shown = subprocess.check_output([*echo, "ecg_msgs/msg/HeartRate"], text=True, timeout=90)
    assert "heart_rate_bpm" in shown
    assert_ended_cleanly(demo, demo.interrupt())


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("vehicle", {}, "port must name"),
        ("vehicle", {"port": "p", "protocol": "morse"}, "protocol must be one of"),
        ("vehicle", {"port": "p", "namespace": "2 cars"}, "no ROS name"),
        ("vehicle", {"recrod": "runs"}, "did you mean record?"),
        ("replay", {"bag": "absent"}, "absent"),
        ("replay", {"bag": OLD_BAG, "start_offset": 9999}, "below the bag's length"),
    ],
)
def test_a_bad_argument_starts_nothing(launch, name, arguments, cause):
    launched = launch(name, **arguments)
    assert launched.wait() != 0
    assert cause in launched.output
    assert not pids(launched)


def test_each_argument_has_a_description_of_its_own(ros_domain):
    command = ["ros2", "launch", "--show-args", "ecg_bringup", "demo.launch.py"]
    shown = subprocess.check_output(command, text=True)
    descriptions = dict(re.findall(r"'(\w+)':\n +(.+)", shown))
    assert "second board" in descriptions["impedance_port"]
    assert len(set(descriptions.values())) == len(descriptions)


@needs_rosbag2
@pytest.mark.timeout(900)
def test_live_replayed_and_offline_agree(launch, probe, tmp_path):
    configuration = Configuration()
    for name, value in (QUICK | {"sound": False}).items():
        configuration.set(name, value)
    (tmp_path / "quick.yaml").write_text(configuration.to_yaml())
    demo = launch("demo", params_file=tmp_path / "quick.yaml", record=tmp_path, namespace="car")
    assert_ended_cleanly(demo, demo.wait(200))
    (bag,) = bags_in(tmp_path)
    live = read_bag(bag, "/car")
    assert_whole(live[topics.ECG_RAW])
    assert live[topics.FIX][0].time_s < live[topics.ECG_RAW][0].time_s + 0.15
    assert live[topics.ALERTS]
    until_s = live[topics.ECG_RAW][-1].time_s - 5
    assert_same_results(live, analyse(bag), until_s)

    replayed = {t: probe.collect(t) for t in (topics.BEATS, topics.DRIVER_STATE, topics.ALERTS)}
    once = launch("replay", bag=bag)
    assert_ended_cleanly(once, once.wait(200))
    looped = launch("replay", bag=bag, rate=10, loop="true")
    wait_for(lambda: len(rounds(replayed[topics.DRIVER_STATE])) > 3, "two fast rounds", 200)
    assert_ended_cleanly(looped, looped.interrupt())
    for number in range(3):
        one_round = {topic: rounds(records)[number] for topic, records in replayed.items()}
        assert_same_results(one_round, live, until_s)


@needs_rosbag2
def test_rosbag2_records_laps_and_survives_being_killed(launch, probe, port, tmp_path):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import NavSatFix
    from std_msgs.msg import String

    theirs = probe.create_publisher(NavSatFix, "/gps/fix", qos_profile_sensor_data)
    extra = probe.create_publisher(String, "/can", 10)
    probe.create_timer(0.2, lambda: (theirs.publish(NavSatFix()), extra.publish(String())))
    states, runs = probe.collect(topics.RECORDER_STATE), tmp_path / "runs"
    vehicle = launch("vehicle", port=port, record=runs, record_extra="/can", fix_topic="/gps/fix")

    def wait_for_bag(count):
        wait_for(lambda: len(bags_in(runs)) == count, f"bag {count}")
        bag = bags_in(runs)[-1]
        wait_for(lambda: len(read_bag(bag)[topics.ECG_RAW]) > 150, "samples in it")
        return bag

    first = wait_for_bag(1)
    probe.wait_for_subscribers(topics.EVENTS, 3)
    probe.publish(topics.EVENTS, Event(probe.now_s(), EventKind.START_RECORDING, "lap2"))
    second = wait_for_bag(2)
    wait_for((first / "metadata.yaml").exists, "the first bag to close")
    (node,) = pids(vehicle, "recorder")
    children = Path(f"/proc/{node}/task/{node}/children")
    wait_for(lambda: len(children.read_text().split()) == 1, "the first recorder to end")
    killed_s = time.time()
    os.kill(int(children.read_text()), signal.SIGKILL)
    wait_for_bag(3)
    assert_ended_cleanly(vehicle, vehicle.interrupt())

    assert any("killed by SIGKILL" in state.problem for state in states)
    assert_compacted(second)  # it was cut short, and has been repaired
    info = subprocess.run(["ros2", "bag", "info", second], capture_output=True, text=True)
    assert f"Count: {len(read_bag(second)[topics.ECG_RAW])} " in info.stdout
    assert not any(path.stat().st_mode & 0o077 for path in runs.rglob("*"))
    assert {"/gps/fix", "/can", "/diagnostics"} <= {name for name, _ in raw_messages(first)}
    before, after = read_bag(first), read_bag(second)
    assert_whole(before[topics.ECG_RAW])
    assert after[topics.ECG_RAW][0].first_index <= before[topics.ECG_RAW][-1].end_index
    assert after[topics.ECG_RAW][-1].last_s > killed_s - 1
    assert "monitor" in {info.node for info in after[topics.RUN_INFO]}
    assert analyse(second)[topics.BEATS]
