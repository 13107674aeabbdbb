"""The parts of the evidence, and how sleep and sensitivity move what an alert needs."""

import json
import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.files import read_model
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.parts import PARTS
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.sleep import SleepForecast, predict_kss
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import AlertKind, Condition, SettingChange, State, YawSource
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from scenes import QUICK, breathing, camera, car, during, each_second, heart, stage_with, watch
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

FORMATS = Path(__file__).parents[1] / "formats"
BERLIN = "Europe/Berlin"


def at(local_time, day="2026-06-10"):
    return int(
        datetime.fromisoformat(f"{day} {local_time}").replace(tzinfo=ZoneInfo(BERLIN)).timestamp()
    )


def kss(local_time, slept="", day="2026-06-10"):
    now_s = at(local_time, day)
    return SleepForecast(MonitorSettings(slept=slept, time_zone=BERLIN), now_s).kss(now_s)


def weaving(duration_s, level, source=lambda time_s: YawSource.GYRO):
    return each_second(topics.DRIVING_BEHAVIOUR, duration_s, weaving=level, source=source)


def mild(start_s=0):
    """A heart that slows by 8 %."""
    return heart(200, during(0, 60, 66, 61), start_s=start_s, noise_s=lambda time_s: 0.005)


@pytest.mark.parametrize(
    ("slept", "local_time", "worked"),
    [("23:00-07:00", "10:00", 3.67), ("23:00-07:00", "22:00", 5.09), ("2:00-6:00", "09:00", 5.21)],
)
def test_the_sleep_models_worked_values(slept, local_time, worked):
    assert kss(local_time, slept) == pytest.approx(worked, abs=0.006)


def test_the_last_sleep_is_the_latest_that_ended_before_the_run_began():
    overnight = SleepForecast(MonitorSettings(time_zone=BERLIN), at("04:00"))
    assert overnight.kss(at("04:00")) == pytest.approx(predict_kss(8, 21, 4))
    assert overnight.kss(at("10:00")) > kss("10:00") + 3


def test_a_night_in_which_the_clocks_go_forward_is_an_hour_shorter():
    assert kss("10:00", "01:00-07:00", day="2026-03-29") == pytest.approx(
        kss("10:00", "02:00-07:00")
    )


def test_the_zone_is_recorded_so_that_a_replay_elsewhere_agrees(monkeypatch):
    monkeypatch.setenv("TZ", BERLIN)
    recorded = MonitorSettings().to_json()
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    there, here = MonitorSettings(), MonitorSettings.from_values(json.loads(recorded))
    now_s = at("22:00")
    assert SleepForecast(here, now_s).kss(now_s) == kss("22:00")
    assert SleepForecast(there, now_s).kss(now_s) > 7


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("slept", text) for text in ("8", "23:00", "25:00-07:00", "7:00-7:00", "23:60-07:00")),
        *(("time_zone", text) for text in ("Mars/Olympus", "../etc/passwd", "UTC+30", "Europe")),
        ("start_time", "noon"),
    ],
)
def test_a_bad_time_is_refused_by_name(name, value):
    with pytest.raises(UserError, match=f"{name} must be"):
        MonitorSettings(**{name: value})


def test_a_mild_slowing_alerts_after_a_night_awake_but_not_after_a_nights_sleep():
    night, morning = (
        watch(mild(at(local_time)), **QUICK, slept="23:00-07:00", time_zone=BERLIN)
        for local_time in ("04:00", "10:00")
    )
    assert night.alerts[0].kind == AlertKind.DROWSINESS
    assert "the last sleep" in night.alerts[0].reasons[-1]
    assert not morning.alerts
    assert not night.statuses[-1].sleep_assumed


def test_without_a_date_nothing_is_predicted_unless_the_start_is_given():
    stage = stage_with(**QUICK, slept="23:00-07:00")
    undated, given = watch(mild(), stage), watch(mild(), **QUICK, start_time="04:00")
    assert math.isnan(undated.evidence[1].predicted_kss)
    assert "start_time" in stage.warnings[0]
    assert given.evidence[1].predicted_kss == pytest.approx(kss("04:00"), abs=0.01)
    assert (given.statuses[0].slept, given.statuses[0].sleep_assumed) == ("23:00-07:00", True)


