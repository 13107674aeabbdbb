"""Segments, and the files that cover a whole study."""

import json
import re
import resource
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from benchmarks.segment_hrv import neurokit_measures
from scipy import stats

import wheelbeat
from bag_making import START_S, as_messages, our_writer
from desk import analyze, beat_list, study_rows
from drowsiness_monitor import documents
from drowsiness_monitor.monitor.profile import Profile
from ecg_common import topics
from ecg_common.records import BeatTimes, Event, EventKind, Kss, RunInfo
from scenes import beat_times
from support import WHEELBEAT
from wheelbeat.analysis.labels import NamedSpan, StudyLabels

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/guides/study.md").read_text()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder in which the guide's commands were run."""
    folder = tmp_path_factory.mktemp("study")
    for language, program in (("sh", ["bash", "-ec"]), ("python", [sys.executable, "-c"])):
        script = "".join(re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S))
        subprocess.run([*program, script], cwd=folder, check=True)
    return folder


def test_the_guide_goes_from_a_days_folder_to_both_pages(study):
    assert_conditions_are_compared(study)
    assert_each_figure_has_its_axes(study / "results/d1_fabric/figures")
    assert (
        "last two minutes less first two minutes" in (study / "results/comparison.html").read_text()
    )
    assert json.loads((study / "results/validation.json").read_text())["outcome"] == "too_few"
    assert (study / "results/validation.html").exists()
    assert "Lapses" in (study / "results/d1_steel/report.html").read_text()
    runs = study_rows(study / "results", "run")
    assert runs[["age", "kss", "lapses"]].to_numpy().tolist()[::2] == [
        [34, 4, 1],
        [51, 4, 1],
        [27, 4, 1],
    ]


def assert_conditions_are_compared(study):
    rmssd = pd.read_csv(study / "rmssd_by_electrode.csv", index_col="driver_id")
    assert list(rmssd.index) == ["d1", "d2", "d3"]
    np.testing.assert_allclose(rmssd["fabric"], rmssd["steel"], atol=3)
    figures = study / "results/figures"
    snr = pd.read_csv(figures / "runs.csv").pivot(index="driver_id", columns="condition")["snr_db"]
    steel = pd.read_csv(figures / "conditions.csv").set_index(["measure", "condition"])
    steel = steel.loc["snr_db", "steel"]
    paired = stats.ttest_1samp(snr["steel"] - snr["fabric"], 0).confidence_interval()
    interval = steel[["difference_ci_low", "difference_ci_high"]].tolist()
    assert (steel["n"], steel["paired"], interval) == (3, 1, pytest.approx(paired, abs=0.01))
    assert paired.low > 3
    assert ">SNR, dB<" in (figures / "by_condition_signal.svg").read_text()
    assert (figures / "by_condition_signal.pdf").read_bytes().startswith(b"%PDF")


def assert_each_figure_has_its_axes(figures):
    labels = {
        "tachogram": "Interval, ms",
        "spectrum": "Frequency, Hz",
        "poincare": "Next interval, ms",
        "bland_altman_interval": "Mean of the two",
        "timelines": "Time, min",
        "electrode": "SNR, dB",
    }
    for name, label in labels.items():
        assert label in (figures / f"{name}.svg").read_text()
        assert (figures / f"{name}.pdf").exists()
    agreement = pd.read_csv(figures / "agreement.csv", index_col="measure")
    assert list(agreement.index) == ["interval", "heart_rate", "rmssd"]
    assert agreement["bias"].abs().max() < 1


