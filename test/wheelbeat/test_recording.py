"""`wheelbeat run --record`, and the ways in which it can end."""

import re
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from ecg_common import topics
from ecg_common.records import Event, EventKind, Kss
from ecg_recording.journal.file import read_entries
from recorded import assert_compacted, assert_whole, bags_in, raw_messages, read_bag
from support import WHEELBEAT, wait_for


@pytest.fixture
def runs(tmp_path):
    return tmp_path / "runs"


@pytest.fixture
def run(start, port, runs, probe):
    """Start the graph, and wait until it finds beats."""

    def run(*more):
        beats = probe.collect(topics.BEATS)
        graph = start(*WHEELBEAT, "run", "--port", port, "--record", runs, *more)
        wait_for(lambda: len(beats) >= 2, "beats")
        return graph

    return run


@pytest.mark.parametrize("signals", [[signal.SIGINT, signal.SIGINT], [signal.SIGTERM]])
def test_a_signal_ends_the_run_with_its_bag_closed(run, runs, signals):
    graph = run()
    for number in signals:
        graph.signal(number)
        time.sleep(0.1)
    assert graph.wait() == 0
    assert "Traceback" not in graph.output
    (bag,) = bags_in(runs)
    assert (bag / "metadata.yaml").exists()
    assert_compacted(bag)
    assert_whole(read_bag(bag)[topics.ECG_RAW])


