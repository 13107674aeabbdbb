"""How the sources' evidence adds up, and what each source may say."""

import json
import math
from dataclasses import replace

import pytest

from drowsiness_monitor.monitor.judge import NEARLY_ENOUGH
from drowsiness_monitor.monitor.measures import SOURCES
from ecg_common import topics
from ecg_common.records import (
    AlertKind,
    Condition,
    Context,
    EventKind,
    SettingChange,
    State,
    YawSource,
)
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from scenes import (
    QUICK,
    breathing,
    camera,
    car,
    during,
    event,
    eyes,
    falling,
    heart,
    watch,
    weaving,
)
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration


def mild():
    """A heart that slows by 8 %."""
    return heart(200, during(0, 60, 66, 61), noise_s=lambda time_s: 0.005)


def test_the_eyes_give_a_verdict_within_a_minute_with_no_baseline():
    outcome = watch(eyes(600))
    assert outcome.between(1, 25) == {State.CALIBRATING}
    assert outcome.between(60, 600) == {State.AWAKE}
    assert not any(verdict.building or verdict.weak for verdict in outcome.verdicts.values())


def test_a_driver_who_sets_off_drowsy_is_found_within_90_seconds():
    outcome = watch(heart(600) + eyes(600, lambda time_s: 0.5))
    assert outcome.alerts[0].time_s < 90
    assert "the eyes" in outcome.alerts[0].reasons[0]
    assert (outcome.levels, outcome.verdicts[600].rests_on) == ([1, 2, 2], ("eyes",))


@pytest.mark.parametrize("first_s", [5.0, 100.3, 100.99])
def test_eyes_that_stay_shut_alert_at_once_and_soon_at_level_3(first_s):
    outcome = watch(car(200) + eyes(200, shut=[(first_s, first_s + 8)]))
    first, second = outcome.alerts[:2]
    assert (first.time_s, first.level) == (math.ceil(first_s + 2), 2)
    assert (second.time_s, second.level) == (first.time_s + 1, 3)
    assert "the eyes have been shut for 2." in first.reasons[0]
    assert outcome.states[first.time_s].state == State.DROWSY


def test_a_second_microsleep_is_level_3_though_the_first_was_acknowledged():
    items = eyes(300, shut=[(100.5, 102.6), (250.5, 252.6)]) + event(110, EventKind.ACKNOWLEDGE)
    assert [(alert.time_s, alert.level) for alert in watch(items).alerts] == [(103, 2), (253, 3)]


def test_a_head_that_drops_in_a_microsleep_keeps_the_alarm_going():
    outcome = watch(car(200) + eyes(200, shut=[(100.5, 108)], unseen=(103, 200)))
    assert outcome.between(103, 130) == {State.DROWSY}
    assert [alert.level for alert in outcome.alerts] == [2] + [3] * 10
    assert "haven't been seen since" in outcome.alerts[-1].reasons[0]
    assert outcome.between(140, 200) == {State.UNKNOWN}


def test_eyes_that_are_seen_open_again_end_the_alarm():
    outcome = watch(car(200) + eyes(200, shut=[(100.5, 104)], unseen=(103, 110)))
    assert outcome.alerts[-1].time_s <= 110


def test_a_microsleep_in_the_first_seconds_leaves_the_driver_drowsy():
    assert watch(eyes(60, shut=[(5.0, 9.0)])).between(7, 35) == {State.DROWSY}


def test_the_reasons_begin_with_the_source_that_holds_most_evidence():
    # The heart's evidence is the stronger, but its share is slow to follow.
    sleepy = eyes(900, lambda time_s: 0.38)
    outcome = watch(heart(900, during(800, 900, 52, 66)) + sleepy)
    led_by_eyes = [
        outcome.states[time_s].reasons
        for time_s, verdict in outcome.verdicts.items()
        if verdict.state == State.DROWSY and verdict.rests_on[0] == "eyes"
    ]
    assert any("heart rate" in " ".join(reasons) for reasons in led_by_eyes)
    assert all("the eyes" in reasons[0] for reasons in led_by_eyes)


def test_calibration_ends_in_a_verdict_with_no_unknown_second():
    assert watch(heart(700)).between(10, 700) == {State.CALIBRATING, State.AWAKE}


def test_one_shorter_closure_is_no_alert():
    assert not watch(eyes(200, shut=[(100.5, 102.3)])).alerts


def test_eyes_that_rest_in_a_standing_car_are_neither_awake_nor_drowsy():
    road = car(400, during(100, 300, Context.IDLE, Context.STRAIGHT))
    outcome = watch(road + eyes(400, shut=[(110, 290)]))
    assert outcome.between(116, 290) == {State.UNKNOWN}
    assert not outcome.alerts


def test_unseen_eyes_are_unknown_within_five_seconds_and_then_a_lost_signal():
    outcome = watch(eyes(300, unseen=(100, 300)))
    assert outcome.between(105, 300) == {State.UNKNOWN}
    assert outcome.states[105].reasons == ("no face is seen",)
    assert [alert.kind for alert in outcome.alerts] == [AlertKind.SIGNAL_LOST]


def staring(duration_s, blinks_from_s):
    still = {"closures": 0, "closures_s": 0.0, "closed_s": 0.0, "longest_shut_s": 0.0}
    return [
        (topic, replace(second, **still) if second.time_s < blinks_from_s else second)
        for topic, second in eyes(duration_s)
    ]


def test_eyes_that_do_not_blink_for_two_minutes_cannot_call_the_driver_awake():
    outcome = watch(staring(400, blinks_from_s=300))
    assert outcome.between(40, 119) == outcome.between(301, 400) == {State.AWAKE}
    assert outcome.between(122, 298) == {State.UNKNOWN}
    assert "no blink" in outcome.states[200].reasons[0]


