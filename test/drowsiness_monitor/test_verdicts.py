"""The driver's state, with the default settings unless a test says otherwise."""

import math
import pickle
import random
from dataclasses import replace

import pytest

from ecg_common import topics
from ecg_common.records import Condition, Context, EventKind, State
from ecg_common.streams.timeline import Timeline
from ecg_views.status.line import status_line
from scenes import (
    QUICK,
    Outcome,
    breathing,
    camera,
    car,
    during,
    event,
    eyes,
    falling,
    heart,
    in_order,
    stage_with,
    watch,
)


@pytest.mark.parametrize("noise_s", [0.0, 0.02, 0.05])
def test_chois_driver_is_alerted_within_five_minutes_and_stays_drowsy(noise_s):
    outcome = watch(heart(4800, falling(1200), noise_s=lambda time_s: noise_s))
    assert outcome.between(10, 595) == {State.CALIBRATING}
    assert outcome.between(610, 1200) == {State.AWAKE}
    assert 1200 < outcome.alerts[0].time_s < 1500
    assert outcome.between(1500, 4800) == {State.DROWSY}
    assert "below the usual 66" in outcome.alerts[0].reasons[0]


def test_a_slow_slide_is_not_learnt_as_normal():
    outcome = watch(heart(7200, lambda time_s: 66 - 8 * time_s / 7200))
    assert outcome.between(7000, 7200) == {State.DROWSY}


def test_settling_in_the_first_minutes_is_not_drowsiness():
    outcome = watch(heart(2400, lambda time_s: 70 + 10 * math.exp(-time_s / 150)))
    assert not outcome.alerts


def test_rising_variability_alone_is_drowsiness():
    outcome = watch(heart(1500, noise_s=during(900, 1500, 0.12, 0.02)))
    assert "beat-to-beat variation" in " ".join(outcome.alerts[0].reasons)


def test_a_brief_slowing_passes():
    assert watch(heart(1500, falling(900, 980))).between(610, 1500) == {State.AWAKE}


def test_it_takes_more_to_become_drowsy_than_to_stay_so():
    outcome = watch(heart(3000, lambda time_s: 66 - 8 * max(1 - abs(time_s - 1800) / 1000, 0)))
    drowsy = [record for record in outcome.states.values() if record.state == State.DROWSY]
    assert len(drowsy) == drowsy[-1].time_s - drowsy[0].time_s + 1
    assert drowsy[-1].score < 0.5 < drowsy[0].score
    assert outcome.states[3000].state == State.AWAKE


def test_hours_of_monotony_raise_the_score_but_no_alert():
    outcome = watch(heart(18_000, noise_s=lambda time_s: 0) + car(18_000, monotony=1.0))
    assert outcome.states[18_000].score > outcome.states[1000].score
    assert not outcome.alerts


def test_slow_irregular_breathing_adds_but_is_not_enough():
    slow = breathing(
        200, breaths_per_min=during(0, 60, 16.0, 9.0), variability=during(0, 60, 0.1, 0.5)
    )
    alone, both = (watch(heart(200) + extra, **QUICK) for extra in ([], slow))
    assert alone.states[200].score + 0.02 < both.states[200].score < 0.5
    reasons = watch(heart(200, falling(60)) + slow, **QUICK).alerts[-1].reasons
    assert "breathing is 9 breaths/min, against the usual 16" in reasons


def test_the_skip_counts_from_first_motion():
    def context(time_s):
        return Context.UNKNOWN if time_s < 40 else Context.IDLE if time_s < 400 else Context.CURVE

    outcome = watch(heart(1100) + car(1100, context))
    assert outcome.states[300].reasons == ("waiting for the car to move",)
    assert outcome.first(State.AWAKE) == pytest.approx(1000, abs=3)


def test_stops_at_lights_do_not_delay_the_first_verdict():
    lights = car(700, lambda time_s: Context.IDLE if time_s % 100 > 50 else Context.STRAIGHT)
    assert watch(heart(700) + lights).first(State.AWAKE) < 610


