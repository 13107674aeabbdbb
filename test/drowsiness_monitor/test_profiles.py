"""Profiles and models: in files, and in run info."""

import json
import stat
from dataclasses import replace
from pathlib import Path

import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.files import Profiles, read_model
from drowsiness_monitor.monitor.profile import Profile
from drowsiness_monitor.monitor.profile_store import ProfileStore
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.storage import read_document
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import EventKind, RunInfo, State
from scenes import QUICK, event, falling, heart, stage_with, watch

VERSION_1 = Path(__file__).parents[1] / "formats" / "v1"


def info(profile=None, time_s=0.0, model=None):
    texts = (documents.dump(model or read_model()), documents.dump(profile) if profile else "")
    return RunInfo(time_s, "monitor", "0", "{}", *texts)


def learnt(duration_s=40, driver_id="ann"):
    stage = stage_with(**QUICK, driver_id=driver_id)
    watch(heart(duration_s), stage)
    return replace(stage.profile, drive=None)


def deaf_model():
    model = read_model()
    judged = replace(model.judged, slowing=0.0)
    return replace(model, weights=dict.fromkeys(model.weights, 0.0), judged=judged)


def test_format_version_1_is_still_read():
    profile = read_document(Profile, VERSION_1 / "profile.json")
    stage = stage_with(info(profile), drowsiness_model=str(VERSION_1 / "model.json"))
    outcome = watch(heart(400, falling(100)), stage)
    assert (outcome.states[1].state, outcome.states[90].state) == (State.DROWSY, State.AWAKE)
    assert (outcome.alerts[0].episode_id, outcome.alerts[0].level) == (1, 2)
    assert outcome.states[400].driver_id == "ann"
    assert "the usual 66" in outcome.alerts[0].reasons[0]


def test_a_known_driver_who_sets_off_drowsy_is_caught():
    outcome = watch(heart(60, falling(0)), stage_with(info(learnt()), **QUICK))
    assert outcome.first(State.AWAKE) <= 5
    assert outcome.alerts[0].time_s < 20


def test_short_runs_add_up_to_a_baseline(tmp_path):
    profiles, outcomes = Profiles(str(tmp_path)), []
    for _ in range(3):
        stage = stage_with(info(profiles.load("ann")))
        outcomes.append(watch(heart(240), stage))
        profiles.save(stage.profile)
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
    profiles.save(profile)
    (file,) = (path for path in tmp_path.rglob("*") if path.is_file())
    assert file.parent == profiles.folder
    assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
    assert profiles.load(driver_id) == profile


def test_a_profile_that_cannot_be_read_is_never_written_over(tmp_path):
    (tmp_path / "ann.json").write_text(text := '{"format": "wheelbeat-profile", "version": 3}')
    keeper = ProfileStore(MonitorSettings(profile_dir=str(tmp_path)), "/monitor")
    with pytest.raises(UserError, match=r"ann\.json: profile format version 3; this release reads"):
        keeper.load("ann")
    keeper.save(learnt())
    assert (tmp_path / "ann.json").read_text() == text


def test_a_failed_save_is_reported_and_not_raised(tmp_path):
    (tmp_path / "file").touch()
    keeper = ProfileStore(
        MonitorSettings(profile_dir=str(tmp_path / "file" / "profiles")), "/monitor"
    )
    keeper.save(learnt())
    assert "can't save the profile" in keeper.problem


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
        (edited(bias=float("nan")), "bias must be a number"),
        (edited(bias="-2"), "bias must be a number"),
        (edited(bias=1), "bias must be from"),
        (edited(bais=1), "no field 'bais'"),
        (edited(weights={"interval_ms": 1}), "weights must be those of"),
        (edited(judged={}), "judged.slowing_alone is missing"),
        (edited(judged=vars(read_model().judged) | {"time_on_task": 1}), "time alone"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_model_file_is_named_with_its_fault(tmp_path, text, cause):
    (path := tmp_path / "model.json").write_text(text)
    with pytest.raises(UserError, match=rf"model\.json: .*{cause}"):
        read_model(str(path))
