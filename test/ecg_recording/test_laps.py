"""A drive that was recorded as several bags."""

from dataclasses import replace

import numpy as np
import pytest

from bag_making import START_S, as_messages, assert_holds, drive_items, our_writer, write_sqlite
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, RunInfo
from ecg_recording.runs import open_drives, open_run
from run_reading import records, warned

INFO = RunInfo(START_S, "heart", "0", "{}")
NOTE = Event(START_S + 6, EventKind.NOTE, "at the seam")


def cut_into_laps(folder, messages, spans_s, info=None):
    """As the recorders do it: by arrival, with the run info again in each lap."""
    folder.mkdir(exist_ok=True)
    first = as_messages([(topics.RUN_INFO, info)]) if info else []
    for start_s, end_s in spans_s:
        own = [m for m in messages if start_s <= m.arrival_ns / 1e9 - START_S < end_s]
        our_writer(folder / f"lap_{start_s}", first + own)
    return folder


@pytest.mark.parametrize("overlap_s", [0, 0.5, 3.3])
def test_laps_hold_what_the_whole_does(tmp_path, items, overlap_s):
    messages = as_messages([*items, (topics.EVENTS, NOTE)])
    spans_s = [(-1, 5 + overlap_s), (5, 11 + overlap_s), (11, 99)]
    run = open_run(cut_into_laps(tmp_path / "drive", messages, spans_s, INFO))
    assert_holds(run, messages)
    assert (records(run, topics.EVENTS), run.run_info, run.warnings) == ([NOTE], [INFO], [])
    assert [lap.path.name for lap in run.laps] == ["lap_-1", "lap_5", "lap_11"]
    bounds_s = np.array([lap[1:] for lap in run.laps]) - START_S
    np.testing.assert_allclose(bounds_s, [(0, 5), (5, 11), (11, 16)], atol=0.25)


def test_a_pause_and_a_restart_between_laps_are_said(tmp_path, messages):
    cut_into_laps(tmp_path, messages, [(-1, 5)], INFO)
    cut_into_laps(tmp_path, messages, [(9, 99)], replace(INFO, time_s=START_S + 8))
    run = open_run(tmp_path)
    assert warned(run, "nothing was recorded for 4.0 s before lap_9")
    assert warned(run, "started again before lap_9")


def test_a_long_break_parts_no_laps_of_one_start_of_the_graph(tmp_path, messages):
    cut_into_laps(tmp_path, messages, [(-1, 99)], INFO)
    cut_into_laps(tmp_path, as_messages(drive_items(4, START_S + 3600)), [(3500, 3700)], INFO)
    assert len(open_run(tmp_path).laps) == 2


def test_the_cars_own_bag_is_no_lap(tmp_path, messages):
    ours = [m for m in messages if m.type_name.startswith("ecg_msgs")]
    cut_into_laps(tmp_path, ours, [(-1, 8), (8, 99)])
    write_sqlite(tmp_path / "car" / "car.db3", [m for m in messages if m not in ours])
    run = open_run(tmp_path)
    assert len(run.laps) == 2
    assert_holds(run, messages)


@pytest.mark.parametrize(("later_s", "cause"), [(0, "differ in ecg/raw"), (7200, "120 minutes")])
def test_two_drives_in_a_folder_are_not_joined(tmp_path, messages, later_s, cause):
    our_writer(tmp_path / "ann", messages)
    our_writer(tmp_path / "bob", as_messages(drive_items(4, START_S + later_s, seed=2)))
    with pytest.raises(UserError, match=cause):
        open_run(tmp_path)
    assert sorted(run.name for run in open_drives([tmp_path]).values()) == ["ann", "bob"]


@pytest.mark.parametrize("info", [None, INFO])
def test_laps_that_are_named_one_by_one_find_their_drives(tmp_path, messages, info):
    others = as_messages(drive_items(16, seed=2, impedance_form="i_q"))
    for name, own in (("ann", messages), ("bob", others)):
        cut_into_laps(tmp_path / name, own, [(-1, 5), (5, 11), (11, 99)], info)
    runs = open_drives(sorted(tmp_path.glob("*/lap_*"), key=lambda path: path.name))
    assert len(runs) == 2
    assert_holds(runs[tmp_path / "ann" / "lap_-1"], messages)
    assert_holds(runs[tmp_path / "bob" / "lap_-1"], others)