def test_a_killed_run_is_read_up_to_its_last_second_and_repaired_at_the_next_start(
    run, runs, probe, tmp_path
):
    blocks = probe.collect(topics.ECG_RAW)
    graph = run()
    graph.signal(signal.SIGKILL)
    graph.wait()
    (bag,) = bags_in(runs)
    assert read_bag(bag)[topics.ECG_RAW][-1].time_s > blocks[-1].time_s - 1
    command = [*WHEELBEAT, "analyze", bag, "--out", tmp_path, "--no-report"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "warning" in result.stderr
    assert (tmp_path / bag.name / "beats.csv").exists()

    count, graph = len(read_bag(bag)[topics.ECG_RAW]), run()
    wait_for(lambda: f"repaired {bag}" in graph.output, "the repair")
    assert_compacted(bag)
    assert len(read_bag(bag)[topics.ECG_RAW]) == count


def test_each_lap_gets_its_own_bag(run, runs, probe):
    states = probe.collect(topics.RECORDER_STATE)
    graph = run()
    probe.wait_for_subscribers(topics.EVENTS, 3)  # the monitor, and the recorder twice

    def press(kind, label, done):
        probe.publish(topics.EVENTS, Event(probe.now_s(), kind, label))
        wait_for(lambda: len(states) > 2 and all(map(done, states[-2:])), kind.name)

    press(EventKind.START_RECORDING, "../lap 2", lambda state: state.bag.endswith("_lap_2"))
    press(EventKind.STOP_RECORDING, "", lambda state: not state.recording)
    press(EventKind.START_RECORDING, "../lap 2", lambda state: state.recording)
    assert graph.interrupt() == 0

    first, second, third = map(read_bag, bags_in(runs))
    assert_whole(first[topics.ECG_RAW] + second[topics.ECG_RAW])
    assert third[topics.ECG_RAW][0].first_index > second[topics.ECG_RAW][-1].end_index
    assert {info.node for info in third[topics.RUN_INFO]} >= {"heart", "monitor"}


def test_a_full_disk_is_reported_and_the_monitoring_goes_on(run, runs, probe):
    states = probe.collect(topics.RECORDER_STATE)
    graph = run("--set=min_free_mb=100000000")
    wait_for(lambda: states and "the disk is full" in states[-1].problem, "the report")
    assert graph.interrupt() == 0
    assert "Not recording: the disk is full" in graph.output
    assert not bags_in(runs)


def test_a_write_that_fails_is_reported_and_a_new_bag_begun(run, runs, probe):
    states = probe.collect(topics.RECORDER_STATE)
    graph = run()
    (file,) = runs.rglob("*.mcap")
    resource.prlimit(graph.popen.pid, resource.RLIMIT_FSIZE, (file.stat().st_size + 5000,) * 2)
    wait_for(lambda: any("File too large" in state.problem for state in states), "the failure")
    wait_for(lambda: len(bags_in(runs)) > 1, "the next bag")
    assert graph.interrupt() == 0
    assert_whole(read_bag(file.parent)[topics.ECG_RAW])


def test_a_bag_that_is_moved_or_deleted_is_noticed_and_a_new_one_begun(run, runs, probe, tmp_path):
    states = probe.collect(topics.RECORDER_STATE)
    graph = run()
    (first,) = bags_in(runs)
    moved = first.rename(tmp_path / "moved")
    wait_for(lambda: any("moved or deleted" in state.problem for state in states), "the report")
    (second,) = wait_for(lambda: bags_in(runs), "the next bag")
    seen = len(states)
    wait_for(lambda: sum(state.recording for state in states[seen:]) > 1, "it to grow")
    assert_compacted(moved)
    assert_whole(read_bag(moved)[topics.ECG_RAW] + read_bag(second)[topics.ECG_RAW])

    shutil.rmtree(runs)
    wait_for(lambda: runs.exists() and bags_in(runs), "a third bag")
    assert graph.interrupt() == 0


def test_a_disk_that_comes_late_loses_no_entry(start_node, probe, tmp_path):
    """A file stands where the mount point will be. Nothing can be made below it, even by root."""
    from std_msgs.msg import String

    from ecg_recording.recorder import rosbag2

    (disk := tmp_path / "disk").touch()
    states, entries = probe.collect(topics.RECORDER_STATE), probe.collect(topics.JOURNAL)
    extra = probe.create_publisher(String, "/car/gear", 1)
    probe.create_timer(0.2, lambda: extra.publish(String(data="D")))
    recorder = start_node("recorder", record=disk / "runs", record_extra="/car/gear")
    wait_for(lambda: states and "can't make the folder" in states[-1].problem, "the report")
    wait_for(lambda: "monitoring goes on" in recorder.output, "the log")
    assert ("Wheelbeat writes the bags itself" in recorder.output) != rosbag2.is_installed()
    probe.wait_for_subscribers(topics.KSS, 1 if rosbag2.is_installed() else 2)
    probe.publish(topics.KSS, Kss(probe.now_s(), 6))

    disk.unlink()
    wait_for(lambda: any(entry.saved for entry in entries), "the rating to be saved")
    wait_for(lambda: states[-1].recording and not states[-1].problem, "the recording")
    (bag,) = bags_in(disk)
    wait_for(lambda: "/car/gear" in dict(raw_messages(bag)), "the extra topic")
    assert recorder.interrupt() == 0
    assert [entry.number for entry in read_entries(disk / "runs" / "journal.jsonl")[0]] == [6]
    assert not any(path.stat().st_mode & 0o077 for path in [*disk.glob("*"), *disk.rglob("*/*")])


def test_a_single_message_that_only_another_node_hears_is_in_the_journal(start_node, probe, runs):
    """As when `ros2 topic pub --once` has found that node first. It leaves the stamp empty."""
    from ecg_msgs.msg import Event as EventMessage

    entries = probe.collect(topics.JOURNAL)
    start_node("heart")
    start_node("dashboard", dashboard_port=0)
    once = probe.create_publisher(EventMessage, "events", 1)
    wait_for(lambda: once.get_subscription_count() == 2, "both listeners")
    sent_s = probe.now_s()
    once.publish(EventMessage(kind=EventMessage.KIND_NOTE, text="rain"))
    wait_for(lambda: len(entries) >= 2, "both to pass it on")
    recorder = start_node("recorder", record=runs)
    wait_for(lambda: any(entry.saved for entry in entries), "the note to be saved")
    assert recorder.interrupt() == 0
    (note,), _ = read_entries(runs / "journal.jsonl")
    assert note.text == "rain"
    assert sent_s <= note.time_s <= entries[0].time_s + 0.5


def test_only_its_owner_can_read_the_shared_memory_that_a_node_sends_through(start_node, probe):
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("only Fast DDS uses shared memory by default")
    health, node = probe.collect_health(), start_node("status")
    wait_for(lambda: "status" in health, "the node to be heard")
    mapped = Path(f"/proc/{node.popen.pid}/maps").read_text()
    segments = re.findall(r"/dev/shm/fast\w+_[0-9a-f]{8,}$", mapped, re.MULTILINE)
    assert {Path(segment).stat().st_mode & 0o777 for segment in segments} == {0o600}
