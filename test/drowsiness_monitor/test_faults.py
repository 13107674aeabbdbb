"""The verdict when the signal is patchy or false, or the heart's rhythm is wrong."""

from dataclasses import replace

import numpy as np
import pytest

import breathing as impedances
from ecg_common import slicing, topics
from ecg_common.records import (
    AlertKind,
    Condition,
    Context,
    EventKind,
    Flag,
    RhythmKind,
    RunInfo,
    Site,
    State,
)
from heart_runs import RATE_HZ, cut, draw, in_order, rhythm, span
from scenes import (
    QUICK,
    Outcome,
    breathing,
    car,
    during,
    each_second,
    event,
    falling,
    heart,
    stage_with,
    watch,
)
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration


def through_chain(items):
    configuration = Configuration()
    for name, value in QUICK.items():
        configuration.set(name, value)
    slices = {}
    for item in items:
        slices.setdefault(item[1].time_s // 20, []).append(item)
    return Outcome(
        [r for _, results in Pipeline(configuration).run(slices.values()) for r in results]
    )


def rhythms(duration_s, kind):
    return each_second(topics.HEART_RHYTHM, duration_s, rhythm=kind)


def ecg_until(end_s, duration_s=100):
    return draw(rhythm(end_s), duration_s)


@pytest.mark.parametrize(("usable_s", "period_s"), [(7, 23), (6, 20), (11, 23)])
def test_a_drowsy_driver_on_a_patchy_signal_is_alerted_and_meanwhile_unknown(usable_s, period_s):
    def condition(time_s):
        return Condition.NOISY if time_s > 700 and time_s % period_s >= usable_s else None

    outcome = watch(heart(1700, falling(700), condition))
    assert outcome.between(1000, 1700) == {State.UNKNOWN, State.DROWSY}
    assert any("too little signal" in " ".join(outcome.states[t].reasons) for t in range(950, 1000))
    assert AlertKind.DROWSINESS in {alert.kind for alert in outcome.alerts}


@pytest.mark.parametrize("usable_s", [5, 7])
def test_a_steady_heart_seen_too_seldom_is_unknown_without_flicker(usable_s):
    ecg = heart(900, condition=lambda t: Condition.NOISY if t % 22 >= usable_s else None)
    assert watch(ecg, **QUICK).between(600, 900) == {State.UNKNOWN}


@pytest.mark.parametrize("condition", [Condition.HANDS_OFF, Condition.CLIPPED])
def test_lost_contact_is_unknown_within_five_seconds_though_the_pulse_lingers(condition):
    pulse = breathing(
        200, breaths_per_min=lambda t: 15, cardiac_rate_bpm=during(0, 120, 66, np.nan)
    )
    outcome = watch(heart(200, condition=during(100, 200, condition)) + pulse, **QUICK)
    assert outcome.between(104, 200) == {State.UNKNOWN}
    assert not [s for s in outcome.states.values() if "impedance" in " ".join(s.reasons)]


def test_the_impedance_is_named_only_while_it_has_a_pulse():
    pulse = breathing(
        200, breaths_per_min=lambda t: 15, cardiac_rate_bpm=during(0, 120, 66, np.nan)
    )
    states = watch(heart(200, condition=during(100, 200, Condition.NOISY)) + pulse, **QUICK).states
    assert states[120].reasons[0] == "heart rate is from the impedance: the ECG is too noisy"
    assert states[126].reasons[0] == "the heart's evidence is 6 s old: the ECG is too noisy"


def test_a_lifted_hand_is_unknown_and_raises_no_alert():
    ecg = ecg_until(60)
    flags = np.zeros(len(ecg), np.uint8)
    flags[span(60, 100)] = Flag.LEAD_OFF
    outcome = through_chain(cut(ecg, flags=flags))
    assert outcome.states[59].state == State.AWAKE
    assert {outcome.states[t].reasons for t in range(65, 99)} == {("hands are off the wheel",)}
    assert outcome.between(65, 100) == {State.UNKNOWN}
    assert not outcome.alerts


def test_a_hand_that_is_off_two_seconds_in_seven_is_the_same_in_a_bag_and_a_table():
    ecg = ecg_until(120, 120)
    off = np.arange(len(ecg)) / RATE_HZ % 7 >= 5
    bag, table = (
        through_chain(cut(np.where(off, 0.0, ecg), flags=(off * flag).astype(np.uint8)))
        for flag in (Flag.LEAD_OFF, Flag.MISSING)
    )
    states = [[each.state for each in outcome.states.values()] for outcome in (bag, table)]
    assert states[0] == states[1]
    assert np.mean(np.array(states[0][-40:]) == State.AWAKE) > 0.8


def test_two_boards_on_one_topic_are_unknown_within_seconds():
    ecg = ecg_until(120, 120)
    size = round(0.04 * RATE_HZ)
    own = [
        (topics.ECG_RAW, slicing.between(block, start_s, start_s + 0.04))
        for _, block in cut(ecg)
        for start_s in (block.time_s + np.arange(0, len(block.samples), size) / RATE_HZ).tolist()
    ]
    own = [(topic, block) for topic, block in own if block is not None]
    other = [
        (topic, replace(block, time_s=block.time_s + 0.013, stream_id=block.stream_id + 1))
        for topic, block in own
        if block.time_s >= 60
    ]
    outcome = through_chain(sorted(own + other, key=lambda item: item[1].time_s))
    assert outcome.states[59].state == State.AWAKE
    assert State.AWAKE not in outcome.between(70, 118)


def test_an_ecg_at_32_a_minute_alerts_in_a_standing_car():
    ecg = draw(np.arange(0.5, 60, 60 / 32), 60)
    outcome = through_chain(in_order(cut(ecg), car(60, lambda time_s: Context.IDLE)))
    assert "32 beats/min, below the limit" in outcome.alerts[0].reasons[0]


def test_a_dangerous_rhythm_waits_neither_for_the_car_nor_behind_a_slow_heart():
    items = heart(100, lambda time_s: 35) + event(30, EventKind.ACKNOWLEDGE)
    items += car(100, during(0, 40, Context.STRAIGHT, Context.IDLE))
    outcome = watch(items + rhythms(100, during(0, 60, RhythmKind.REGULAR, RhythmKind.NO_BEATS)))
    assert [(alert.time_s, alert.level) for alert in outcome.alerts] == [(15, 2), (61, 3)]


def test_no_beats_do_not_wait_behind_an_acknowledged_fast_rhythm():
    kinds = {1: RhythmKind.VERY_FAST, 4: RhythmKind.NO_BEATS}
    items = heart(100) + event(45, EventKind.ACKNOWLEDGE)
    outcome = watch(items + rhythms(100, lambda t: kinds.get(t // 20, RhythmKind.REGULAR)))
    assert [alert.time_s for alert in outcome.alerts] == [20, 80]


def test_variability_from_before_an_irregular_rhythm_was_recognised_is_dropped():
    ecg = heart(1100, noise_s=during(700, 800, 0.15, 0.02))
    outcome = watch(ecg + rhythms(1100, during(760, 810, RhythmKind.IRREGULAR, RhythmKind.REGULAR)))
    assert outcome.between(820, 1100) == {State.AWAKE}


@pytest.mark.parametrize("wander", [0.0, 0.003, 0.03])
def test_the_cars_bounce_in_the_impedance_of_an_empty_seat_is_no_driver(wander):
    bounce = 0.3 * impedances.sine(60) + impedances.hiss() + np.cumsum(impedances.hiss(wander, 1))
    noise = np.random.default_rng(0).normal(0, 0.05, round(180 * RATE_HZ))
    blocks = [
        item
        for start in range(0, 180, 20)
        for item in impedances.impedance(
            bounce[start * 25 :][:500], time_s=float(start), first_index=start * 25
        )
    ]
    assert through_chain(in_order(blocks, cut(noise))).between(0, 180) == {State.UNKNOWN}


def test_seat_electrodes_carry_no_pulse():
    samples = impedances.sine(15) + 0.1 * impedances.sine(66) + impedances.hiss()
    wheel, seat = (
        impedances.measure(impedances.impedance(samples, site=site)).column("cardiac_rate_bpm")
        for site in (Site.WHEEL_WHEEL, Site.SEAT_SEAT)
    )
    assert np.isfinite(wheel).all()
    assert np.isnan(seat).all()


@pytest.mark.parametrize("road", [car(200), []])
def test_a_board_that_never_speaks_is_unknown_and_then_a_lost_signal(road):
    stage = stage_with()
    results = stage.process([(topics.RUN_INFO, RunInfo(0.0, "board", "0", "{}")), *road])
    outcome = Outcome(results + [r for now_s in range(200) for r in stage.advance(now_s)])
    assert outcome.between(0, 200) == {State.UNKNOWN}
    assert outcome.states[20].reasons == ("no ECG has come from the board",)
    assert [alert.kind for alert in outcome.alerts] == [AlertKind.SIGNAL_LOST]
