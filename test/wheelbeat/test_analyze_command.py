"""`wheelbeat analyze` as users run it, with its result files and exports."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from bag_making import START_S, as_messages, drive_items, write_mcap
from desk import analyze
from ecg_common import topics
from ecg_common.records import Event, EventKind
from ecg_recording.bags.definitions import typestore
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from run_reading import save, table
from support import RUN_WHEELBEAT, WHEELBEAT, wait_for

DURATION_S = 40
PROMISED = {
    "beats": "time_s interval_ms confidence trusted",
    "heart": "time_s heart_rate_bpm quality snr_db",
    "hrv": "time_s sdnn_ms rmssd_ms lf_ms2 hf_ms2",
    "breaths": "time_s",
    "ventilation": "time_s breaths_per_min",
    "track": "time_s latitude longitude speed_mps",
    "context": "start_s end_s context",
    "driver_state": "time_s state score",
    "alerts": "time_s episode_id kind level reasons context latitude longitude",
    "segments": "kind label driver_id start_s end_s usable_share heart_rate_bpm sdnn_ms rmssd_ms"
    " pnn50_percent lf_ms2 hf_ms2 sd1_ms sd2_ms sample_entropy dfa_alpha1 breaths_per_min",
}


def beat_list(folder, name, count=40):
    folder.mkdir(exist_ok=True)
    return save(folder, ["beat_s", *(f"{7 + 0.8 * n:.1f}" for n in range(count))], name)


def numbers(path, column):
    return np.array([float(row[column] or "nan") for row in table(path)])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    note = (topics.EVENTS, Event(START_S + 3, EventKind.NOTE, '=1+1, "wet"'))
    bag = write_mcap(folder / "lap.mcap", as_messages([*drive_items(DURATION_S), note]))
    exports = [f"--export={name}" for name in ("plotjuggler", "rosbag2", "kubios", "geojson")]
    assert analyze(bag, "--out", folder, *exports, "--set", "hrv_window_s=20") == 0
    return folder / "lap"


@pytest.mark.parametrize("name", PROMISED)
def test_each_table_has_its_promised_columns_and_no_nan(name, results):
    text = (results / f"{name}.csv").read_text()
    assert set(PROMISED[name].split()) <= set(text.splitlines()[0].split(","))
    assert "nan" not in text.replace("\n", ",").split(",")


def test_results_count_from_the_first_sample_and_agree_with_the_truth(results):
    truth = Drive(Scenario()).until(DURATION_S).truth
    beats_s = numbers(results / "beats.csv", "time_s")
    assert np.abs(beats_s[:, None] - truth.beats_s[1:-1]).min(axis=0).max() < 0.02
    assert {row["trusted"] for row in table(results / "beats.csv")} <= {"0", "1"}
    assert np.diff(numbers(results / "heart.csv", "time_s")) == pytest.approx(1)
    assert len(table(results / "track.csv")) == 10 * DURATION_S
    assert numbers(results / "track.csv", "speed_mps").max() > 5
    spans = table(results / "context.csv")
    assert [span["start_s"] for span in spans[1:]] == [span["end_s"] for span in spans[:-1]]
    assert spans[0]["context"] == "idle" != spans[1]["context"]
    summary = json.loads((results / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["start_utc"] == "2027-01-15T08:00:00.250000Z"
    assert summary["heart"]["beats"] == len(beats_s)
    assert summary["settings"]["heart"]["hrv_window_s"] == 20
    assert (results / "report.html").stat().st_size > 10_000


def test_a_note_stays_text_in_a_spreadsheet(results):
    assert table(results / "events.csv")[0]["text"] == '\'=1+1, "wet"'


def test_the_exported_bag_gives_the_same_results_with_its_settings(results, tmp_path):
    assert analyze(results / "rosbag2", "--out", tmp_path, "--no-report") == 0
    for name, column in (("beats", "time_s"), ("hrv", "sdnn_ms"), ("context", "end_s")):
        again, first = (numbers(f / f"{name}.csv", column) for f in (tmp_path / "rosbag2", results))
        np.testing.assert_allclose(again, first, atol=1e-3)
    with AnyReader([results / "rosbag2"]) as reader:
        counts = {connection.topic: connection.msgcount for connection in reader.connections}
    assert counts["/driver/ecg/raw"] == 25 * DURATION_S
    assert counts["/driver/beats"] == len(table(results / "beats.csv"))


def test_plotjuggler_gets_a_message_for_each_sample(results):
    assert [path.name for path in results.glob("plotjuggler*")] == ["plotjuggler.mcap"]
    with (results / "plotjuggler.mcap").open("rb") as file:
        found = list(make_reader(file).iter_messages(topics="/driver/plot/ecg_raw"))[::50]
    samples = [
        typestore().deserialize_cdr(message.data, schema.name) for schema, _, message in found
    ]
    stamps_s = [sample.header.stamp.sec + sample.header.stamp.nanosec / 1e9 for sample in samples]
    block = Drive(Scenario(), START_S).until(DURATION_S)[topics.ECG_RAW]
    np.testing.assert_allclose(stamps_s, block.times_s[::50], rtol=0, atol=2e-6)
    np.testing.assert_array_equal([sample.value for sample in samples], block.samples[::50])


def test_kubios_and_geojson(results):
    intervals_ms = np.loadtxt(results / "kubios.txt")
    assert len(intervals_ms) > 30
    assert (
        np.abs(intervals_ms[:, None] - numbers(results / "beats.csv", "interval_ms")[1:])
        .min(1)
        .max()
        < 0.06
    )
    line = json.loads((results / "track.geojson").read_text())["features"][0]["geometry"]
    track = np.column_stack([numbers(results / "track.csv", n) for n in ("longitude", "latitude")])
    assert line["type"] == "LineString"
    np.testing.assert_allclose(line["coordinates"], track, rtol=0, atol=1e-7)


def test_relative_times_are_kept_and_survive_a_bag(tmp_path):
    run = beat_list(tmp_path, "strap.csv")
    assert analyze(run, "--out", tmp_path / "a", "--no-report", "--export", "rosbag2") == 0
    assert analyze(tmp_path / "a/strap/rosbag2", "--out", tmp_path / "b", "--no-report") == 0
    for beats in ("a/strap/beats.csv", "b/rosbag2/beats.csv"):
        assert numbers(tmp_path / beats, "time_s") == pytest.approx(7 + 0.8 * np.arange(40))
    assert not (tmp_path / "a/strap/report.html").exists()


def test_one_bad_run_stops_no_other_and_twins_get_their_own_folders(tmp_path):
    runs = [beat_list(tmp_path / "ann", "lap.csv"), beat_list(tmp_path / "bob", "lap.csv", 50)]
    bad = save(tmp_path, ["ecg", "1", "2"], "bad.csv")
    command = [
        *WHEELBEAT,
        "analyze",
        runs[0],
        bad,
        runs[1],
        "--jobs",
        "2",
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "bad.csv" in line
    assert "--rate" in line
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == [".wheelbeat.json", "ann_lap", "bob_lap", "comparison.html", "study.csv"]
    assert len(table(tmp_path / "out/bob_lap/beats.csv")) == 50


def test_results_never_replace_someones_data(tmp_path, capsys):
    run = beat_list(tmp_path / "drive", "beats.csv")
    before = run.read_bytes()
    assert analyze(run.parent, "--out", tmp_path) == 2
    assert analyze(beat_list(tmp_path, "drive.csv"), "--out", tmp_path) == 2
    assert capsys.readouterr().err.count("choose another --out") == 2
    assert [path.read_bytes() for path in run.parent.iterdir()] == [before]


def test_a_failed_analysis_changes_nothing(tmp_path):
    run, out = beat_list(tmp_path, "a.csv"), tmp_path / "out"
    assert analyze(run, "--out", out, "--no-report") == 0
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    assert analyze(save(tmp_path, [], "a.csv"), "--out", out) == 2
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--rate", "0"], "--rate"),
        (["--rate", "nan"], "--rate"),
        (["--jobs", "0"], "--jobs"),
        (["--column", "ekg=2"], "try ecg"),
        (["--topic", "gps=/fix"], "'gps'"),
        (["--offset", "a.csv=soon"], "--offset"),
        (["--set", "detector=magic"], "detector"),
        (["--set", "drowsiness_model=none.json"], "none.json"),
    ],
)
def test_a_bad_option_is_one_line(words, named, tmp_path, capsys):
    assert analyze(beat_list(tmp_path, "a.csv"), "--out", tmp_path / "out", *words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


def test_a_terminal_gets_a_progress_bar_and_no_ros_is_needed(tmp_path):
    code = "import sys; sys.modules.update(rclpy=None, ecg_msgs=None); " + RUN_WHEELBEAT
    bag = write_mcap(tmp_path / "a.mcap", as_messages(drive_items(2)))
    ours, theirs = pty.openpty()
    done = subprocess.run(
        [sys.executable, "-c", code, "analyze", bag, "--out", tmp_path], stderr=theirs
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while more := os.read(ours, 4096):
            shown += more
    os.close(ours)
    assert (done.returncode, b"%" in shown) == (0, True)


def test_ctrl_c_leaves_no_traceback_and_no_half_results(tmp_path, start):
    runs = [beat_list(tmp_path, name, 300_000) for name in ("a.csv", "b.csv")]
    process = start(*WHEELBEAT, "analyze", *runs, "--jobs", 2, "--out", tmp_path / "out")
    wait_for(lambda: len(list(tmp_path.glob("out/.*"))) == 2, "both to start")
    assert (process.interrupt(), process.output) == (130, "")
    assert list((tmp_path / "out").iterdir()) == []