def test_the_clock_never_alerts_alone():
    model = read_model()
    worst = replace(model, judged=replace(model.judged, monotony=0.25, time_on_task=0.25))
    assert worst.evidence({"monotony": 1.0, "time_on_task": 1.0}) < worst.needed(9.0, "high")
    items = heart(200, noise_s=lambda time_s: 0.005) + car(200, monotony=1.0)
    assert not watch(
        items, **QUICK, start_time="05:00", slept="5:30-6:00", sensitivity="high"
    ).alerts


def test_sensitivity_chooses_how_much_slowing_is_needed():
    def alerts(rate_bpm, sensitivity):
        items = heart(200, during(0, 60, 66, rate_bpm), noise_s=lambda time_s: 0.005)
        return bool(watch(items, **QUICK, sensitivity=sensitivity).alerts)

    assert [alerts(60, level) for level in ("low", "normal", "high")] == [False, False, True]
    assert [alerts(58.5, level) for level in ("low", "normal", "high")] == [False, True, True]


def test_changed_settings_hold_from_their_stamp():
    def change(time_s, node="monitor", **settings):
        return [(topics.SETTING_CHANGES, SettingChange(time_s, node, json.dumps(settings)))]

    ignored = change(20.5, "sound", sensitivity="low") + change(30.5, sensitivity="extreme")
    outcome = watch(heart(99) + ignored + change(50.5, sensitivity="high", heart_rate_low_bpm=70))
    assert [outcome.evidence[time_s].needed for time_s in (50, 51)] == [1.0, 0.8]
    assert next(s.time_s for s in outcome.statuses if s.sensitivity == "high") == 51
    assert (outcome.alerts[0].kind, outcome.alerts[0].time_s) == (AlertKind.HEART_RATE, 65)


def test_the_shares_add_up_and_a_missing_part_is_unknown():
    items = mild() + car(200, monotony=1.0) + weaving(200, during(0, 60, 0.1, 0.15))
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
    assert outcome.alerts[0].reasons[1].startswith("by the driving alone")


def test_driving_that_the_heart_does_not_bear_out_stays_advice():
    outcome = watch(heart(200) + car(200) + weaving(200, during(0, 100, 0.1, 0.3)), **QUICK)
    assert [alert.level for alert in outcome.alerts] == [1, 1, 1]


def test_steady_driving_does_not_clear_what_the_heart_found():
    ecg = heart(200, during(0, 60, 66, 56), condition=during(120, 180, Condition.HANDS_OFF))
    outcome = watch(ecg + car(200) + weaving(200, lambda time_s: 0.1), **QUICK)
    assert outcome.between(100, 200) == {State.DROWSY, State.UNKNOWN}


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


def test_a_version_1_model_keeps_its_meaning():
    named = str(FORMATS / "v1" / "model.json")
    model, written = read_model(named), json.loads(Path(named).read_text())
    features = {"interval_ms": 0.02, "successive_difference_ms": 0.2, "slowing": 0.5, "weaving": 2}
    logit = sum(weight * features.get(name, 0) for name, weight in written["weights"].items())
    assert model.shares(features) == {"heart": pytest.approx(logit / -written["bias"])}
    assert model.evidence({"interval_ms": written["judged"]["slowing_alone"]}) == pytest.approx(1)
    assert model.needed(9.0) == 1
    assert documents.parse(Model, documents.dump(model), "text") == model


def test_a_version_2_model_is_read():
    model = read_model(str(FORMATS / "v2" / "model.json"))
    assert model.shares({"weaving": 0.69}) == {"driving": 1.0}
    assert model.needed(7.0) == pytest.approx(0.7)


@pytest.mark.parametrize("name", PARTS)
def test_fitting_one_part_leaves_the_others_as_they_were(name):
    start = read_model().with_fitted("driving", {"weaving": 3.0}, -2.0)
    features = {feature: 0.1 for part in PARTS.values() for feature in part.features}
    features |= {"camera": 0.5, "slowing": 0.0}
    fitted = start.with_fitted(name, {PARTS[name].features[0]: 12.0}, -4.0)
    assert fitted.shares(features) == pytest.approx(start.shares(features) | {name: 0.3}, abs=1e-3)


def test_a_lively_heart_does_not_hide_closing_eyes():
    items = heart(200, during(0, 60, 66, 90)) + camera(200, during(0, 100, 0.1, 0.7))
    assert watch(items, **QUICK).alerts
