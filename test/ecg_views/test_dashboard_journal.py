"""The dashboard's log: whose an entry is, when it was made, and whether it is in a bag."""

import json
from pathlib import Path

import pytest

from ecg_common.errors import UserError
from ecg_common.records import DriverState, MonitorStatus, RecorderState, State
from ecg_views.dashboard.bag_watch import BagWatch
from ecg_views.dashboard.commands import read_command, stamp
from ecg_views.dashboard.journal import KEEP_S, MAX_ENTRIES, Journal, JournalEntry

SAMPLE = Path(__file__).parents[1] / "formats" / "v1" / "log.json"
SAMPLE_S = 1_700_000_100.0


def journal_of(*entries):
    journal = Journal(None, 0.0)
    for entry in entries:
        journal.add(JournalEntry(*entry))
    return journal


def test_a_stored_log_opens_until_it_is_another_days():
    rating = Journal(SAMPLE, SAMPLE_S).entries[-1]
    assert (rating.number, rating.driver_id, rating.fate) == (7, "dee", "saved")
    assert not Journal(SAMPLE, SAMPLE_S + KEEP_S).entries


def test_a_log_that_is_damaged_or_unwritable_is_told_and_stops_nothing(tmp_path):
    (tmp_path / "log").write_text("{")
    assert "the earlier log is lost" in Journal(tmp_path / "log", 0.0).problem
    journal = Journal(tmp_path / "log" / "log", 0.0)
    journal.store()
    assert "won't outlast a restart" in journal.problem


def test_a_late_entry_goes_to_whoever_drove_then():
    ann, dee = (1, "driver_change", "ann"), (10, "driver_change", "dee")
    journal = journal_of(ann, (12, "kss", "", 4), dee, (8, "kss", "", 9), (8, "kss", "", 9))
    ratings = [row for row in journal.for_page() if row["kind"] == "kss"]
    assert [(row["driver_id"], row["replaced"]) for row in ratings] == [
        ("ann", False),
        ("dee", False),
    ]


def test_the_log_is_bounded():
    journal = journal_of((0, "driver_change", "ann"), *((s, "note", "x") for s in range(1, 300)))
    assert (len(journal.entries), journal.driver_id) == (MAX_ENTRIES, "ann")


def test_only_a_driver_whom_nobody_entered_is_found():
    journal = journal_of((1, "driver_change", "ann"), (50, "driver_change", "dee"))
    for time_s, driver_id in ((35, "ann"), (51, "dee"), (90, "ann"), (91, "ann")):
        journal.follow_driver(DriverState(time_s, State.UNKNOWN, driver_id=driver_id))
    assert [(e.time_s, e.text) for e in journal.entries if e.kind == "driver_found"] == [
        (90, "ann")
    ]


@pytest.mark.parametrize(
    ("first_id", "second_id", "present", "wanted"),
    [
        ("ann", "dee", "01:00-05:00", ""),
        ("", "", "01:00-05:00", ""),
        ("ann", "ann", "", "01:00-05:00"),
        ("ann", "ann", "01:00-05:00", None),
        ("ann", "ann", "22:00-06:00", None),
    ],
)
def test_an_entered_sleep_stays_with_its_driver(first_id, second_id, present, wanted):
    slept = (2, "slept", "01:00-05:00")
    journal = journal_of((1, "driver_change", first_id), slept, (3, "driver_change", second_id))
    status = MonitorStatus(4, slept=present or "23:00-07:00", sleep_assumed=not present)
    assert journal.sleep_to_set(status) == wanted


@pytest.mark.parametrize(
    ("event", "report", "fate"),
    [
        ("", (True, "lap1", 0, ""), "saved"),
        ("stop_recording", (False, "lap1", 0, ""), "saved"),
        ("start_recording", (True, "lap2", 0, ""), "saved"),
        ("", (True, "respawned", 0, ""), "not_saved"),
        ("", (False, "lap1", 0, "the disk is full"), "not_saved"),
        ("", None, "not_saved"),
    ],
)
def test_a_note_is_saved_only_if_the_recorder_outlives_it(event, report, fate):
    bags, note = BagWatch(journal_of(), 0.0), JournalEntry(2.0, "note", "x")
    assert bags.is_opening(1.0)
    bags.follow_recorder(RecorderState(1.0, True, "lap1", 0, ""), 1.0)
    assert not bags.is_opening(1.0)
    bags.follow_entry(note, 2.0)
    bags.follow_entry(JournalEntry(2.1, event), 2.1)
    assert note.fate == "arrived"
    if report:
        bags.follow_recorder(RecorderState(3.0, *report), 3.0)
    bags.give_up_waiting(60.0)
    assert note.fate == fate


def test_an_entry_keeps_its_time_and_an_order_acts_now_or_never():
    def stamped(kind, now_s):
        return stamp(read_command(json.dumps({"kind": kind, "rating": 5, "time_s": 100})), now_s)

    assert (stamped("kss", 400), stamped("kss", 99), stamped("relearn", 130)) == (100, 99, 130)
    for kind, now_s in (("relearn", 400), ("kss", 4000)):
        with pytest.raises(UserError, match="too late"):
            stamped(kind, now_s)
