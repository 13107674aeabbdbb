"""The dashboard's log: what outlasts a restart, and what it still owes the recorder."""

from dataclasses import replace
from pathlib import Path

import pytest

from ecg_common.records import JournalEntry
from ecg_views.dashboard.log import Log

FORMATS = Path(__file__).parents[1] / "formats"
SAMPLE_S = 1_700_000_100.0
NOTE = JournalEntry(10.0, "note", "rain")


def fates(log):
    return [row["fate"] for row in log.for_page()]


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_stored_log_opens_until_it_is_another_days(version):
    driver, rating = Log(FORMATS / version / "log.json", SAMPLE_S).for_page()
    assert (driver["kind"], driver["text"]) == ("driver_change", "dee")
    assert (rating["number"], rating["driver_id"], rating["fate"]) == (7, "dee", "saved")
    assert not Log(FORMATS / version / "log.json", SAMPLE_S + 6 * 3600).for_page()


def test_a_log_that_is_damaged_or_unwritable_is_told_and_stops_nothing(tmp_path):
    (tmp_path / "log").write_text("{")
    assert "the earlier log is lost" in Log(tmp_path / "log", 0.0).problem
    log = Log(tmp_path / "log" / "log", 0.0)
    log.store()
    assert "won't outlast a restart" in log.problem


@pytest.mark.parametrize(("had_recorder", "owed"), [(True, ["rain"]), (False, [])])
def test_only_what_was_meant_for_a_recorder_is_owed_after_a_restart(tmp_path, had_recorder, owed):
    log = Log(tmp_path / "log", 0.0)
    log.add(NOTE)
    if had_recorder:
        log.note_recorder()
    log.store()
    Log(tmp_path / "log", 20.0).store()  # a start that ends before the recorder has spoken
    log = Log(tmp_path / "log", 30.0)
    log.note_recorder()
    assert [entry.text for entry in log.owed()] == owed


def test_the_recorders_copy_of_an_entry_takes_the_place_of_the_logs_own():
    log = Log(None, 0.0)
    log.add(NOTE)
    assert fates(log) == ["not_saved"]
    log.note_recorder()
    assert fates(log) == ["saving"]
    log.confirm(replace(NOTE, time_s=10.002, id="theirs", saved=True))
    assert [(row["id"], row["fate"]) for row in log.for_page()] == [("theirs", "saved")]
    assert not log.owed()
