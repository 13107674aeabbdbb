"""What carries on from one drive, or one driver, to the next."""

import math
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.files import Profiles
from drowsiness_monitor.monitor.profile import PastDrive, Profile
from drowsiness_monitor.monitor.profile_store import ProfileStore
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common import topics
from ecg_common.records import (
    Condition,
    Context,
    Discontinuity,
    EventKind,
    JumpKind,
    Lead,
    QrsShape,
    RunInfo,
    SettingChange,
    State,
)
from ecg_common.streams.timeline import Timeline
from scenes import QUICK, Outcome, car, during, event, falling, heart, stage_with, watch

FORMATS = Path(__file__).parents[1] / "formats"
MONDAY_S, HOUR_S = 1_800_000_000, 3600
UPRIGHT, BIPHASIC = np.array([0.0, 0.6, 0.8, 0.0]), np.array([0.6, 0.8, 0.0, 0.0])


def drive(profiles, start_s, rate_bpm, extra=()):
    """Ann's next run, from her saved profile and back into it."""
    info = RunInfo(start_s, "monitor", "0", "{}", "", documents.dump(profiles.load("ann")))
    stage = stage_with(info, **QUICK)
    outcome = watch([*heart(100, lambda time_s: rate_bpm, start_s=start_s), *extra], stage)
    profiles.save(stage.profile)
    return outcome


def shapes(duration_s, shape):
    times_s = range(20, duration_s, 20)
    return [(topics.QRS_SHAPE, QrsShape(float(t), shape(t), Lead.WHEEL)) for t in times_s]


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
    assert outcome.states[status.time_s].reasons == status.notices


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
    ("gap_s", "stepped", "kept"),
    [(HOUR_S, False, True), (5 * HOUR_S, False, False), (5 * HOUR_S, True, True)],
)
def test_a_gap_in_one_recording_is_a_break_unless_the_clock_was_set(gap_s, stepped, kept):
    before, after = stage_with(**QUICK), stage_with(**QUICK)
    watch(heart(100), before)
    after.inherit(before)
    if stepped:
        after.resume(Discontinuity(gap_s, 100, JumpKind.CLOCK_SET))
    assert bool(watch(heart(100, lambda time_s: 56, start_s=gap_s), after).alerts) == kept


def test_hours_in_a_parked_car_are_a_break():
    timeline, parked_s = Timeline(lambda: stage_with(**QUICK)), 2 * HOUR_S + 200
    road = car(parked_s + 100, during(100, parked_s, Context.IDLE, Context.STRAIGHT))
    items = heart(100) + heart(100, lambda time_s: 56, start_s=parked_s) + road
    items.sort(key=lambda item: item[1].time_s)
    outcome = Outcome(timeline.process(items) + timeline.finish())
    assert not outcome.alerts
    assert outcome.between(parked_s + 40, parked_s + 100) == {State.AWAKE}


def test_relearn_forgets_the_baseline_and_the_usual_range(profiles):
    drive(profiles, MONDAY_S, 80)
    drive(profiles, MONDAY_S + 24 * HOUR_S, 66)
    start_s = MONDAY_S + 25 * HOUR_S
    outcome = drive(profiles, start_s, 56, event(start_s + 30, EventKind.RELEARN))
    states = [outcome.states[start_s + time_s].state for time_s in (29, 31, 100)]
    assert states == [State.DROWSY, State.CALIBRATING, State.AWAKE]
    assert profiles.load("ann").past == []


def test_a_version_1_baseline_becomes_a_past_drive_of_the_files_age(profiles):
    shutil.copy(FORMATS / "v1" / "profile.json", profiles.path("ann"))
    os.utime(profiles.path("ann"), (MONDAY_S, MONDAY_S))
    assert profiles.load("ann") == Profile("ann", past=[PastDrive(MONDAY_S, 66.0)])
    assert not drive(profiles, MONDAY_S + 60, 56).alerts


def test_a_version_1_baseline_in_a_bag_is_of_unknown_age():
    recorded = documents.parse(Profile, (FORMATS / "v1" / "profile.json").read_text(), "sample")
    info = RunInfo(0.0, "monitor", "0", "{}", "", documents.dump(replace(recorded, drive=None)))
    outcome = watch(heart(100, lambda time_s: 56), stage_with(info, **QUICK))
    assert not outcome.alerts
    assert outcome.statuses[0].profile_drives == 1
    assert math.isnan(outcome.statuses[0].profile_age_s)


