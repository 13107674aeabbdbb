"""`wheelbeat run --record`, and the ways in which it can end."""

import resource
import shutil
import signal
import subprocess
import time

import pytest

from ecg_common import topics
from ecg_common.records import Event, EventKind
from recorded import assert_compacted, assert_whole, bags_in, read_bag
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


def test_a_killed_run_is_read_up_to_its_last_second(run, runs, probe, tmp_path):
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
