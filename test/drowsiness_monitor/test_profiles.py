"""Profiles and models: in files, and in run info."""

import json
import math
import stat
import time
from dataclasses import replace
from pathlib import Path

import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.measures import MEASURES, MEASURES_OF
from drowsiness_monitor.monitor.model import Model, read_model
from drowsiness_monitor.monitor.profile import Profile
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.store import Profiles, Store
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import EventKind, RunInfo, State
from scenes import QUICK, event, falling, heart, stage_with, watch

FORMATS = Path(__file__).parents[1] / "formats"


def info(profile=None, time_s=0.0, model=None):
    texts = (documents.dump(model or read_model()), documents.dump(profile) if profile else "")
    return RunInfo(time_s, "monitor", "0", "{}", *texts)


def learnt(duration_s=40, driver_id="ann"):
    stage = stage_with(**QUICK, driver_id=driver_id)
    watch(heart(duration_s), stage)
    return replace(stage.profile, snapshot=None)


def deaf_model():
    return read_model().with_weights({each.name: 0.0 for each in MEASURES_OF["heart"]}, "a test")


def save(profile, folder):
    store = Store(MonitorSettings(profile_dir=str(folder)), "/monitor")
    store.save(profile)
    store.flush(60)
    return store


def weights(version):
    model = read_model(str(FORMATS / version / "model.json"))
    assert documents.parse(Model, documents.dump(model), "text") == model
    return {name: weight.value for name, weight in model.weights.items()}


@pytest.mark.parametrize(
    "sample", ["v1/profile.json", "v2/profile_in_alert.json", "v3/profile_in_alert.json"]
)
def test_an_alert_in_a_bag_of_any_version_goes_on(sample):
    recorded = replace(info(), profile=(FORMATS / sample).read_text())
    outcome = watch(heart(200, falling(0)), stage_with(recorded))
    assert outcome.between(2, 200) == {State.DROWSY}
    assert (outcome.alerts[0].episode_id, outcome.alerts[0].level) == (1, 2)
    assert outcome.states[200].driver_id == "ann"
    assert "the usual 66" in outcome.alerts[0].reasons[0]


def test_version_1_as_shipped_gets_todays_heart_and_eyes_but_still_no_driving_or_sleep():
    absent = [each.name for each in MEASURES_OF["driving"] + MEASURES_OF["sleep"]]
    assert weights("v1") == {each.name: each.weight for each in MEASURES} | dict.fromkeys(absent, 0)


def test_a_version_2_model_keeps_what_each_measure_is_worth():
    found = weights("v2")
    assert found["sdlp_m"] * (0.59 / math.log(2)) ** 3 == pytest.approx(1, abs=0.001)
    assert found["successive_difference_ms"] == pytest.approx(
        4.225 / 1.772 * math.log(2), abs=0.001
    )
    assert (found["predicted_kss"], found["camera"], found["perclos"]) == (0.45, 1, 1)


def test_a_version_3_model_is_read_and_every_weight_says_where_it_comes_from():
    assert weights("v3")["perclos"] == 0.8
    assert all(weight["origin"] for weight in json.loads(info().model)["weights"].values())


def test_a_known_driver_who_sets_off_drowsy_is_caught():
    outcome = watch(heart(60, falling(0)), stage_with(info(learnt()), **QUICK))
    assert outcome.first(State.AWAKE) <= 5
    assert outcome.alerts[0].time_s < 20


def test_short_runs_add_up_to_a_baseline(tmp_path):
    profiles, outcomes = Profiles(str(tmp_path)), []
    for _ in range(3):
        stage = stage_with(info(profiles.load("ann")))
        outcomes.append(watch(heart(240), stage))
        save(stage.profile, tmp_path)
    assert outcomes[1].states[240].calibration == pytest.approx(0.6, abs=0.03)
    assert outcomes[2].first(State.AWAKE) == pytest.approx(125, abs=5)


def test_a_bag_that_begins_in_mid_drive_carries_on_from_the_profile():
    items = heart(300, falling(60))
    whole, before = watch(items, **QUICK), stage_with(**QUICK)
    watch([item for item in items if item[1].time_s <= 100], before)
    lap = stage_with(info(before.profile, 100.0), **QUICK)
    outcome = watch([item for item in items if item[1].time_s > 100], lap)
    assert outcome.between(101, 300) == {State.DROWSY}
    assert [(a.time_s, a.episode_id, a.level) for a in outcome.alerts] == [
        (a.time_s, a.episode_id, a.level) for a in whole.alerts if a.time_s > 100
    ]


def test_old_run_info_gives_its_baseline_but_not_its_verdict():
    before = stage_with(**QUICK)
    watch(heart(100, falling(60)), before)
    outcome = watch(heart(20, start_s=5000), stage_with(info(before.profile, 100.0), **QUICK))
    assert outcome.between(5000, 5020) == {State.UNKNOWN, State.AWAKE}


def test_a_laps_run_info_in_mid_bag_changes_nothing():
    items = heart(200, falling(60))
    lap = [(topics.RUN_INFO, info(learnt(driver_id=""), 90.5))]
    with_lap, without = (watch(items + extra, stage_with(info(), **QUICK)) for extra in (lap, []))
    assert repr(with_lap.states) == repr(without.states)


