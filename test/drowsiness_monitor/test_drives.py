"""What carries on from one drive, or one driver, to the next."""

import math
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.profile import PastDrive, Profile
from drowsiness_monitor.monitor.store import Profiles
from drowsiness_monitor.storage import write_document
from ecg_common import topics
from ecg_common.records import (
    Condition,
    Context,
    Discontinuity,
    EventKind,
    JumpKind,
    RunInfo,
    SettingChange,
    State,
)
from ecg_common.streams.timeline import Timeline
from scenes import QUICK, Outcome, car, during, event, eyes, falling, heart, stage_with, watch

FORMATS = Path(__file__).parents[1] / "formats"
MONDAY_S, HOUR_S = 1_800_000_000, 3600


def drive(profiles, start_s, rate_bpm, extra=()):
    """Ann's next run, from her saved profile and back into it."""
    info = RunInfo(start_s, "monitor", "0", "{}", "", documents.dump(profiles.load("ann")))
    stage = stage_with(info, **QUICK)
    outcome = watch([*heart(100, lambda time_s: rate_bpm, start_s=start_s), *extra], stage)
    write_document(replace(stage.profile, snapshot=None), profiles.path("ann"))
    return outcome


@pytest.fixture
def profiles(tmp_path):
    return Profiles(str(tmp_path))


@pytest.mark.parametrize(("rate_bpm", "side"), [(56, "below"), (76, "above")])
def test_another_day_has_its_own_baseline_and_is_said_to_be_unusual(profiles, rate_bpm, side):
    drive(profiles, MONDAY_S, 66)
    outcome = drive(profiles, MONDAY_S + 24 * HOUR_S, rate_bpm)
    status = outcome.statuses[-1]
    assert not outcome.alerts
    assert (status.profile_drives, status.profile_age_s) == (1, 24 * HOUR_S)
    assert status.baseline_bpm == pytest.approx(rate_bpm, abs=1)
    assert f"far {side} the usual 66" in status.notices[0]


def test_an_ordinary_day_is_not_remarked_on(profiles):
    for day, rate_bpm in enumerate((66, 72, 62)):
        status = drive(profiles, MONDAY_S + day * 24 * HOUR_S, rate_bpm).statuses[-1]
    assert status.notices == ()
    assert (status.usual_low_bpm, status.usual_high_bpm) == pytest.approx((66, 72), abs=1)


def test_a_restart_within_two_hours_goes_on_with_the_baseline(profiles):
    drive(profiles, MONDAY_S, 66)
    outcome = drive(profiles, MONDAY_S + 2 * HOUR_S, 56)
    assert "below the usual 66" in outcome.alerts[0].reasons[0]
    assert outcome.statuses[0].baseline_age_s == pytest.approx(2 * HOUR_S, abs=60)


@pytest.mark.parametrize(
    ("gap_s", "kind", "kept"),
    [
        (HOUR_S, JumpKind.PAUSE, True),
        (5 * HOUR_S, JumpKind.PAUSE, False),
        (5 * HOUR_S, JumpKind.CLOCK_SET, True),
    ],
)
def test_a_gap_in_one_recording_is_a_break_unless_the_clock_was_set(gap_s, kind, kept):
    before, after = stage_with(**QUICK), stage_with(**QUICK)
    watch(heart(100), before)
    after.inherit(before)
    after.resume(Discontinuity(gap_s, 100.0, kind))
    assert bool(watch(heart(100, lambda time_s: 56, start_s=gap_s), after).alerts) == kept


def test_hours_in_a_parked_car_are_a_break():
    timeline, parked_s = Timeline(lambda: stage_with(**QUICK)), 2 * HOUR_S + 200
    road = car(parked_s + 100, during(100, parked_s, Context.IDLE, Context.STRAIGHT))
    items = heart(100) + heart(100, lambda time_s: 56, start_s=parked_s) + road
    items.sort(key=lambda item: item[1].time_s)
    outcome = Outcome(timeline.process(items) + timeline.finish())
    assert not outcome.alerts
    assert outcome.between(parked_s + 40, parked_s + 100) == {State.AWAKE}


def test_relearn_forgets_only_this_drives_baseline(profiles):
    drive(profiles, MONDAY_S, 80)
    drive(profiles, MONDAY_S + 24 * HOUR_S, 66)
    start_s = MONDAY_S + 25 * HOUR_S
    outcome = drive(profiles, start_s, 70, event(start_s + 30, EventKind.RELEARN))
    states = [outcome.states[start_s + time_s].state for time_s in (29, 31, 100)]
    assert states == [State.AWAKE, State.CALIBRATING, State.AWAKE]
    assert outcome.statuses[-1].baseline_bpm == pytest.approx(70, abs=1)
    assert [round(past.heart_rate_bpm) for past in profiles.load("ann").past] == [80]


