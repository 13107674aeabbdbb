"""The drive's journal: its rules, its file, and what analysis and replay make of it."""

import json
import shutil
from pathlib import Path

import pytest

from bag_making import START_S, as_messages, drive_items, our_writer
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import (
    Event,
    EventKind,
    JournalEntry,
    Kss,
    MonitorStatus,
    RunInfo,
    SettingChange,
)
from ecg_recording.journal.checks import amendment
from ecg_recording.journal.entries import Journal, MonitorWatch, as_input
from ecg_recording.journal.file import append_entries, read_entries
from ecg_recording.replay.planning import plan_replay
from run_reading import entries_in_report, read, records, table, warned
from wheelbeat import cli

SAMPLE = Path(__file__).parents[1] / "formats" / "v1" / "journal.jsonl"
LAPS_S = {"lap1": (0, 10), "lap2": (20, 30), "lap3": (60, 70)}


def kss(time_s, rating):
    return JournalEntry(START_S + time_s, "kss", number=rating)


def said(time_s, kind, text=""):
    return JournalEntry(START_S + time_s, kind, text)


def journal_of(*entries):
    journal = Journal()
    for entry in entries:
        journal.enter(entry)
    return journal


def standing(journal):
    return [entry.text or entry.number for entry in journal.standing()]


def monitor_info(time_s, driver_id):
    profile = json.dumps({"format": "wheelbeat-profile", "version": 1, "driver_id": driver_id})
    return topics.RUN_INFO, RunInfo(START_S + time_s, "monitor", "1", "{}", profile=profile)


@pytest.fixture(scope="module")
def signals():
    return [item for item in drive_items(70) if item[0] is topics.ECG_RAW]


@pytest.fixture
def record(tmp_path, signals):
    """Write three laps of ann's and their journal. A lap's bag holds what was entered in it."""

    def record(*entries, also=()):
        folder = tmp_path / "runs" / "drive"
        heard = [*filter(None, map(as_input, entries)), *signals]
        for name, (start_s, end_s) in LAPS_S.items():
            held = [monitor_info(0, "ann"), *also]
            messages = as_messages(i for i in heard if start_s <= i[1].time_s - START_S < end_s)
            begun_ns = messages[0].arrival_ns
            first = as_messages(i for i in held if i[1].time_s - START_S < end_s)
            first = [each._replace(arrival_ns=max(each.arrival_ns, begun_ns)) for each in first]
            our_writer(folder / name, first + messages)
        journal = journal_of(said(0, "driver_found", "ann"), *entries)
        append_entries(folder / "journal.jsonl", journal.entries.values())
        return folder

    return record


def ratings(path):
    return [(each.time_s - START_S, each.rating) for each in records(read(path), topics.KSS)]


def analysed(folder, name):
    out = folder.parent / "out"
    assert cli.main(["analyze", str(folder), "--out", str(out), "--no-report"]) == 0
    return table(out / folder.name / name)


def amend(folder, shown, *option):
    """Correct or withdraw at the desk the last entry that has this text or number."""
    entries, _ = read_entries(folder / "journal.jsonl")
    *_, entry = (each for each in entries if shown in (each.text, each.number))
    assert cli.main(["journal", str(folder), option[0], entry.id, *option[1:]]) == 0


@pytest.mark.parametrize(
    ("entries", "left"),
    [
        ([kss(0, 9), kss(4, 3), kss(300, 5)], [3, 5]),
        ([kss(0, 9), kss(25, 3)], [9, 3]),
        ([kss(0, 9), kss(20, 3), kss(40, 4)], [3, 4]),
        ([kss(0, 9), said(2, "driver_change", "dee"), kss(4, 3)], [9, "dee", 3]),
        ([kss(0, 9), kss(0.01, 9), kss(4, 3), kss(0, 9)], [3]),
    ],
)
def test_a_quick_second_rating_corrects_the_first(entries, left):
    assert standing(journal_of(*entries)) == left


def test_the_last_word_on_an_entry_stands():
    journal = Journal()
    first = journal.enter(kss(0, 9))
    for value, left in (("5", [5]), ("9", [9]), (None, []), ("5", [5]), ("5", [5])):
        journal.enter(amendment(journal, first.id, value))
        assert standing(journal) == left


