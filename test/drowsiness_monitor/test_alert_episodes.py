"""When alerts are raised, and when they aren't."""

from itertools import pairwise

import pytest

from ecg_common.records import AlertKind, Condition, Context, EventKind, State
from scenes import camera, car, event, falling, heart, watch


def test_the_heart_alone_rises_to_level_2_and_repeats_ever_less_often():
    alerts = watch(heart(3600, falling(900)) + car(3600)).alerts
    assert {(alert.kind, alert.episode_id) for alert in alerts} == {(AlertKind.DROWSINESS, 1)}
    assert [alert.level for alert in alerts] == [1, 2, 2, 2, 2, 2, 2]
    assert [b.time_s - a.time_s for a, b in pairwise(alerts)] == [120, 180, 300, 600, 600, 600]
    first = alerts[0]
    assert (first.context, first.latitude, first.longitude) == (Context.STRAIGHT, 48.1, 11.5)
    assert alerts[1].reasons[-1] == "first raised 2 min ago"


@pytest.mark.parametrize(("episode_id", "next_s"), [(0, 2050), (1, 2050), (7, 1230)])
def test_an_acknowledged_alert_is_quiet_for_a_quarter_of_an_hour(episode_id, next_s):
    seen = event(1150, EventKind.ACKNOWLEDGE, episode_id=episode_id)
    outcome = watch(heart(2100, falling(900)) + seen)
    assert outcome.alerts[1].time_s == pytest.approx(next_s, abs=30)
    assert outcome.between(1150, 2100) == {State.DROWSY}


@pytest.mark.parametrize(("awake_s", "episodes"), [(100, {1}), (600, {1, 2})])
def test_a_quick_relapse_is_the_same_episode(awake_s, episodes):
    def rate(time_s):
        return 58 if 900 < time_s < 1200 or time_s > 1200 + awake_s else 66

    assert {alert.episode_id for alert in watch(heart(2400, rate)).alerts} == episodes


def test_a_parked_car_gets_no_alert_until_it_moves():
    def context(time_s):
        return Context.IDLE if 800 < time_s < 1600 else Context.STRAIGHT

    outcome = watch(heart(1650, falling(900)) + car(1650, context))
    assert outcome.first(State.DROWSY) < 1200
    assert [(alert.time_s, alert.level) for alert in outcome.alerts] == [(1600, 1)]


def test_a_simulator_that_never_moves_is_alerted_on_request():
    items = heart(1200, falling(900)) + car(1200, lambda time_s: Context.IDLE)
    assert not watch(items).alerts
    assert watch(items, alert_when_parked=True).alerts[0].context == Context.IDLE


def test_a_long_loss_is_told_twice_though_stray_beats_come():
    def condition(time_s):
        return Condition.NOISY if time_s > 100 and time_s % 60 > 1 else None

    alerts = watch(heart(4000, condition=condition)).alerts
    assert [(alert.kind, alert.level) for alert in alerts] == [
        (AlertKind.SIGNAL_LOST, 1),
        (AlertKind.SIGNAL_LOST, 2),
    ]
    assert 280 <= alerts[0].time_s < 320
    assert alerts[0].reasons[0] == "too little usable ECG for 3 min: the ECG is too noisy"


def test_frequent_short_gaps_are_no_loss():
    patchy = heart(1500, condition=lambda time_s: Condition.NOISY if time_s % 8 < 3 else None)
    assert not watch(patchy).alerts


def test_an_empty_seat_in_a_parked_car_is_no_loss():
    away = heart(700, condition=lambda time_s: Condition.HANDS_OFF if time_s < 620 else None)
    road = car(700, lambda time_s: Context.IDLE if time_s < 600 else Context.STRAIGHT)
    assert not watch(away + road).alerts


def test_only_what_the_run_has_can_be_lost():
    assert not watch(car(600)).alerts
    (alert,) = watch(car(600) + camera(100, lambda time_s: 0.1)).alerts
    assert alert.reasons == ("nothing from the camera for 3 min", "drowsiness is not being watched")


@pytest.mark.parametrize(("rate_bpm", "words"), [(35, "below the limit of 40"), (165, "above")])
def test_a_heart_rate_out_of_range_is_told_even_while_calibrating(rate_bpm, words):
    (alert,) = watch(heart(100, lambda time_s: rate_bpm if time_s > 50 else 70)).alerts
    assert (alert.kind, alert.time_s) == (AlertKind.HEART_RATE, 65)
    assert words in alert.reasons[0]


def test_a_very_slow_heart_alerts_in_a_standing_car_too():
    outcome = watch(heart(60, lambda time_s: 32) + car(60, lambda time_s: Context.IDLE))
    assert (outcome.alerts[0].kind, outcome.alerts[0].time_s) == (AlertKind.HEART_RATE, 15)


def test_the_verdict_has_the_level_for_as_long_as_the_cause_holds():
    outcome = watch(heart(1400, falling(700, 1100)))
    levels = [outcome.verdicts[time_s].alert_level for time_s in (700, 950, 1090, 1400)]
    assert levels == [0, 1, 2, 0]


def test_a_brief_or_doubtful_heart_rate_is_not():
    assert not watch(heart(100, lambda time_s: 170 if 50 < time_s < 60 else 70)).alerts
    rates = [item for item in heart(100, lambda time_s: 170) if item[0].name == "heart_rate"]
    noisy = heart(100, condition=lambda time_s: Condition.NOISY)
    assert not watch(rates + [item for item in noisy if item[0].name == "signal_quality"]).alerts