@pytest.mark.parametrize(("recovered_s", "relearn_s"), [(math.inf, 100), (100, 150)])
def test_a_baseline_learnt_in_or_just_after_an_alert_clears_nobody(recovered_s, relearn_s):
    items = heart(500, falling(60, recovered_s)) + event(relearn_s, EventKind.RELEARN)
    outcome = watch(items + event(400, EventKind.RELEARN), **QUICK)
    assert State.AWAKE not in outcome.between(relearn_s, 400)
    assert "learnt in or just after an alert" in outcome.states[399].reasons[0]
    assert outcome.states[500].state == State.AWAKE


def test_the_heart_does_not_clear_a_driver_whose_eyes_were_drowsy_from_the_start():
    outcome = watch(heart(1500) + eyes(1500, lambda time_s: 0.6, unseen=(500, 1500)))
    assert State.AWAKE not in outcome.between(90, 1500)


def test_a_gap_in_an_alert_is_never_taken_for_a_new_driver():
    ecg = heart(300, falling(60), during(120, 132, Condition.HANDS_OFF))
    outcome = watch(ecg, **QUICK, driver_id="ann")
    assert outcome.between(100, 300) == {State.DROWSY, State.UNKNOWN}
    assert {alert.episode_id for alert in outcome.alerts} == {1}
    assert not outcome.statuses[-1].driver_changed


def test_a_version_1_baseline_becomes_a_past_drive_of_the_files_age(profiles):
    shutil.copy(FORMATS / "v1" / "profile.json", profiles.path("ann"))
    os.utime(profiles.path("ann"), (MONDAY_S, MONDAY_S))
    assert profiles.load("ann") == Profile("ann", past=[PastDrive(MONDAY_S, 66.0)])
    assert not drive(profiles, MONDAY_S + 60, 56).alerts


def test_a_version_1_baseline_in_a_bag_is_of_unknown_age():
    recorded = documents.parse(Profile, (FORMATS / "v1" / "profile.json").read_text(), "sample")
    info = RunInfo(0.0, "monitor", "0", "{}", "", documents.dump(replace(recorded, snapshot=None)))
    outcome = watch(heart(100, lambda time_s: 56), stage_with(info, **QUICK))
    assert not outcome.alerts
    assert outcome.statuses[0].profile_drives == 1
    assert math.isnan(outcome.statuses[0].profile_age_s)


@pytest.mark.parametrize("version", ["v2", "v3"])
def test_a_later_profile_keeps_its_baseline_and_its_past(profiles, version):
    shutil.copy(FORMATS / version / "profile.json", profiles.path("ann"))
    outcome = drive(profiles, int(profiles.load("ann").active_s) + 600, 56)
    assert "below the usual 66" in outcome.alerts[0].reasons[0]
    assert outcome.statuses[0].profile_drives == 1


def test_a_change_of_driver_ends_the_last_ones_alerts():
    items = heart(200, falling(60)) + event(100, EventKind.DRIVER_CHANGE, "bo")
    outcome = watch(items, **QUICK, driver_id="ann")
    status = next(status for status in outcome.statuses if status.driver_id == "bo")
    assert (status.time_s, status.previous_driver_id, status.first_episode_id) == (100, "ann", 2)
    assert max(alert.time_s for alert in outcome.alerts) < 100


def test_a_sleep_ends_with_its_driver_and_may_be_given_again():
    again = (topics.SETTING_CHANGES, SettingChange(40.0, "monitor", '{"slept": "22:00-6:00"}'))
    items = [*heart(60), *event(20, EventKind.DRIVER_CHANGE, "bo"), again]
    statuses = watch(items, slept="22:00-6:00", driver_id="ann").statuses
    assert [status.time_s for status in statuses if status.sleep_assumed] == [20, 30]


def test_naming_the_driver_before_setting_off_keeps_their_sleep():
    items = heart(30) + event(20, EventKind.DRIVER_CHANGE, "bo")
    assert watch(items, slept="none").statuses[-1].slept == "none"


def test_ids_that_differ_in_case_are_one_driver_and_that_is_said():
    items = heart(200, falling(60)) + event(100, EventKind.DRIVER_CHANGE, "bob")
    outcome = watch(items, **QUICK, driver_id="Bob")
    assert outcome.between(100, 200) == {State.DROWSY}
    assert outcome.statuses[-1].driver_id == "Bob"
    assert "bob is taken to be Bob" in outcome.statuses[-1].notices[0]