@pytest.mark.parametrize(
    ("entry", "value", "cause"),
    [
        *((kss(0, 9), value, "1 to 9") for value in ("0", "10", "2.5", "", "²")),
        (said(0, "note", "x"), " ", "a note has"),
        (said(0, "slept", "23:00-07:00"), "well", "slept must"),
        (said(0, "relearn"), "x", "only a rating"),
        (said(0, "driver_found", "ann"), None, "nobody entered"),
    ],
)
def test_a_bad_correction_is_refused(entry, value, cause):
    journal = Journal()
    with pytest.raises(UserError, match=cause):
        amendment(journal, journal.enter(entry).id, value)


def test_a_late_entry_goes_to_whoever_drove_then_and_the_driver_is_never_forgotten():
    journal = Journal(limit=5)
    for entry in (said(1, "driver_change", "ann"), said(10, "driver_change", "dee")):
        journal.enter(entry)
    assert journal.enter(kss(8, 9)).driver_id == "ann"
    notes = [journal.enter(said(time_s, "note", "x")) for time_s in range(11, 30)]
    assert (len(journal.entries), notes[-1].driver_id) == (5, "dee")


def test_only_a_driver_or_a_sleep_that_nobody_entered_is_found():
    journal = journal_of(said(50, "driver_change", "DEE"), said(55, "slept", "01:00-05:00"))
    watch, found = MonitorWatch(START_S), []
    seen = [(3, "ann", "23:00-06:00"), (51, "dee", ""), (56, "dee", "01:00-05:00"), (90, "", "")]
    for time_s, driver_id, slept in [(-200, "old", ""), *seen, (100, "", "")]:
        status = MonitorStatus(START_S + time_s, driver_id, slept=slept, sleep_assumed=not slept)
        found += map(journal.enter, watch.news(status, journal))
    assert [(each.time_s - START_S, each.text) for each in found] == [
        (0, "ann"),
        (0, "23:00-06:00"),
        (90, ""),
    ]


def test_a_stored_journal_opens():
    entries, damaged = read_entries(SAMPLE)
    left = ["ann", "23:30-06:00", 5, "Kurve früh", "dee", "01:00-05:00"]
    assert (standing(Journal(entries)), damaged) == (left, 0)


@pytest.mark.parametrize("tail", [b'{"format": "wheel', b'{"format": "wheel' + bytes(4096)])
def test_a_line_that_a_power_cut_tore_costs_no_other(tmp_path, tail):
    path = tmp_path / "journal.jsonl"
    path.write_bytes(SAMPLE.read_bytes() + tail)
    append_entries(path, [Journal().enter(said(0, "note", "one\ntwo"))])
    entries, damaged = read_entries(path)
    assert (len(entries), entries[-1].text, damaged) == (10, "one\ntwo", 1)


