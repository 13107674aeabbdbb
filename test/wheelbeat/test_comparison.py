"""Comparing a study's conditions, drivers, laps and named segments."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wheelbeat
from bag_making import START_S, as_messages, our_writer
from desk import analyze, beat_list, study_rows
from ecg_common import topics
from ecg_common.records import BeatTimes, Event, EventKind
from scenes import beat_times
from support import require
from wheelbeat import cli
from wheelbeat.exports.fonts import choose_fonts
from wheelbeat.report.estimates import difference_of

METRES_PER_DEGREE = 111_195
LONG = "fabric electrode, dry hands, second "


def named(prefix, values):
    return {f"{prefix}{number}": value for number, value in enumerate(values)}


def test_a_difference_is_welchs_between_groups_and_paired_within_drivers():
    first, other = np.random.default_rng(1).normal((60, 69), (2, 4), (12, 2)).T
    between = difference_of(named("a", first), named("b", other))
    welch = stats.ttest_ind(other, first, equal_var=False)
    assert between.mean / (between.high - between.mean) * stats.t.ppf(0.975, welch.df) == (
        pytest.approx(welch.statistic)
    )
    within = difference_of(named("a", first), named("a", other))
    paired = stats.ttest_rel(other, first).confidence_interval()
    assert (within.low, within.high) == pytest.approx(paired)
    assert (between.n, between.pairs, within.n, within.pairs) == (24, 0, 12, 12)


def test_one_driver_in_both_conditions_pushes_nobody_out():
    first, other = np.random.default_rng(1).normal((60, 69), 2.5, (12, 2)).T
    without = difference_of(named("a", first), named("b", other))
    both = difference_of(named("a", first) | {"x": 66}, named("b", other) | {"x": 63})
    assert (both.n, both.pairs) == (25, 1)
    assert both[:3] == pytest.approx(without[:3], abs=1.5)


@pytest.mark.parametrize(("pairs", "singles"), [(1, 12), (3, 6), (10, 2)])
def test_the_interval_holds_the_true_difference_95_times_in_100(pairs, singles):
    random, held = np.random.default_rng(2), 0
    for _ in range(600):
        levels = random.normal(0, 2, pairs + 2 * singles)
        first, other = (
            named("", levels + random.normal(shift, 1, len(levels))) for shift in (0, 5)
        )
        first = dict(list(first.items())[: pairs + singles])
        other = dict(list(other.items())[:pairs] + list(other.items())[pairs + singles :])
        estimate = difference_of(first, other)
        held += estimate.low < 5 < estimate.high
    assert held / 600 == pytest.approx(0.95, abs=0.03)


def laps_of(places_m):
    """The laps of a drive with a fix each second, and a receiver that is 1.5 m out."""
    noise = np.random.default_rng(0).normal(0, 1.5, (2, len(places_m)))
    run = {
        "time_s": np.arange(len(places_m)),
        "latitude": (places_m.imag + noise[0]) / METRES_PER_DEGREE,
        "longitude": 9 + (places_m.real + noise[1]) / METRES_PER_DEGREE,
        "speed_mps": np.abs(np.gradient(places_m)),
    }
    return wheelbeat.analyze(run, report=False).segments.query("kind == 'lap'")


def circuit(*lap_times_s, eight=False):
    angles = np.concatenate([np.linspace(0, 2 * np.pi, s, endpoint=False) for s in lap_times_s])
    return 200 * (np.sin(angles) + 1j * (np.sin(2 * angles) / 2 if eight else 1 - np.cos(angles)))


@pytest.mark.parametrize(
    ("places_m", "lap_times_s"),
    [
        (np.r_[np.zeros(20), circuit(60, 75, 66), np.zeros(20)], [60, 75, 66]),
        (np.r_[np.arange(-2000, 0, 20), circuit(60, 70, 60), np.arange(0, 500, 20)], [60, 70, 60]),
        (circuit(80, 80, eight=True), [80, 80]),
        (circuit(60, 60)[:90], []),
        (np.r_[np.arange(0, 2000, 20), np.arange(2000, 0, -20) + 4j], []),
    ],
    ids=["from a standstill", "after a road", "a figure of eight", "once round", "there and back"],
)
def test_laps_are_found_in_the_track(places_m, lap_times_s):
    laps = laps_of(places_m)
    assert laps["duration_s"].tolist() == pytest.approx(lap_times_s, abs=2)
    assert laps["label"].tolist() == [str(number + 1) for number in range(len(lap_times_s))]


def test_a_days_folder_compares_its_drivers_and_named_segments(tmp_path):
    beats_s = START_S + np.array(beat_times(240, lambda time_s: 60 if time_s < 120 else 80))
    items = [(topics.BEAT_TIMES, BeatTimes(a, b, np.array([b - a]))) for a, b in pairwise(beats_s)]
    for time_s, name in ((1, "ann"), (120, "bob")):
        items.append((topics.EVENTS, Event(START_S + time_s, EventKind.DRIVER_CHANGE, name)))
    our_writer(tmp_path / "day", as_messages(items))
    spans, out = tmp_path / "spans.csv", tmp_path / "out"
    spans.write_text("label,start_s,end_s\ndry,0,60\nrain,60,180\n")
    assert analyze(tmp_path / "day", "--span-table", spans, "--out", out, "--export=figures") == 0

    drivers = pd.read_csv(out / "figures/runs.csv", index_col="driver_id")["heart_rate_bpm"]
    assert drivers.to_dict() == pytest.approx({"ann": 60, "bob": 80}, abs=1)
    means = pd.read_csv(out / "figures/named_segments.csv", index_col=["measure", "segment"])
    means = means.loc["heart_rate_bpm", ["n", "mean"]]
    np.testing.assert_allclose(means.loc[["dry", "rain"]], [[1, 60], [2, 70]], atol=0.9)
    assert ">bob<" in (out / "figures/by_driver_physiology.svg").read_text()
    assert ">rain<" in (out / "figures/by_segment_physiology.svg").read_text()
    page = (out / "comparison.html").read_text()
    assert "2 drivers compared" in page
    assert "rain less dry" in page


def test_figures_print_long_names_whole_and_chinese_in_a_font_that_has_it(tmp_path, capsys):
    require(not choose_fonts(["织物"]).missing, "a font for Chinese, such as fonts-wqy-microhei")
    conditions = {"a": LONG + "batch", "b": LONG + "washing", "c": "织物电极"}
    table, out = tmp_path / "runs.csv", tmp_path / "out"
    pd.Series(conditions, name="condition").to_csv(table, index_label="run")
    runs = [beat_list(tmp_path / f"{name}.csv", 60 + ord(name) % 9, 20) for name in conditions]
    assert analyze(*runs, "--run-table", table, "--out", out) == 0
    assert analyze(runs[0], "--out", out, "--export", "figures") == 0
    assert "no font" not in capsys.readouterr().out
    drawn = " ".join(
        ElementTree.parse(out / "figures/by_condition_signal.svg").getroot().itertext()
    )
    for condition in conditions.values():
        assert condition in " ".join(drawn.split())
    pdf = (out / "figures/by_condition_signal.pdf").read_bytes()
    embedded = b" ".join(re.findall(rb"/(?:BaseFont|FontName) /(\S+)", pdf)).decode()
    assert choose_fonts(["织物"]).families[0].split()[0] in embedded
    assert "LastResort" not in embedded


def test_the_run_table_gives_each_run_its_sleep_and_carries_the_other_columns(tmp_path):
    table, out = tmp_path / "runs.csv", tmp_path / "out"
    table.write_text(
        "Run;Slept;Start time;Time zone;Age;Label;Note\n"
        "rested;23:00-07:00;10:00;;41;x;=1+1\n"
        "tired;03:00-05:00;04:30;UTC+02:00;007;;\n"
        "t*;;;;;;no coffee\n"
    )
    runs = beat_list(tmp_path / "rested.csv", 60), beat_list(tmp_path / "tired.csv", 62)
    assert analyze(*runs, "--run-table", table, "--out", out, "--no-report") == 0
    rested, tired = (pd.read_csv(out / run.stem / "evidence.csv") for run in runs)
    assert tired["predicted_kss"].mean() > rested["predicted_kss"].mean() + 2
    study = pd.read_csv(out / "study.csv", dtype=str, na_filter=False).query("kind == 'run'")
    assert study[["slept", "time_zone", "age", "run_label", "note"]].to_numpy().tolist() == [
        ["23:00-07:00", "", "41", "x", "'=1+1"],
        ["03:00-05:00", "UTC+02:00", "007", "", "no coffee"],
    ]
    assert study_rows(out, "run")["label"].tolist() == ["rested", "tired"]


def test_a_bad_sleep_in_the_run_table_names_its_line(tmp_path, capsys):
    (tmp_path / "runs.csv").write_text("run,slept\na,23:00-07:00\nb,badly\n")
    words = ["--run-table", tmp_path / "runs.csv", "--out", tmp_path / "out"]
    assert analyze(beat_list(tmp_path / "a.csv"), *words) == 2
    assert "runs.csv, line 3: slept must be" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("heading", "per_ms"), [("reaction_ms", 1), ("Reaction time (s)", 0.001), ("RT", 0.001)]
)
def test_a_reaction_test_gives_lapses_and_speed_beside_the_kss(heading, per_ms, tmp_path):
    run = beat_list(tmp_path / "drive/beats.csv", duration_s=120).parent
    (run / "kss.csv").write_text("time_s,kss\n60,3\n125,8\n")
    trials = {10: 200, 20: 250, 30: 40, 70: 400, 80: 500, 140: 1000}  # the last after the drive
    (per_ms * pd.Series(trials, name=heading)).to_csv(run / "pvt.csv", index_label="time_s")
    results = wheelbeat.analyze(run, report=False, spans=[("quiet", 35, 55)], export="rosbag2")
    columns = ["kss", "reactions", "lapses", "reaction_speed_per_s"]
    np.testing.assert_allclose(
        results.segments.query("kind in ('run', 'kss', 'custom')")[columns],
        [[5.5, 5, 2, 2.9], [3, 2, 0, 4.5], [8, 3, 2, 5.5 / 3], [np.nan] * 4],
    )
    assert results.reactions["reaction_ms"].tolist() == pytest.approx(list(trials.values()))
    assert results.summary["duration_s"] <= 125
    assert "false starts: 1" in " ".join(results.warnings)


def test_each_segment_has_its_share_of_drowsy_time_and_its_alerts():
    beats_s = beat_times(1800, lambda time_s: 72 if time_s < 1200 else 58)
    spans = [("fresh", 0, 1200), ("tired", 1200, 1800)]
    results = wheelbeat.analyze({"beat_s": beats_s}, report=False, spans=spans)
    fresh, tired = results.segments.query("kind == 'custom'").itertuples()
    late = results.driver_state.query("time_s > 1200")["state"]
    assert (fresh.drowsy_percent, fresh.drowsiness_alerts, tired.drowsiness_alerts) == (0, 0, 1)
    assert tired.drowsy_percent == pytest.approx(100 * (late == "drowsy").mean(), abs=0.5)


def test_evaluate_takes_the_sleep_from_the_run_table(tmp_path, capsys):
    run = beat_list(tmp_path / "drive/beats.csv").parent
    (run / "kss.csv").write_text("time_s,kss\n50,3\n")
    for columns, cells, is_used in (("", "", False), (",start_time", ",04:30", True)):
        (tmp_path / "runs.csv").write_text(f"run,slept{columns}\ndrive,01:00-03:00{cells}\n")
        assert cli.main(["evaluate", str(run), f"--run-table={tmp_path}/runs.csv"]) == 0
        assert ("slept is not used" not in capsys.readouterr().out) == is_used