@pytest.mark.parametrize(("text", "driver_id"), [("bo", "bo"), ("", ""), ("a\nb", "")])
def test_a_new_driver_starts_afresh_with_new_episode_ids(text, driver_id):
    def rate(time_s):
        return 66 if time_s < 60 else 58 if time_s < 160 else 50

    items = heart(220, rate) + event(100, EventKind.DRIVER_CHANGE, text)
    outcome = watch(items, **QUICK, driver_id="ann")
    assert (outcome.states[99].driver_id, outcome.states[100].driver_id) == ("ann", driver_id)
    assert (outcome.states[110].state, outcome.states[150].state) == (
        State.CALIBRATING,
        State.AWAKE,
    )
    assert outcome.alerts[-1].episode_id == 2


def test_a_recorded_change_of_driver_brings_their_profile():
    change = [(topics.RUN_INFO, info(learnt(), 50.2)), *event(50.2, EventKind.DRIVER_CHANGE, "ann")]
    outcome = watch(heart(60) + change, stage_with(info(), **QUICK))
    assert (outcome.states[56].state, outcome.states[56].driver_id) == (State.AWAKE, "ann")


def test_a_named_model_outranks_the_recorded_one(tmp_path):
    named = tmp_path / "model.json"
    named.write_text(documents.dump(read_model()))
    items, recorded = heart(120, falling(60)), info(model=deaf_model())
    assert not watch(items, stage_with(recorded, **QUICK)).alerts
    assert not watch([(topics.RUN_INFO, recorded), *items], **QUICK).alerts
    assert watch(items, stage_with(recorded, **QUICK, drowsiness_model=str(named))).alerts
    assert str(named) not in MonitorSettings(drowsiness_model=str(named)).to_json()


@pytest.mark.parametrize("driver_id", ["ann", "../ann", "..", "a/b", "Zoë Ng", "李" * 64])
def test_a_profile_is_private_and_stays_in_its_folder(tmp_path, driver_id):
    profiles, profile = Profiles(str(tmp_path / "profiles")), learnt(driver_id=driver_id)
    save(profile, profiles.folder)
    (file,) = (path for path in tmp_path.rglob("*") if path.is_file())
    assert file.parent == profiles.folder
    assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
    assert profiles.load(driver_id) == profile


@pytest.mark.parametrize(
    "text",
    ["", '{"format": "wheelbeat-profile", "ver', '{"format": "wheelbeat-profile", "version": 9}'],
)
def test_a_profile_that_cannot_be_read_is_set_aside_and_that_is_said(tmp_path, text):
    for number in (1, 2):
        (tmp_path / "ann.json").write_text(text)
        profile, _ = Store(
            MonitorSettings(driver_id="ann", profile_dir=str(tmp_path)), "/monitor"
        ).start()
        (notice,) = profile.snapshot.drive.notices
        assert f"set aside as ann.json.damaged-{number}" in notice
        assert (tmp_path / f"ann.json.damaged-{number}").read_text() == text


@pytest.mark.parametrize(
    ("away_s", "settings", "resumed"),
    [
        (600, {}, True),
        (-30, {}, True),  # the clock of a computer that lost its power
        (1200, {}, False),
        (10, {"resume": False}, False),
    ],
)
def test_only_a_recent_run_is_resumed(monkeypatch, away_s, settings, resumed):
    launch = MonitorSettings(driver_id="d01", **settings)
    store = Store(launch, "/monitor")
    store.checkpoint(learnt(driver_id="d02"), '{"slept": "none"}', closed=True)
    store.flush(60)
    later_s = time.time() + away_s
    monkeypatch.setattr(time, "time", lambda: later_s)
    profile, changes = Store(launch, "/monitor").start()
    assert (profile.driver_id, "none" in changes) == ("d02" if resumed else "d01", resumed)
    assert Store(replace(launch, driver_id="d03"), "/monitor").start()[0].driver_id == "d03"


def test_a_failed_save_is_reported_and_not_raised(tmp_path):
    (tmp_path / "file").touch()
    assert "can't save the profile" in save(learnt(), tmp_path / "file" / "profiles").problem


def test_a_profile_is_found_whatever_the_case_and_that_is_said(tmp_path):
    save(learnt(driver_id="Bob"), tmp_path)
    profile = Store(MonitorSettings(profile_dir=str(tmp_path)), "/monitor").load("bob")
    assert (profile.driver_id, round(profile.baseline_bpm)) == ("Bob", 66)
    assert "bob is taken to be Bob" in next(iter(profile.snapshot.drive.notices))


def test_a_damaged_profile_of_an_earlier_version_is_named():
    text = '{"format": "wheelbeat-profile", "version": 2, "drive": {"recent": 3}}'
    with pytest.raises(UserError, match="bag: a damaged profile"):
        documents.parse(Profile, text, "bag")


def edited(**changes):
    return json.dumps(json.loads(documents.dump(read_model())) | changes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "bad JSON"),
        ("[" * 100_000, "bad JSON"),
        (" " * 2_000_000, "limit is 1 MB"),
        ("[]", "not a Wheelbeat model"),
        (edited(format="wheelbeat-profile"), "not a Wheelbeat model"),
        (edited(weights={"perclos": {"value": math.nan, "origin": ""}}), "must be a number"),
        (edited(weights={"perclos": {"value": 1}}), "weights.perclos.origin is missing"),
        (edited(weights={"perclose": {"value": 1, "origin": ""}}), "no measure 'perclose'; try"),
        (edited(bais=1), "no field 'bais'"),
        (edited(version=2, weights={}, bias=-1, judged={}), "judged.slowing_alone is missing"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_model_file_is_named_with_its_fault(tmp_path, text, cause):
    (path := tmp_path / "model.json").write_text(text)
    with pytest.raises(UserError, match=rf"model\.json: .*{cause}"):
        read_model(str(path))