def test_a_later_releases_journal_is_refused(tmp_path):
    path = tmp_path / "journal.jsonl"
    path.write_bytes(SAMPLE.read_bytes().replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(UserError, match="a later release wrote it"):
        read_entries(path)


def test_what_is_entered_before_between_and_after_the_laps_is_in_the_results(record):
    times_s = (-40, 5, 15, 45, 80)
    folder = record(*(said(time_s, "note", f"at {time_s}") for time_s in times_s))
    rows = analysed(folder, "events.csv")
    assert [(round(float(row["time_s"])), row["text"]) for row in rows] == [
        (time_s, f"at {time_s}") for time_s in times_s
    ]
    assert (folder / "journal.jsonl").stat().st_mode & 0o777 == 0o600


def test_laps_that_are_analysed_alone_share_out_the_entries(record, tmp_path):
    change = said(50, "driver_change", "dee")
    folder = record(kss(-40, 1), kss(12, 2), kss(40, 3), change, kss(52, 4), kss(90_000, 5))
    assert [ratings(folder / lap) for lap in LAPS_S] == [[(-40, 1), (12, 2)], [(40, 3)], [(52, 4)]]
    everything = [str(path) for path in folder.iterdir()]
    assert cli.main(["analyze", *everything, "--out", str(tmp_path / "out"), "--no-report"]) == 0
    shutil.rmtree(folder / "lap1")
    assert ratings(folder / "lap2") == [(-40, 1), (12, 2), (40, 3)]


def test_a_rating_that_is_corrected_after_the_stop_gives_way(record):
    folder = record(kss(9, 9), said(9.5, "stop_recording"), kss(12, 5))
    assert [float(row["kss"]) for row in analysed(folder, "kss.csv")] == [5]
    assert ratings(folder / "lap1") == [(12, 5)]


def test_the_next_drivers_rating_corrects_nothing(record):
    folder = record(kss(9, 8), said(15, "driver_change", "dee"), kss(21, 3))
    assert ratings(folder) == [(9, 8), (21, 3)]


def test_each_entry_is_in_the_report_under_its_driver(record, tmp_path):
    dee, eve = said(45, "driver_change", "dee"), said(75, "driver_change", "eve")
    folder = record(kss(-30, 2), kss(35, 8), dee, kss(50, 3), eve, said(80, "note", "<b>"))
    assert cli.main(["analyze", *map(str, (folder, "--out", tmp_path))]) == 0
    assert entries_in_report(tmp_path / "drive" / "report.html") == [
        (-30, "ann", "KSS 2", ""),
        (35, "ann", "KSS 8", ""),
        (45, "dee", "driver change", "dee"),
        (50, "dee", "KSS 3", ""),
        (75, "eve", "driver change", "eve"),
        (80, "eve", "note", "<b>"),
    ]
    listed = table(tmp_path / "drive" / "entries.csv")
    assert [row["driver_id"] for row in listed] == ["ann", "ann", "dee", "dee", "eve", "eve"]
    rated = [row for row in table(tmp_path / "drive" / "segments.csv") if row["kind"] == "kss"]
    assert [(row["driver_id"], row["label"]) for row in rated] == [("ann", "8"), ("dee", "3")]


def test_a_mistap_is_corrected_or_withdrawn_at_the_desk(record, capsys):
    folder = record(kss(2, 9), kss(29, 3), kss(65, 4))
    amend(folder, 9, "--withdraw")
    amend(folder, 4, "--correct", "6")
    assert ratings(folder) == [(29, 3), (65, 6)]
    assert warned(read(folder), "a correction or withdrawal followed")
    assert "ann        kss 9 (withdrawn)" in capsys.readouterr().out
    assert cli.main(["journal", str(folder), "--withdraw", "nothing"]) == 2
    assert "there is no entry 'nothing'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "drivers"), [(("--correct", "d02"), ["ann", "d02"]), (("--withdraw",), ["ann"])]
)
def test_a_wrong_change_of_driver_is_put_right(record, option, drivers):
    told = [monitor_info(time_s, "d20") for time_s in (22, 60)]
    folder = record(said(22, "driver_change", "d20"), also=told)
    amend(folder, "d20", *option)
    rows = analysed(folder, "segments.csv")
    assert [row["driver_id"] for row in rows if row["kind"] == "driver"] in (drivers, [])
    assert {row["driver_id"] for row in analysed(folder, "driver_state.csv")} == set(drivers)


def test_a_sleep_that_was_corrected_or_entered_late_reaches_the_monitor(record):
    given = SettingChange(START_S + 3, "monitor", '{"sensitivity": "low", "slept": "01:00-05:00"}')
    sleeps = said(3, "slept", "01:00-05:00"), said(68, "slept", "02:00-04:00")
    folder = record(*sleeps, also=[(topics.SETTING_CHANGES, given)])
    amend(folder, "01:00-05:00", "--correct", "01:00-06:00")
    assert [
        json.loads(each.settings) for each in records(read(folder), topics.SETTING_CHANGES)
    ] == [{"sensitivity": "low", "slept": slept} for slept in ("01:00-06:00", "02:00-04:00")]


def test_a_message_that_only_the_bag_holds_counts_and_so_does_a_cut_lap(record):
    folder = record(kss(12, 2), also=[(topics.KSS, Kss(START_S + 62, 7))])
    (folder / "lap2" / "metadata.yaml").unlink()
    assert ratings(folder) == [(12, 2), (62, 7)]
    assert ratings(folder / "lap2") == []


def test_a_journal_that_is_wholly_damaged_is_told_and_the_bags_stand_in(record):
    folder = record(kss(2, 9), kss(6, 3), kss(40, 5))
    (folder / "journal.jsonl").write_text("garbled")
    assert ratings(folder) == [(6, 3)]
    assert warned(read(folder), "journal.jsonl has damaged lines")


def test_a_replay_plays_the_journals_entries(record, tmp_path):
    folder = record(kss(22, 9), said(23, "note", "wet"), kss(35, 5))
    plan = plan_replay(folder / "lap2", scratch=tmp_path)
    assert plan.inputs["/driver/kss"] is topics.KSS
    played, lap = read(plan.play_path), read(folder / "lap2")
    assert [each.rating for each in records(played, topics.KSS)] == [5]
    assert records(played, topics.EVENTS) == [Event(START_S + 23, EventKind.NOTE, "wet")]
    assert (played.start_s, played.end_s, played.run_info) == (lap.start_s, lap.end_s, lap.run_info)
    assert plan_replay(folder / "lap3", scratch=tmp_path).play_path == folder / "lap3"