def test_a_slowing_on_bumps_weighs_less():
    def score(context):
        road = car(1020, during(900, 1020, context, Context.STRAIGHT))
        return watch(heart(1020, falling(900)) + road).states[1020].score

    assert score(Context.BUMP) == score(Context.LANE_CHANGE) < score(Context.STRAIGHT) - 0.1


def test_a_verdict_outlasts_noise_for_seven_seconds_and_says_its_age():
    ecg = heart(300, condition=during(100, 160, Condition.NOISY), noise_s=lambda time_s: 0.005)
    outcome = watch(ecg, **QUICK)
    assert outcome.between(40, 108) == outcome.between(165, 300) == {State.AWAKE}
    assert outcome.states[108].reasons[0] == "the heart's evidence is 7 s old: the ECG is too noisy"
    assert [outcome.evidence[time_s].age_s for time_s in (100, 108, 215)] == [0, 7, 0]
    assert outcome.between(109, 160) == {State.UNKNOWN}
    assert outcome.states[150].reasons == ("the ECG is too noisy",)
    assert math.isnan(outcome.states[150].score)


def test_awake_on_the_heart_alone_is_weak_and_with_the_eyes_it_is_not():
    outcome = watch(heart(200) + eyes(200, unseen=(100, 200)), **QUICK)
    both, alone = outcome.verdicts[100], outcome.verdicts[105]
    assert (both.summary, both.rests_on, both.weak) == ("awake", ("eyes", "heart"), False)
    assert (alone.state, alone.rests_on, alone.weak) == (State.AWAKE, ("heart",), True)
    shown = status_line({topics.DRIVER_STATE: outcome.states[105], topics.VERDICT: alone})
    assert "driver awake (weak: heart only)" in shown
    assert "on the heart alone" in outcome.states[105].reasons[0]


def test_signs_that_are_building_up_are_told_and_never_score_as_drowsy():
    outcome = watch(heart(1000, falling(700)))
    last_s = outcome.first(State.DROWSY) - 1
    assert not outcome.verdicts[700].building
    for time_s in range(int(last_s) - 60, int(last_s) + 1):
        assert outcome.verdicts[time_s].summary == "signs of drowsiness"
        assert "building up: heart rate is" in outcome.states[time_s].reasons[0]
        assert outcome.states[time_s].score < 0.5


def test_a_driver_who_relaxes_by_the_usual_amount_is_left_alone():
    assert not watch(heart(2400, during(0, 700, 72, 72 * 0.925))).alerts


def test_a_drowsy_driver_is_still_drowsy_after_a_gap():
    restless = {"noise_s": during(700, 1500, 0.15, 0.02)}
    outcome = watch(heart(1500, condition=during(1200, 1250, Condition.NOISY), **restless))
    assert outcome.between(1100, 1500) == {State.DROWSY, State.UNKNOWN}


def test_half_a_signal_still_gives_an_alert():
    patchy = heart(1900, falling(1200), lambda t: Condition.NOISY if t % 50 < 25 else None)
    outcome = watch(patchy)
    assert outcome.between(950, 1200) == {State.AWAKE, State.UNKNOWN}
    assert outcome.alerts[0].time_s < 1800


def test_a_dead_board_is_unknown_within_three_seconds():
    outcome = watch(heart(120, condition=during(100, 120, Condition.MISSING)), **QUICK)
    assert outcome.between(103, 120) == {State.UNKNOWN}


def test_a_dead_heart_node_is_unknown_within_five_seconds():
    outcome = Outcome(stage_with(**QUICK).process(in_order(heart(100) + car(104))))
    assert outcome.states[100].state == State.AWAKE
    assert outcome.between(101, 104) == {State.UNKNOWN}


@pytest.mark.parametrize("items", [heart(100), camera(100, lambda time_s: 0.1)])
def test_silence_is_unknown_within_five_seconds(items):
    stage = stage_with(**QUICK)
    outcome = Outcome(stage.process(items) + stage.advance(items[-1][1].time_s + 4.5))
    assert outcome.states[99].state == State.AWAKE
    assert outcome.states[max(outcome.states)].state == State.UNKNOWN


