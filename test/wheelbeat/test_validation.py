"""`wheelbeat evaluate` and `wheelbeat fit`, and the rules by which they score."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bag_making import START_S, as_messages, our_writer
from drowsiness_monitor.monitor.measures import MEASURES, MEASURES_OF
from drowsiness_monitor.monitor.model import read_model
from ecg_common.records import BeatTimes, Event, EventKind, Kss, State
from ecg_common.topics import BEAT_TIMES, EVENTS, KSS
from scenes import beat_times
from wheelbeat.cli import main
from wheelbeat.evaluation.alert_scores import Protocol, wilson_interval
from wheelbeat.evaluation.fitting import Examples, auc
from wheelbeat.evaluation.refitting import TrainingSession, refit
from wheelbeat.evaluation.sessions import RatedSession, SourceOutput
from wheelbeat.evaluation.validation import Validation


def session(ratings, alerts_min=(), driver="ann", step_s=300, **fields):
    """The first rating comes after one step. Each alert is an episode of its own."""
    rated_s = step_s * np.arange(1.0, len(ratings) + 1)
    times_s = np.arange(1.0, rated_s[-1] + 1)
    alerts = [(60.0 * minute, number) for number, minute in enumerate(alerts_min)]
    awake = np.full(len(times_s), State.AWAKE)
    ratings = np.array(ratings)
    return RatedSession(driver, times_s, awake, 0 * times_s, alerts, rated_s, ratings, **fields)


def tally(sessions, **protocol):
    return Validation(sessions, Protocol(**protocol)).overall["monitor"].score


def study(warned, missed, **fields):
    """Drivers with one event each."""
    alerts_min = [(12,)] * warned + [()] * missed
    return [session((3, 3, 8, 8), a, f"d{n}", **fields) for n, a in enumerate(alerts_min)]


@pytest.mark.parametrize(
    ("ratings", "alerts_min", "warned", "missed", "false"),
    [
        ((3, 5, 7, 8, 8), (11,), 1, 0, 0),  # the next rating is 7
        ((3, 5, 7, 8, 8), (9,), 0, 1, 1),
        ((3, 5, 7, 8, 8), (24,), 1, 0, 0),  # within one more interval
        ((3, 5, 8, 9, 9, 9), (27,), 0, 1, 0),  # too late, but not false
        ((3, 7, 7, 5), (16,), 1, 0, 0),
        ((3, 7, 7, 5), (), 0, 0, 0),  # no warning is needed at 7
        ((6, 8, 7), (), 0, 0, 0),  # not borne out
        ((7, 8, 6), (), 0, 0, 0),
        ((6, 7, 8), (), 0, 1, 0),
        ((3, 8, 8, 3, 3, 8, 8), (6, 22), 1, 0, 1),  # the test ends after the first 8
    ],
)
def test_events_are_counted_by_the_ratings_around_them(ratings, alerts_min, warned, missed, false):
    result = tally([session(ratings, alerts_min)])
    assert (result.warned, result.missed, result.false_alerts) == (warned, missed, false)


@pytest.mark.parametrize("step_s", [60, 120, 220, 300, 420])
def test_two_ratings_of_eight_are_an_event_however_often_the_driver_rates(step_s):
    assert tally([session((4, 5, 7, 8, 8, 7, 6, 5), step_s=step_s)]).missed == 1
    assert tally([session((4, 5, 7, 8, 7, 7, 6, 5), step_s=step_s)]).events == 0


def test_later_events_count_only_on_request():
    twice = [session((3, 8, 8, 3, 3, 8, 8), (6,))]
    assert (tally(twice).events, tally(twice, every_event=True).events) == (1, 2)
    assert "test had ended (--every-event counts them): 1" in Validation(twice).text()


@pytest.mark.parametrize(("speed_mps", "events"), [(14, 0), (20, 2), (np.nan, 2)])
def test_events_count_above_70_kmh_or_at_no_known_speed(speed_mps, events):
    drivers = study(1, 1, speeds_mps=np.full(1200, speed_mps))
    assert (tally(drivers).events, tally(drivers, min_speed_kmh=0).events) == (events, 2)


@pytest.mark.parametrize(
    ("warned", "missed", "outcome", "bound"),
    [
        (5, 5, "passed", 0.226),
        (4, 6, "failed", 0.131),  # 40 % is not over 40 %
        (12, 18, "passed", 0.250),  # by the bound alone
        (9, 0, "too_few", 0.769),  # drivers who agree give no certainty
        (0, 0, "too_few", None),
    ],
)
def test_the_outcome_follows_the_marks(warned, missed, outcome, bound):
    never_sleepy = session((3, 3, 3), driver="awake")
    document = Validation([*study(warned, missed), never_sleepy]).as_dict()
    assert (document["outcome"], document["drivers_with_event"]) == (outcome, warned + missed)
    assert document["overall"]["monitor"]["mean_sensitivity_low"] == pytest.approx(bound, abs=1e-3)


def test_a_pass_says_that_it_rests_on_runs_with_no_driver_named():
    named = study(10, 0)
    assert "different people" not in Validation(named).reason
    doubtful = Validation([*named[:3], *study(10, 0, driver_assumed=True)[3:]])
    assert doubtful.outcome == "passed"
    assert "who drove for 7 of those 10" in doubtful.text().splitlines()[0]
    assert doubtful.marks[0].found == "10 of 10, 7 of them assumed"


def test_a_warning_is_needed_by_day_and_by_night_where_both_were_tested():
    by_night = study(10, 0, start_hour=23.9)
    assert Validation(by_night).outcome == "passed"
    assert "No event came by day," in Validation(by_night).cautions[0]
    both = Validation([*by_night, session((3, 3, 8, 8), driver="noon", start_hour=12)])
    assert both.outcome == "failed"
    assert both.reason.endswith("it gave no true warning by day.")


def test_only_the_curves_choose_a_threshold_for_a_source():
    rated = session((3, 3, 3, 3, 3, 3, 8, 8))
    minutes = rated.times_s / 60
    early, late = (minutes > 5) & (minutes < 8), minutes > 30
    sources = {
        "camera": SourceOutput(1.5 * early + 2.0 * late, [(400, 1), (1850, 2)]),
        "breathing": SourceOutput(0.1 * late, None),
    }
    document = Validation([replace(rated, sources=sources)]).as_dict()
    camera, breathing = document["overall"]["camera"], document["overall"]["breathing"]
    assert (camera["warned"], camera["false_alerts"]) == (1, 1)
    assert camera["auc"] == 1
    assert breathing["sensitivity"] is None
    assert document["curves"]["breathing"][0]["sensitivity"] == 1
    curve = document["curves"]["camera"]
    points = {(p["threshold"] > 1.5, p["sensitivity"], p["false_alerts"]) for p in curve}
    assert points == {(False, 1, 1), (True, 1, 0)}


def test_a_rating_repeated_on_every_row_scores_the_same():
    ratings = [3, 3, 5, 7, 8, 8, 9]
    dense = session(np.repeat([3, *ratings], 30)[1:], (3, 18), step_s=10)
    assert tally([dense]).leads_s == tally([session(ratings, (3, 18))]).leads_s == [420]
    assert tally([dense]).false_alerts_per_hour == pytest.approx(4, rel=0.01)


def test_intervals_match_published_values():
    assert wilson_interval(0.8, 10) == pytest.approx((0.541, 0.931), abs=0.001)
    assert auc(np.array([1, 2, 2, 3.0]), np.array([0, 0, 1, 1.0])) == 0.875


def test_a_timer_wins_only_where_everyone_tires_at_the_same_time():
    def timer(*awake):
        sessions = [session([3] * n + [8, 8], driver=f"d{n}") for n in awake]
        return Validation(sessions).overall["elapsed_time"].mean_sensitivity

    assert timer(4, 4, 4) == 1
    assert timer(2, 6, 10) == pytest.approx(1 / 3)


def write_run(folder, seed, sleepy_s, sleepy_bpm):
    folder.mkdir()
    beats_s = beat_times(sleepy_s + 700, lambda t: 66 if t < sleepy_s else sleepy_bpm, seed)
    np.savetxt(folder / "beats.csv", beats_s, "%.3f", header="beat_s", comments="")
    rows = (f"{t},{8 if t > sleepy_s else 3}\n" for t in range(300, sleepy_s + 700, 300))
    (folder / "kss.csv").write_text("time_s,kss\n" + "".join(rows))
    return str(folder)


def figures(capsys, *arguments):
    assert main([*arguments, "--json", "--set", "baseline_skip_s=0"]) == 0
    return json.loads(capsys.readouterr().out)


def test_evaluate_gives_each_drivers_figures_beside_a_timers(tmp_path, capsys):
    runs = [
        write_run(tmp_path / name, seed, sleepy_s, sleepy_bpm)
        for seed, (name, sleepy_s, sleepy_bpm) in enumerate(
            [("ann_1", 600, 57), ("ann_2", 900, 66), ("bo", 1500, 57)]
        )
    ]
    report = figures(capsys, "evaluate", *runs, "--driver", "ann_*=ann")
    assert {name: each["monitor"]["sensitivity"] for name, each in report["drivers"].items()} == {
        "ann": 0.5,
        "bo": 1.0,
    }
    overall = report["overall"]["monitor"]
    assert (overall["false_alerts"], overall["mean_sensitivity"]) == (0, 0.75)
    assert 60 < overall["warning_time_s"] < 200
    assert report["overall"]["elapsed_time"]["warned"] == 1
    assert report["overall"]["heart"]["warned"] == 2
    assert report["assumed_drivers"] == ["bo"]
    figure = tmp_path / "new" / "curve.svg"
    assert main(["evaluate", runs[2], f"{runs[0]}/beats.csv", "--figure", str(figure)]) == 0
    text = capsys.readouterr().out
    for phrase in ("shows no compliance", "heart alone", "who drove bo", "has no KSS ratings"):
        assert phrase in text
    assert "False alerts an hour" in figure.read_text()


def test_fit_learns_a_sign_that_the_shipped_model_misses(tmp_path, capsys):
    runs = [write_run(tmp_path / f"d{seed}", seed, 900, 63) for seed in range(3)]
    out = tmp_path / "new" / "model.json"
    report = figures(capsys, "fit", *runs, "--out", str(out))
    assert report["before"]["overall"]["monitor"]["warned"] == 0
    left_out = report["left_out"]["overall"]["monitor"]
    assert (left_out["warned"], left_out["false_alerts"]) == (3, 0)
    assert report["fitted_parts"] == ["heart", "breathing"]  # beats show the breathing too
    assert "(3 of them assumed)" in report["model"]["fitted_on"]
    assert "fitted on the others" in out.with_name("model.validation.html").read_text()
    assert json.loads(out.with_name("model.validation.json").read_text()) == report["left_out"]
    assert read_model(str(out)).weights["perclos"] == read_model().weights["perclos"]
    refitted = figures(capsys, "evaluate", runs[0], "--set", f"drowsiness_model={out}")
    assert refitted["overall"]["monitor"]["warned"] == 1


def test_a_drive_in_laps_scores_as_the_whole_does(tmp_path, capsys):
    beats_s = START_S + np.array(beat_times(1500, lambda t: 66 if t < 600 else 57))
    parts = np.array_split(beats_s, 1000)
    items = [(BEAT_TIMES, BeatTimes(part[0], part[-1], part - part[0])) for part in parts]
    items += [(KSS, Kss(START_S + t, 8 if t > 600 else 3)) for t in range(300, 1500, 300)]
    messages = as_messages(items)
    our_writer(tmp_path / "whole", messages)
    (tmp_path / "laps").mkdir()
    for lap in range(3):
        own = [m for m in messages if (m.arrival_ns / 1e9 - START_S) // 510 == lap]
        our_writer(tmp_path / "laps" / f"lap_{lap}", own)
    laps = list(map(str, (tmp_path / "laps").iterdir()))
    whole = figures(capsys, "evaluate", str(tmp_path / "whole"), "--driver", "whole=ann")
    assert (whole["overall"]["monitor"]["events"], whole["overall"]["monitor"]["warned"]) == (1, 1)
    for runs in ([str(tmp_path / "laps")], laps):
        joined = figures(capsys, "evaluate", *runs, "--driver", "lap_1=ann")
        assert (joined["drivers"], joined["curves"]) == (whole["drivers"], whole["curves"])

    (tmp_path / "laps" / "drowsiness.csv").write_text("time_s\n100\n1200\n")
    (tmp_path / "runs.csv").write_text("run,driver\nlaps,bo\n")
    wildcard = map(str, (tmp_path / "laps").iterdir())
    labelled = figures(capsys, "evaluate", *wildcard, "--run-table", str(tmp_path / "runs.csv"))
    assert labelled["drivers"]["bo"]["monitor"]["events"] == 2


def test_a_run_is_split_where_its_driver_changes(tmp_path, capsys):
    parts = np.array_split(START_S + np.array(beat_times(600)), 400)
    items = [(BEAT_TIMES, BeatTimes(part[0], part[-1], part - part[0])) for part in parts]
    items += [(KSS, Kss(START_S + t, rating)) for t, rating in ((150, 3), (350, 4), (550, 5))]
    for time_s, name in ((200, "bo"), (400, "")):
        items.append((EVENTS, Event(START_S + time_s, EventKind.DRIVER_CHANGE, name)))
    our_writer(tmp_path / "day", as_messages(items))
    report = figures(capsys, "evaluate", str(tmp_path / "day"))
    assert list(report["drivers"]) == ["bo", "day #1", "day #3"]
    assert report["assumed_drivers"] == ["day #1", "day #3"]


def write_weaving_run(folder, seed, sleepy_s=600):
    """No ECG, and a weave that grows by less than the shipped model asks for."""
    folder.mkdir()
    times_s = np.arange(0, sleepy_s + 600, 0.2)
    sway = np.radians(0.2 + 0.02 * seed) * np.sin(2 * np.pi * 0.2 * times_s)
    gyro = np.where(times_s > sleepy_s, 1.6, 1.0) * sway
    rows = np.column_stack((times_s, np.full(len(times_s), 25.0), gyro))
    np.savetxt(folder / "car.csv", rows, "%.6f", ",", header="time_s,speed_mps,gyro_z", comments="")
    (folder / "drowsiness.csv").write_text(f"start_s,end_s\n{sleepy_s + 100},{sleepy_s + 600}\n")
    return str(folder)


def test_fit_refits_the_driving_from_runs_without_a_heart(tmp_path, capsys):
    runs = [write_weaving_run(tmp_path / f"d{seed}", seed) for seed in range(2)]
    out = tmp_path / "model.json"
    report = figures(capsys, "fit", *runs, "--out", str(out), "--set", "baseline_s=100")
    assert report["fitted_parts"] == ["driving", "other"]
    before, after = (report[when]["overall"]["monitor"] for when in ("before", "left_out"))
    assert (before["warned"], after["warned"], after["false_alerts"]) == (0, 2, 0)
    assert after["awake_hours"] > 0
    changed = read_model(str(out)).weights.items() - read_model().weights.items()
    assert {name for name, _ in changed} == {"gyro_weaving", "monotony"}


@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: measure.name)
def test_fit_learns_the_weight_of_every_measure(measure):
    labels = np.repeat([0.0, 1.0], 300)

    def examples(sign):
        rows = np.full((len(labels), len(MEASURES_OF[sign.source])), np.nan)
        rows[:, MEASURES_OF[sign.source].index(sign)] = 0.5 * labels
        return {sign.source: Examples("ann", rows, labels)}

    sessions = [TrainingSession("ann", examples(MEASURES[0]) | examples(measure))]
    start = read_model().with_weights({measure.name: 0.0}, "left out")
    fitted = refit(sessions, start, "a trial")
    assert list(fitted.weights[measure.source]) == [measure.name]
    assert fitted.model.weights[measure.name].value > 0.1
    assert fitted.model.weights[measure.name].origin == "Fitted: a trial"


def test_bad_requests_get_one_line_and_cost_nothing(tmp_path, capsys):
    run = write_run(tmp_path / "only", 0, 300, 58)
    (tmp_path / "validation.json").write_text("{}")
    for arguments, cause in (
        (["evaluate", f"{run}/beats.csv"], "has no KSS ratings"),
        (["evaluate", f"{run}/kss.csv"], "no KSS rating from 1 to 9 falls within"),
        (["evaluate", run, "--driver", "other=ann"], "no run is named other"),
        (["evaluate", run, "--labels", "only=none.csv"], "none.csv: no such file"),
        (["evaluate", run, "--figure", f"{run}/kss.csv"], "ends in .svg"),
        (["evaluate", run, "--out", f"{run}/kss.csv"], "is a file, and no folder"),
        (["evaluate", run, "--out", str(tmp_path)], "validation.json: exists and isn't ours"),
        (["evaluate", run, "--min-speed", "nan"], "must be 0 km/h or more"),
        (["fit", run, "--out", f"{run}/kss.csv"], "won't be replaced"),
        (["fit", run, "--out", f"{tmp_path}/model.json"], "at least two drivers"),
    ):
        assert main(arguments) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not (tmp_path / "model.json").exists()


def test_evaluate_scores_beats_where_there_are_labels(data, capsys):
    header = next((data / "lead_one").rglob("*.hea"))
    assert main(["evaluate", str(header)]) == 0
    assert header.stem in capsys.readouterr().out
