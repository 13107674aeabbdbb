"""Our launch file inside a car's own, driven with upstream's command line, and then replayed."""

import subprocess

import pytest

from ecg_common import topics
from ecg_common.records import EventKind
from ecg_recording.journal.file import read_entries
from launching import assert_ended_cleanly, launch_command, needs
from recorded import bags_in, read_bag
from support import wait_for

pytestmark = needs("launch_ros", "ros2bag", "ros2param", "ros2service", "ros2topic")

PARENT = """
from ament_index_python import get_package_share_path
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.launch_description import LaunchDescription
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    ours = str(get_package_share_path("ecg_bringup") / "launch" / "vehicle.launch.py")
    passed = {"driver_id": "08", "dashbord": "true"}
    return LaunchDescription([
        DeclareLaunchArgument("params_file"),
        DeclareLaunchArgument("namespace", default_value="robot"),
        DeclareLaunchArgument("bag", default_value="the car's own"),
        DeclareLaunchArgument("discovery", default_value="server"),
        GroupAction([
            PushRosNamespace("car"),
            IncludeLaunchDescription(ours, launch_arguments=passed.items()),
            DeclareLaunchArgument("rviz", default_value="theirs"),
            LogInfo(msg=[
                "afterwards: ", LaunchConfiguration("namespace"), " ", LaunchConfiguration("rviz"),
                " ", EnvironmentVariable("CYCLONEDDS_URI", default_value="unset"),
            ]),
        ]),
    ])
"""
PARENTS_PARAMETERS = """
ekf_filter_node: {ros__parameters: {frequency: 30.0}}
/**: {ros__parameters: {protocol: udp}}
"""
NAMESPACE = "/car/driver"


def ros2(*words):
    result = subprocess.run(["ros2", *words], capture_output=True, text=True, timeout=120)
    return result.stdout + result.stderr


def call(name, kind, request="{}"):
    reply = ros2("service", "call", f"{NAMESPACE}/{name}", kind, request)
    assert "success=True" in reply


def essence(alerts, until_s):
    return [(a.time_s, a.episode_id, a.level, a.reasons) for a in alerts if a.time_s < until_s]


@pytest.mark.timeout(900)
def test_a_drive_under_a_parent_launch_file_replays_alike(start, ros_domain, port, tmp_path):
    from ros_probe import running_probe

    parent, theirs, runs = (tmp_path / name for name in ("car.launch.py", "car.yaml", "runs"))
    parent.write_text(PARENT)
    theirs.write_text(PARENTS_PARAMETERS)
    with running_probe(NAMESPACE) as probe:
        car = start(*launch_command(parent, params_file=theirs, port=port, record=runs))
        drive(probe)
        assert_ended_cleanly(car, car.interrupt())
    assert "afterwards: robot theirs unset" in car.output
    assert "did you mean dashboard?" in car.output

    _, lap, _ = bags_in(runs)
    live = read_bag(lap, NAMESPACE)
    assert EventKind.ACKNOWLEDGE in [event.kind for event in live[topics.EVENTS]]
    entered = [(entry.kind, entry.text) for entry in read_entries(runs / "journal.jsonl")[0]]
    assert entered == [
        *(("driver_found", "08"), ("start_recording", "lap1"), ("acknowledge", "")),
        *(("stop_recording", ""), ("note", "between laps"), ("start_recording", "lap2")),
    ]
    until_s = live[topics.DRIVER_STATE][-1].time_s - 1
    assert "below the limit of 100" in live[topics.ALERTS][0].reasons[0]

    with running_probe() as probe:
        alerts, events = probe.collect(topics.ALERTS), probe.collect(topics.EVENTS)
        replay = start(*launch_command("replay", bag=lap, rate=4))
        assert_ended_cleanly(replay, replay.wait(200))
    assert "between laps" in [event.text for event in events]
    assert essence(alerts, until_s) == essence(live[topics.ALERTS], until_s)

    changed_s = live[topics.SETTING_CHANGES][-1].time_s
    offset_s = round(changed_s - live[topics.ECG_RAW][0].time_s) + 2
    with running_probe() as probe:
        (file,) = lap.glob("*.mcap")
        replay = start(*launch_command("replay", bag=file, start_offset=offset_s, paused="true"))
        steer_replay(probe, replay, offset_s)
        assert_ended_cleanly(replay, replay.interrupt())


def drive(probe):
    alerts, states = probe.collect(topics.ALERTS), probe.collect(topics.DRIVER_STATE)

    def wait_until(time_s):
        wait_for(lambda: states[-1].time_s > time_s, "the drive to go on")

    wait_for(lambda: states, "a state", 200)
    assert states[0].driver_id == "08"
    assert probe.change("monitor", alert_when_parked=True, alert_repeat_s=12).successful
    call("start_recording", "ecg_msgs/srv/StartRecording", "{label: lap1}")
    wait_until(probe.now_s() + 10)  # a replay of the lap knows the heart rate by then
    limit = [f"{NAMESPACE}/monitor", "heart_rate_low_bpm", "100"]
    assert "successful" in ros2("param", "set", "--no-daemon", "--spin-time", "5", *limit)
    wait_for(lambda: alerts, "an alert by the new limit")
    call("acknowledge", "ecg_msgs/srv/Acknowledge", "{episode_id: 1}")
    wait_until(alerts[0].time_s + 15)  # past the repeat that the acknowledgement puts off
    call("stop_recording", "std_srvs/srv/Trigger")
    note = "{kind: 1, text: between laps}"
    ros2("topic", "pub", "--once", f"{NAMESPACE}/events", "ecg_msgs/msg/Event", note)
    call("start_recording", "ecg_msgs/srv/StartRecording", "{label: lap2}")
    wait_until(probe.now_s())


def steer_replay(probe, replay, offset_s):
    from ecg_msgs.srv import ControlReplay

    def control(action, value=0.0):
        action = getattr(ControlReplay.Request, f"ACTION_{action}")
        return probe.call(ControlReplay, "control_replay", action=action, value=float(value))

    replay_states, alerts = probe.collect(topics.REPLAY_STATE), probe.collect(topics.ALERTS)
    states = probe.collect(topics.DRIVER_STATE)
    wait_for(lambda: replay_states, "the replay's state")
    assert replay_states[-1].paused
    assert replay_states[-1].position_s == pytest.approx(offset_s, abs=0.1)
    assert "can't go to" in control("SEEK", 9999).message
    assert not control("SET_RATE", 0).success
    assert not probe.change("monitor", sensitivity="high").successful

    assert control("SET_RATE", 2).success
    assert control("RESUME").success
    wait_for(lambda: alerts, "an alert by the limit that was set before the offset")
    assert control("PAUSE").success
    wait_for(lambda: replay.output.count("] paused 0:") > 0, "the status line")
    assert (states[0].driver_id, replay_states[-1].rate) == ("08", 2)

    paused_s, count = states[-1].time_s, len(alerts)
    assert control("SEEK", 1).success
    wait_for(lambda: replay_states[-1].position_s == pytest.approx(1, abs=0.1), "the seek")
    assert replay_states[-1].paused
    assert control("RESUME").success
    wait_for(lambda: states[-1].time_s < paused_s - 10, "states from before the offset")
    assert len(alerts) == count