def test_laps_drivers_epochs_ratings_and_spans_are_segments(tmp_path):
    beats_s = START_S + np.array(beat_times(700, lambda time_s: 60 if time_s < 350 else 80))
    items = [(topics.BEAT_TIMES, BeatTimes(a, b, np.array([b - a]))) for a, b in pairwise(beats_s)]
    items += [(topics.KSS, Kss(START_S + t, rating)) for t, rating in ((200, 3), (600, 7))]
    for time_s, name in ((1, "ann"), (350, "bob")):
        items.append((topics.EVENTS, Event(START_S + time_s, EventKind.DRIVER_CHANGE, name)))
    (tmp_path / "drive").mkdir()
    for lap in (0, 1):
        own = [m for m in as_messages(items) if (m.arrival_ns / 1e9 - START_S) // 349 == lap]
        our_writer(tmp_path / "drive" / f"lap_{lap}", own)

    results = wheelbeat.analyze(tmp_path / "drive", spans=[("short", 100, 120)], report=False)
    rows = results.segments.astype({"label": str}).set_index(["kind", "label"])
    assert results.summary["drivers"] == ["ann", "bob"]
    for kind, labels in (("lap", ["lap_0", "lap_1"]), ("driver", ["ann", "bob"]), ("kss", "37")):
        own = rows.loc[kind].loc[list(labels)]
        assert own["driver_id"].tolist() == ["ann", "bob"]
        np.testing.assert_allclose(own["heart_rate_bpm"], [60, 80], atol=1)
    assert rows.loc["epoch"]["duration_s"].round().tolist()[:2] == [300, 300]
    short = rows.loc["custom", "short"]
    assert short["rmssd_ms"] > 0
    assert short[["sdnn_ms", "hf_ms2", "lf_ms2", "sample_entropy", "dfa_alpha1"]].isna().all()


def test_an_epochs_hrv_is_neurokits():
    results = wheelbeat.analyze({"beat_s": beat_times(301)}, report=False)
    epoch = results.segments.query("kind == 'epoch'").iloc[0]
    for name, theirs in neurokit_measures(results.beats, epoch["start_s"], epoch["end_s"]).items():
        spectral = name in ("lf_ms2", "hf_ms2", "lf_hf")
        assert epoch[name] == pytest.approx(theirs, rel=0.3 if spectral else 0.01), name


def test_runs_of_one_name_keep_apart_and_the_study_follows_each_new_analysis(tmp_path):
    rates = {"ann/lap.csv": 60, "bob/lap.csv": 70, "ann_lap.csv": 80}
    paths, out = (
        [beat_list(tmp_path / name, rate) for name, rate in rates.items()],
        tmp_path / "out",
    )

    def rates_in_study():
        rows = pd.read_csv(out / "study.csv").query("kind == 'run'")
        return sorted(rows["heart_rate_bpm"].round(-1))

    analyze(*paths, "--out", out)
    assert rates_in_study() == [60, 70, 80]
    before = (out / "comparison.html").read_text()
    assert analyze(paths[0], "--out", out, "--set", "driver_id=ann") == 0
    assert rates_in_study() == [60, 70, 80]
    assert "ann" in pd.read_csv(out / "study.csv")["driver_id"].tolist()
    assert (out / "comparison.html").read_text() != before


def test_results_inside_the_runs_folder_leave_it_readable(tmp_path):
    run = beat_list(tmp_path / "drive/beats.csv").parent
    for _ in range(2):
        assert analyze(run, "--out", run, "--no-report") == 0
    assert pd.read_csv(run / "study.csv")["run"].unique().tolist() == ["drive"]


def test_a_rating_that_is_held_on_every_row_counts_every_five_minutes():
    ratings = [3, 3, 7, 8, 8, 6]
    run = {"time_s": np.arange(1800.0), "speed_mps": np.ones(1800), "kss": np.repeat(ratings, 300)}
    assert wheelbeat.analyze(run, report=False).kss["kss"].tolist() == ratings


def test_a_later_lap_names_its_own_driver(tmp_path):
    beats_s = START_S + np.array(beat_times(30))
    info = RunInfo(
        START_S, "monitor", "1", '{"driver_id": "ann"}', profile=documents.dump(Profile("bob"))
    )
    beats = BeatTimes(beats_s[0], beats_s[-1], beats_s - beats_s[0])
    our_writer(tmp_path / "lap", as_messages([(topics.RUN_INFO, info), (topics.BEAT_TIMES, beats)]))
    analyze(tmp_path / "lap", "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/lap/summary.json").read_text())
    assert (summary["drivers"], summary["settings"]["monitor"]["driver_id"]) == (["bob"], "bob")


def test_what_a_run_lacks_or_only_estimates_is_said():
    drive = wheelbeat.simulate(120, sample_rate_hz=125, gnss_rate_hz=1)
    gnss = drive.gnss[drive.gnss["time_s"] < 60]
    results = wheelbeat.analyze(drive.ecg.merge(gnss, how="left"), report=False)
    said = " ".join(results.warnings)
    assert re.search(r"GNSS ends 6\d s before the run does", said)
    assert "there is no IMU" in said
    assert results.summary["whole_run"]["breathing_source"] == "ecg"


def test_kubios_can_have_the_true_times_across_a_gap(tmp_path):
    beats_s = np.array([t for t in beat_times(120) if not 50 < t < 70])
    results = wheelbeat.analyze({"beat_s": beats_s}, report=False, export="kubios")
    times_s, intervals_s = np.loadtxt(results.save(tmp_path / "out") / "kubios_timed.txt").T
    assert times_s[-1] == pytest.approx(beats_s[-1], abs=0.001)
    assert intervals_s.sum() == pytest.approx(100, abs=3)


def test_no_room_for_the_results_is_not_blamed_on_the_run(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    command = [*WHEELBEAT, "analyze", beat_list(tmp_path / "a.csv"), "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 2
    assert f"{tmp_path}/out/a: no room for the results" in done.stderr


def test_version_1_of_the_users_tables_is_read():
    samples = ROOT / "test/formats/v1"
    labels = StudyLabels(samples / "runs.csv", samples / "spans.csv").of("bob_1", Path("bob_1"))
    assert (labels.driver, labels.condition) == ("007", "fabric, dry")
    assert labels.spans == (
        NamedSpan("Kurve Süd", 1250.125, 1400.5),
        NamedSpan("night", 1500, 12e3),
    )
