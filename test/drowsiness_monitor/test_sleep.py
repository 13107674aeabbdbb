"""What sleep and the time of day predict, in whose time, and what that may say."""

import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.sleep import SleepForecast
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import AlertKind, Context, SettingChange, State
from scenes import QUICK, during, each_second, eyes, heart, stage_with, watch

BERLIN = "Europe/Berlin"


def at(local_time, day="2026-06-10"):
    return datetime.fromisoformat(f"{day} {local_time}").replace(tzinfo=ZoneInfo(BERLIN))


def stamp(local_time):
    return int(at(local_time).timestamp())


def kss(local_time, slept="", day="2026-06-10"):
    return SleepForecast(slept, at(local_time, day)).kss(0)


@pytest.mark.parametrize(
    ("slept", "local_time", "worked"),
    [
        ("", "10:00", 3.67),
        ("23:00-07:00", "10:00", 3.67),
        ("23:00-07:00", "22:00", 5.09),
        ("2:00-6:00", "09:00", 5.21),
    ],
)
def test_the_sleep_models_worked_values(slept, local_time, worked):
    assert kss(local_time, slept) == pytest.approx(worked, abs=0.006)


@pytest.mark.parametrize("slept", ["", "none", "23:00-07:00", "23-3, 13-15"])
def test_the_prediction_is_smooth_in_the_starting_time(slept):
    starts = [at("00:00") + timedelta(minutes=minute) for minute in range(24 * 60 + 1)]
    for since_s in (0, 3 * 3600):
        predicted = [SleepForecast(slept, start).kss(since_s) for start in starts]
        assert np.abs(np.diff(predicted)).max() < 0.1


def test_an_early_start_follows_a_short_night():
    assert kss("06:55") == pytest.approx(kss("07:05"), abs=0.1)
    assert kss("07:00") < kss("04:00") < kss("04:00", "none") - 1
    assert SleepForecast("", at("05:00")).kss(5 * 3600) < 5.5


def test_a_drive_through_the_night_has_no_sleep_in_it():
    assert SleepForecast("", at("22:00")).kss(12 * 3600) > kss("10:00") + 3


def test_more_sleep_predicts_less_sleepiness():
    sleeps = ["none", "23-2", "23:00-02:00, 12:30-13:30", "23:00-07:00"]
    predicted = [kss("18:00", slept) for slept in sleeps]
    assert predicted == sorted(set(predicted), reverse=True)
    assert kss("18:00", "12:30-13:30 and 23-2") == predicted[2]


def test_a_night_in_which_the_clocks_go_forward_is_an_hour_shorter():
    assert kss("10:00", "01:00-07:00", "2026-03-29") == pytest.approx(kss("10:00", "02:00-07:00"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("slept", text) for text in ("8", "23:00", "25:00-07:00", "7:00-7:00", "23:60-07:00")),
        *(("slept", text) for text in ("23-7, 6-8", "23-7, none", "11pm-7am")),
        *(("time_zone", text) for text in ("Mars/Olympus", "../etc/passwd", "UTC+30", "Europe")),
        ("start_time", "noon"),
    ],
)
def test_a_bad_time_is_refused_by_name(name, value):
    with pytest.raises(UserError, match=f"{name} must be"):
        MonitorSettings(**{name: value})


def test_an_unlikely_sleep_is_questioned():
    stage = stage_with(slept="14:00-07:00", start_time="9:00")
    assert "17 hours of sleep: is that right?" in watch(heart(5), stage).statuses[0].notices[0]
    assert "17 hours" in stage.warnings[0]


def test_a_given_sleep_that_predicts_8_is_advice_and_the_heart_cannot_clear_it():
    outcome = watch(heart(1500), slept="none", start_time="04:00")
    assert outcome.evidence[1].predicted_kss > 8
    assert State.AWAKE not in outcome.between(0, 1500)
    assert {(alert.kind, alert.level) for alert in outcome.alerts} == {(AlertKind.DROWSINESS, 1)}
    assert "predict a KSS of 8" in outcome.alerts[0].reasons[0]


def test_only_the_eyes_can_call_that_driver_awake_and_they_are_advised_all_the_same():
    road = each_second(topics.DRIVING_CONTEXT, 300, context=during(0, 99, Context.IDLE, 2))
    items = heart(300) + road + eyes(300, unseen=(200, 300))
    outcome = watch(items, slept="none", start_time="04:00")
    assert outcome.between(40, 200) == {State.AWAKE}
    assert outcome.between(205, 300) == {State.DROWSY}
    assert (outcome.alerts[0].time_s, outcome.alerts[0].level) == (100, 1)


def test_an_assumed_sleep_never_alerts_alone():
    outcome = watch(heart(200), **QUICK, start_time="01:00", sensitivity="high")
    assert outcome.evidence[200].predicted_kss > 6.5
    assert not outcome.alerts


def test_a_mild_slowing_alerts_after_a_night_awake_but_not_after_a_nights_sleep():
    mild = heart(200, during(0, 60, 66, 60.3), noise_s=lambda time_s: 0.005)
    night, morning = (
        watch(mild, **QUICK, slept="23:00-07:00", start_time=start) for start in ("04:00", "10:00")
    )
    assert "predict a KSS of 7.9" in " ".join(night.alerts[0].reasons)
    assert not morning.alerts


def test_a_nap_in_a_break_counts_once_it_is_entered():
    slept = '{"slept": "02:00-05:00, 10:30-12:00"}'
    items = heart(10) + heart(30, start_s=3 * 3600 - 4000)
    items.append((topics.SETTING_CHANGES, SettingChange(3 * 3600 - 3980.0, "monitor", slept)))
    outcome = watch(items, slept="02:00-05:00", start_time="10:15")
    expected = kss("12:09", "02:00-05:00, 10:30-12:00")
    assert outcome.evidence[max(outcome.evidence)].predicted_kss == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("host", ["America/Los_Angeles", "Asia/Tokyo"])
def test_utc_times_take_the_zone_from_the_position_or_predict_nothing(host, monkeypatch):
    monkeypatch.setenv("TZ", host)
    start_s = stamp("22:00")
    ecg = heart(10, start_s=start_s)
    place = {"context": lambda t: Context.STRAIGHT, "longitude": during(0, 3, math.nan, 28.0)}
    road = each_second(topics.DRIVING_CONTEXT, 10, start_s, **place)
    stages = stage_with(time_zone=BERLIN), stage_with(), stage_with()
    told, placed, lost = (
        watch(items, stage).evidence[start_s + 10].predicted_kss
        for items, stage in zip((ecg, ecg + road, ecg), stages, strict=True)
    )
    assert (told, placed) == pytest.approx((5.09, 5.09), abs=0.01)
    assert math.isnan(lost)
    assert stages[0].warnings == []
    assert "longitude, as UTC+02:00" in " ".join(stages[1].warnings)
    assert "no KSS is predicted" in " ".join(stages[2].warnings)


def test_without_a_date_nothing_is_predicted_unless_the_start_is_given():
    stage = stage_with(slept="23:00-07:00")
    undated, given = watch(heart(5), stage), watch(heart(5), start_time="04:00")
    assert math.isnan(undated.evidence[1].predicted_kss)
    assert "start_time" in stage.warnings[0]
    assert given.evidence[1].predicted_kss == pytest.approx(kss("04:00"), abs=0.01)
    assert (given.statuses[0].slept, given.statuses[0].sleep_assumed) == ("23:00-07:00", True)
