"""A car's launch file, with a process of its own, includes ours, and outlives our every fault."""

import os
import signal
import socket
from pathlib import Path

import pytest

from drowsiness_monitor.monitor.store import Profiles
from drowsiness_monitor.storage import state_file
from ecg_common import topics
from launching import assert_ended_cleanly, launch_command, needs, pids
from recorded import bags_in
from support import wait_for

pytestmark = needs("launch_ros", "launch_xml")

PARENT = """
<launch>
  <executable cmd="sleep 1000" name="cars_own"/>
  <include file="$(find-pkg-share ecg_bringup)/launch/{file}.launch.py">{arguments}</include>
  <executable cmd="sleep 1000" name="cars_own"/>
</launch>
"""


@pytest.fixture
def launch_car(start, ros_domain, tmp_path):
    def launch_car(file, **arguments):
        passed = "".join(f'<arg name="{k}" value="{value}"/>' for k, value in arguments.items())
        (tmp_path / "car.launch.xml").write_text(PARENT.format(file=file, arguments=passed))
        return start(*launch_command(tmp_path / "car.launch.xml"))

    return launch_car


def is_running(pid):
    return Path(f"/proc/{pid}").exists()


def assert_outlived(car):
    """Once ours have all ended, the car's processes still run, until Ctrl-C."""
    wait_for(lambda: len(pids(car, "cars_own")) == 2, "the car's own processes")
    theirs = pids(car, "cars_own")
    wait_for(lambda: set(filter(is_running, pids(car))) <= set(theirs), "our processes to end")
    assert all(map(is_running, theirs))
    assert_ended_cleanly(car, car.interrupt())
    assert "user interrupted with ctrl-c" in car.output


@pytest.mark.parametrize(
    ("file", "arguments", "cause"),
    [
        ("vehicle", {}, "port must name"),
        ("vehicle", {"port": "p", "dashboard": "yes"}, "dashboard must be one of true, false"),
        ("vehicle", {"port": "p", "params_file": "absent.yaml"}, "absent.yaml"),
        ("replay", {}, "bag must name"),
        ("demo", {"recording": "absent.edf"}, "absent.edf: no such file"),
    ],
)
def test_a_refusal_to_start_ends_only_wheelbeat(launch_car, file, arguments, cause):
    car = launch_car(file, **arguments)
    wait_for(lambda: cause in car.output, "the refusal")
    assert_outlived(car)


@pytest.fixture
def half_written_side_files(tmp_path):
    """A parameter file under which the profile of driver 08 and the outbox are cut short."""
    with socket.socket() as no_broker:
        no_broker.bind(("127.0.0.1", 0))
        host, mqtt_port = no_broker.getsockname()
        outbox = state_file("outbox", host, mqtt_port, "wheelbeat", "/driver/uplink")
        for path in (outbox, Profiles("").path("08")):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text('{"format": "wheelbeat-')
        settings = f"{{mqtt_host: {host}, mqtt_port: {mqtt_port}}}"
        (tmp_path / "car.yaml").write_text(f"/**: {{ros__parameters: {settings}}}")
        yield tmp_path / "car.yaml"


def test_trouble_with_files_and_a_crash_stop_nothing(
    launch_car, probe, port, half_written_side_files, tmp_path
):
    disk = tmp_path / "disk"
    disk.touch()  # no folder can be made in it, as in a disk that isn't mounted yet
    states, recorder = probe.collect(topics.DRIVER_STATE), probe.collect(topics.RECORDER_STATE)
    car = launch_car(
        "vehicle",
        port=port,
        record=disk / "runs",
        driver_id="08",
        params_file=half_written_side_files,
    )
    wait_for(lambda: states and recorder and recorder[-1].problem, "monitoring without a bag")
    wait_for(lambda: car.output.count("set aside") >= 2, "both side files to be set aside")
    disk.unlink()
    disk.mkdir()
    wait_for(lambda: recorder[-1].recording, "the recording to begin")

    os.kill(pids(car, "graph")[0], signal.SIGKILL)
    killed_s, beats = probe.now_s(), probe.collect(topics.BEATS)
    wait_for(lambda: beats and beats[-1].time_s > killed_s + 3, "beats from the new process")
    wait_for(lambda: states[-1].time_s > killed_s + 3, "states from the new process")
    assert states[-1].driver_id == "08"
    wait_for(lambda: len(bags_in(disk / "runs")) == 2, "the recording to go on")
    assert all(map(is_running, pids(car, "cars_own")))
    assert_ended_cleanly(car, car.interrupt())