def test_a_version_2_profile_is_read(profiles):
    shutil.copy(FORMATS / "v2" / "profile.json", profiles.path("ann"))
    outcome = drive(profiles, int(profiles.load("ann").active_s) + 600, 56)
    assert "below the usual 66" in outcome.alerts[0].reasons[0]
    assert outcome.statuses[0].profile_drives == 1


@pytest.mark.parametrize(
    ("later_shape", "stops", "driver_id"),
    [
        (BIPHASIC, True, ""),
        (BIPHASIC, False, "ann"),
        (UPRIGHT, True, "ann"),
        (-UPRIGHT, True, "ann"),
    ],
)
def test_another_ecg_shape_after_a_stop_is_a_new_driver(later_shape, stops, driver_id):
    road = car(300, during(170, 200, Context.IDLE if stops else Context.CURVE, Context.STRAIGHT))
    items = heart(300) + road + shapes(300, during(0, 190, UPRIGHT, later_shape))
    outcome = watch(items, **QUICK, driver_id="ann")
    status = outcome.statuses[-1]
    assert (status.driver_id, status.driver_changed) == (driver_id, not driver_id)
    if not driver_id:
        assert status.previous_driver_id == "ann"
        assert "taken for a new driver" in status.notices[0]
        assert outcome.states[230].state == State.CALIBRATING
        assert status.notices[0] in outcome.states[230].reasons


@pytest.mark.parametrize("noise_from_s", [0, 190])
def test_shapes_that_noise_has_spoilt_are_nobodys(noise_from_s):
    def shape(time_s):
        is_noisy = noise_from_s < time_s < noise_from_s + 80
        return np.eye(4)[time_s // 20 % 4] if is_noisy else UPRIGHT

    road = car(340, during(170, 200, Context.IDLE, Context.STRAIGHT))
    assert not watch(heart(340) + road + shapes(340, shape)).statuses[-1].driver_changed


@pytest.mark.parametrize(("pause_s", "changed"), [(5, False), (30, True)])
def test_without_motion_data_a_pause_in_the_ecg_may_be_a_stop(pause_s, changed):
    ecg = heart(300, condition=during(190 - pause_s, 190, Condition.HANDS_OFF))
    outcome = watch(ecg + shapes(300, during(0, 190, UPRIGHT, BIPHASIC)))
    assert outcome.statuses[-1].driver_changed == changed


def test_a_change_of_driver_ends_the_last_ones_alerts():
    items = heart(200, falling(60)) + event(100, EventKind.DRIVER_CHANGE, "bo")
    outcome = watch(items, **QUICK, driver_id="ann")
    status = next(status for status in outcome.statuses if status.driver_id == "bo")
    assert (status.time_s, status.previous_driver_id, status.first_episode_id) == (100, "ann", 2)
    assert max(alert.time_s for alert in outcome.alerts) < 100


def test_the_last_drivers_sleep_is_pointed_out_until_it_is_changed():
    changed = (topics.SETTING_CHANGES, SettingChange(40.0, "monitor", '{"slept": "2:00-6:00"}'))
    items = [*heart(60), *event(20, EventKind.DRIVER_CHANGE, "bo"), changed]
    statuses = watch(items, slept="22:00-6:00").statuses
    assert [status.time_s for status in statuses if status.notices] == [20, 30]
    assert "22:00-6:00, was given before the driver changed" in statuses[3].notices[0]


def test_a_restart_with_the_same_command_tells_of_the_last_driver(profiles):
    drive(profiles, MONDAY_S, 66)
    store = ProfileStore(MonitorSettings(driver_id="ann", profile_dir=str(profiles.folder)), "/m")
    store.checkpoint(Profile("dee"), closed=True)
    profile = store.load("ann")
    store.follow_last_driver(profile)
    info = RunInfo(MONDAY_S + 200.0, "monitor", "0", "{}", "", documents.dump(profile))
    items = heart(100, lambda time_s: 56, start_s=MONDAY_S + 200)
    outcome = watch(items, stage_with(info, **QUICK))
    assert (outcome.statuses[-1].driver_id, outcome.statuses[-1].previous_driver_id) == (
        "ann",
        "dee",
    )
    assert not outcome.alerts