def test_eyes_that_do_not_blink_do_not_outweigh_a_night_awake():
    outcome = watch(staring(400, blinks_from_s=300), slept="none", start_time="04:00")
    assert outcome.between(122, 298) == {State.DROWSY}


def test_the_heart_does_not_clear_at_once_what_the_eyes_found():
    outcome = watch(heart(1500) + eyes(1500, during(700, 1500, 0.6, 0.15), unseen=(900, 1500)))
    assert outcome.between(900, 1100) == {State.DROWSY}
    assert outcome.verdicts[1500].weak


@pytest.mark.parametrize(
    ("other", "top_level"),
    [
        (eyes(200), 2),
        (eyes(200, during(60, 200, 0.7, 0.15)), 3),
        (car(200) + weaving(200, during(0, 60, 0.1, 0.3)), 3),
    ],
)
def test_level_3_needs_two_sources_that_agree(other, top_level):
    assert max(watch(heart(200, falling(60)) + other, **QUICK).levels) == top_level


def test_the_supporting_sources_together_are_never_enough():
    supporting = [source.max_share for source in SOURCES.values() if not source.top_level]
    assert sum(supporting) < NEARLY_ENOUGH


def test_sensitivity_chooses_how_much_slowing_is_needed():
    def alerts(rate_bpm, sensitivity):
        items = heart(200, during(0, 60, 66, rate_bpm), noise_s=lambda time_s: 0.005)
        return bool(watch(items, **QUICK, sensitivity=sensitivity).alerts)

    assert [alerts(59.8, level) for level in ("low", "normal", "high")] == [False, False, True]
    assert [alerts(59.4, level) for level in ("low", "normal", "high")] == [False, True, True]


def test_changed_settings_hold_from_their_stamp():
    def change(time_s, node="monitor", **settings):
        return [(topics.SETTING_CHANGES, SettingChange(time_s, node, json.dumps(settings)))]

    ignored = change(20.5, "sound", sensitivity="low") + change(30.5, sensitivity="extreme")
    outcome = watch(heart(99) + ignored + change(50.5, sensitivity="high", heart_rate_low_bpm=70))
    assert [outcome.evidence[time_s].needed for time_s in (50, 51)] == [1.0, 0.8]
    assert next(s.time_s for s in outcome.statuses if s.sensitivity == "high") == 51
    assert (outcome.alerts[0].kind, outcome.alerts[0].time_s) == (AlertKind.HEART_RATE, 65)


def test_the_shares_add_up_and_a_missing_part_is_unknown():
    items = mild() + car(200, monotony=1.0) + weaving(200, during(0, 60, 0.1, 0.18))
    items += breathing(200, breaths_per_min=during(0, 60, 16, 12))
    outcome = watch(items, **QUICK)
    last = outcome.evidence[200]
    shares = (last.heart, last.breathing, last.driving, last.other)
    assert min(shares) > 0
    assert last.total == pytest.approx(sum(shares))
    assert math.isnan(last.camera)
    assert outcome.states[200].state == State.DROWSY  # though no part is enough
    assert max(shares) < last.needed


@pytest.mark.parametrize("ecg", [[], heart(200, condition=during(45, 200, Condition.HANDS_OFF))])
def test_driving_alone_gives_advice_and_never_calls_a_driver_awake(ecg):
    outcome = watch(ecg + car(200) + weaving(200, during(0, 100, 0.1, 0.3)), **QUICK)
    assert outcome.between(50, 200) == {State.UNKNOWN, State.DROWSY}
    assert [alert.level for alert in outcome.alerts] == [1, 1, 1]
    assert "weaving" in outcome.alerts[0].reasons[0]
    assert outcome.verdicts[200].rests_on == ("driving",)


def test_driving_that_the_heart_does_not_bear_out_stays_advice():
    outcome = watch(heart(200) + car(200) + weaving(200, during(0, 100, 0.1, 0.3)), **QUICK)
    assert [alert.level for alert in outcome.alerts] == [1, 1, 1]


def test_steady_driving_does_not_clear_what_the_heart_found():
    ecg = heart(200, during(0, 60, 66, 56), condition=during(120, 180, Condition.HANDS_OFF))
    outcome = watch(ecg + car(200) + weaving(200, lambda time_s: 0.1), **QUICK)
    assert outcome.between(100, 200) == {State.DROWSY}


def test_another_sensors_level_of_weaving_is_no_change():
    source = during(0, 100, YawSource.GYRO, YawSource.GNSS)
    assert not watch(car(200) + weaving(200, during(0, 100, 0.1, 0.3), source), **QUICK).alerts


def test_a_simulated_drowsy_driver_with_no_ecg_is_alerted_from_the_driving():
    scenario = Scenario(track="motorway", drowsy_after_s=420, sample_rate_hz=50, imu_rate_hz=25)
    drive, configuration = Drive(scenario), Configuration()
    configuration.set("baseline_skip_s", 100)
    stretches = (drive.until(end_s) for end_s in range(60, 900, 60))
    slices = ([(t, run[t]) for t in (topics.FIX, topics.VEL, topics.IMU)] for run in stretches)
    results = [item for _, items in Pipeline(configuration).run(slices) for item in items]
    first = next(record for topic, record in results if topic is topics.ALERTS)
    assert (first.kind, first.level) == (AlertKind.DROWSINESS, 1)
    assert first.time_s > 420


def test_a_lively_heart_does_not_hide_closing_eyes():
    items = heart(200, during(0, 60, 66, 90)) + camera(200, during(0, 100, 0.1, 0.7))
    assert watch(items, **QUICK).alerts