@pytest.mark.parametrize("ecg", [[], heart(60), heart(200, lambda time_s: 66 + time_s / 10)])
def test_a_camera_is_enough_whatever_the_heart_does(ecg):
    outcome = watch(ecg + camera(200, during(100, 200, 0.9, 0.1)), baseline_skip_s=0, baseline_s=30)
    assert outcome.between(5, 100) == {State.AWAKE}
    assert 100 < outcome.alerts[0].time_s < 150
    assert "camera" in outcome.alerts[0].reasons[0]


def test_open_eyes_do_not_overrule_the_heart():
    assert watch(heart(1500, falling(1200)) + camera(1500, lambda time_s: 0.0)).alerts


@pytest.mark.parametrize(("score", "confidence"), [(0.9, 0), (math.nan, 1), (7, 1), (1, math.nan)])
def test_a_blind_or_senseless_camera_is_ignored(score, confidence):
    outcome = watch(camera(100, lambda time_s: score, confidence))
    assert outcome.between(0, 100) == {State.UNKNOWN}


@pytest.mark.parametrize("impostor_bpm", [132, 58])
def test_the_impedances_pulse_stands_in_but_not_its_harmonic_or_a_bounce(impostor_bpm):
    ecg = heart(200, condition=during(60, 200, Condition.NOISY))
    followed, doubled = (
        watch(ecg + breathing(200, cardiac_rate_bpm=rate, breaths_per_min=lambda t: 15), **QUICK)
        for rate in (falling(100), lambda time_s: impostor_bpm)
    )
    assert followed.states[99].state == State.AWAKE
    assert "from the impedance" in followed.alerts[0].reasons[-1]
    assert doubled.states[200].state == State.UNKNOWN


def test_results_depend_on_neither_batches_nor_the_order_of_topics():
    items = heart(400, falling(100), during(150, 190, Condition.NOISY)) + car(400)
    items += camera(400, lambda time_s: 0.3) + eyes(400, shut=[(250.2, 255)])
    items += event(300.5, EventKind.DRIVER_CHANGE, "bo")
    stage = stage_with(**QUICK)
    whole = stage.process(in_order(items)) + stage.finish()
    for seed in range(4):
        delays = {topic: random.Random(f"{seed}{topic}").uniform(0, 1.8) for topic, _ in items}
        delays[topics.EVENTS] = 0
        stage = stage_with(**QUICK)
        arrivals = sorted(items, key=lambda item: item[1].time_s + delays[item[0]])
        single = [result for item in arrivals for result in stage.process([item])]
        assert repr(single + stage.finish()) == repr(whole)


def test_joining_while_hands_are_off_does_not_wait_for_old_beats():
    items = heart(100, condition=during(50, 100, Condition.HANDS_OFF))
    stage = stage_with()
    late = [item for item in items if item[1].time_s > 60]
    assert max(Outcome([r for item in late for r in stage.process([item])]).states) == 100


@pytest.mark.parametrize("step_s", [-5000, 3600, 1.8e9])
def test_the_baseline_and_episode_ids_outlast_a_clock_step(step_s):
    timeline = Timeline(lambda: stage_with(**QUICK))
    before = Outcome(timeline.process(heart(200, falling(60, 100), start_s=10_000)))
    later = heart(60, falling(0), start_s=10_000 + step_s)
    after = Outcome(timeline.process(later) + timeline.finish())
    assert State.CALIBRATING not in after.between(10_000 + step_s, 10_060 + step_s)
    assert (before.alerts[0].episode_id, after.alerts[0].episode_id) == (1, 2)


def test_memory_does_not_grow():
    stage, sizes = stage_with(), []
    for hour in range(3):
        items = heart(3600, start_s=3600 * hour)
        stage.process(
            items + [(t, replace(r, time_s=r.time_s + 3600 * hour)) for t, r in car(3600)]
        )
        sizes.append(len(pickle.dumps(stage)))
    assert sizes[2] < 1.05 * sizes[0] < 10_000
