"""A folder of results remembers its runs, and never costs the user a file."""

import json
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wheelbeat
from desk import analyze, beat_list, study_rows

FORMATS = Path(__file__).parents[1] / "formats"
UNIX_S = 1_800_000_000


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def ecg():
    return wheelbeat.simulate(40, sample_rate_hz=250).ecg


OUT = Path("out")


def quickly(*words):
    assert analyze(*words, "--out", OUT, "--no-report") == 0


def summary(name):
    return json.loads((OUT / name / "summary.json").read_text())


def beats_s(name):
    return pd.read_csv(OUT / name / "beats.csv")["time_s"].to_numpy()


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def heart_rates():
    return study_rows(OUT, "run").set_index("run")["heart_rate_bpm"].round(-1).to_dict()


def analyse_with_everything(run):
    Path("runs.csv").write_text("run,driver,condition,age\nann,Ann,steel,41\n")
    Path("spans.csv").write_text("label,start_s,end_s\nwarm-up,5,25\n")
    Path("elsewhere.txt").write_text("exclude 30 40\n")
    tables = ["--run-table", "runs.csv", "--span-table", "spans.csv"]
    quickly(run, *tables, "--review", "elsewhere.txt", "--export", "kubios")
    for name in ("runs.csv", "spans.csv", "elsewhere.txt"):
        Path(name).unlink()


def test_a_plain_second_analysis_keeps_everything_and_says_so(capsys):
    run = beat_list(Path("ann.csv"))
    analyse_with_everything(run)
    before = contents(OUT)
    assert "reused" not in capsys.readouterr().out
    quickly(run)
    assert contents(OUT) == before
    said = capsys.readouterr().out
    for kept in ("review (elsewhere.txt)", "spans (1)", "row of the run table", "exports (kubios)"):
        assert kept in said


@pytest.mark.parametrize(
    ("words", "dropped"),
    [
        ("--review none", {"review"}),
        ("--span-table none", {"spans"}),
        ("--run-table none", {"row"}),
        ("--export none", {"exports"}),
        ("--export geojson", set()),
        ("--forget", {"review", "spans", "row", "exports"}),
    ],
)
def test_the_user_can_say_otherwise(words, dropped):
    run = beat_list(Path("ann.csv"))
    analyse_with_everything(run)
    quickly(run, *words.split())
    present = {
        "review": summary("ann")["review"],
        "spans": len(study_rows(OUT, "custom")),
        "row": summary("ann")["condition"],
        "exports": (OUT / "ann/kubios.txt").exists(),
    }
    assert {kind for kind, there in present.items() if not there} == dropped


def test_how_to_read_a_run_and_its_drivers_sleep_are_kept_but_a_method_is_not(ecg, capsys):
    ecg[["ecg"]].to_csv("lead.csv", index=False)
    quickly("lead.csv", "--rate=250", "--set=slept=02:00-05:00", "--set=detector=histogram")
    Path("lead.csv").rename("renamed.csv")
    quickly("renamed.csv")
    settings = summary("renamed")["settings"]
    assert (settings["monitor"]["slept"], settings["heart"]["detector"]) == (
        "02:00-05:00",
        "neural",
    )
    assert "its last analysis had heart.detector=histogram" in capsys.readouterr().out


def test_the_users_own_and_edited_files_are_never_lost():
    run, figures = beat_list(Path("ann.csv"), duration_s=30), OUT / "ann/figures"
    quickly(run, "--export", "figures")
    for path in (figures / "mine.svg", figures / "tachogram.svg", OUT / "ann/beats.csv"):
        path.write_text(f"my {path.name}")
    (OUT / "study.csv").write_text("my;study")
    quickly(run)
    assert (figures / "tachogram.svg").read_text() == "my tachogram.svg"
    assert (OUT / "ann/beats.edited.csv").read_text() == "my beats.csv"
    assert (OUT / "study.edited.csv").read_text() == "my;study"
    assert len(beats_s("ann")) > 30

    quickly(run, "--export", "none")
    assert contents(figures) == {"mine.svg": b"my mine.svg", "tachogram.svg": b"my tachogram.svg"}


def test_another_recording_at_the_same_path_gets_nothing_of_the_first_ones(capsys):
    run = beat_list(Path("ann.csv"), 60)
    Path("ann.review.txt").write_text("exclude 10 20\n")
    quickly(run, "--export", "kubios")
    first = contents(OUT / "ann")
    beat_list(run, 80)
    for _ in range(2):
        quickly(run)
        assert "made for another recording" in capsys.readouterr().err
        assert heart_rates() == {"ann": 80, "ann_earlier": 60}
        assert summary("ann")["review"] is None
    assert contents(OUT / "ann_earlier") == first


def test_a_renamed_run_counts_once_and_keeps_all_that_it_had():
    run = beat_list(Path("ann.csv"))
    analyse_with_everything(run)
    (OUT / "ann/mine.txt").touch()
    before = contents(OUT / "ann")
    quickly(run.rename("monday.csv"))
    assert study_rows(OUT, "run")[["run", "driver_id", "age"]].to_numpy().tolist() == [
        ["monday", "Ann", 41]
    ]
    after = contents(OUT / "monday")
    assert (after.keys(), after["beats.csv"]) == (before.keys(), before["beats.csv"])


def test_runs_that_swap_names_swap_folders_and_a_copy_is_a_run_of_its_own(capsys):
    quickly(beat_list(Path("a.csv"), 60), beat_list(Path("b.csv"), 80))
    (OUT / "a/mine.txt").touch()
    for old, new in ("ac", "ba", "cb"):
        Path(f"{old}.csv").rename(f"{new}.csv")
    shutil.copy("a.csv", "copy.csv")
    quickly("a.csv", "b.csv")
    quickly("copy.csv")
    assert heart_rates() == {"a": 80, "b": 60, "copy": 80}
    assert (OUT / "b/mine.txt").exists()
    assert "a and copy hold the same recording" in capsys.readouterr().out


def test_a_table_that_is_saved_in_another_form_is_the_same_recording(ecg):
    ecg.to_csv("lead.csv", index=False)
    quickly("lead.csv", "--export", "kubios")
    ecg.to_csv("lead.csv", index=False, sep=";", decimal=",")
    quickly("lead.csv")
    assert (
        [path.parent.name for path in OUT.glob("*/kubios.txt")] == list(heart_rates()) == ["lead"]
    )


def dated_drive(ecg):
    Path("drive").mkdir()
    ecg.assign(time_s=ecg["time_s"] + UNIX_S).to_csv("drive/ecg.csv", index=False)


def add_a_file_that_starts_10_s_earlier():
    times_s = UNIX_S + np.arange(-10, 40)
    pd.DataFrame({"time_s": times_s, "speed_mps": 0}).to_csv("drive/speed.csv", index=False)


def test_a_typed_review_and_the_spans_stay_on_their_beats_when_an_earlier_file_joins(ecg):
    dated_drive(ecg)
    Path("drive.review.txt").write_text("exclude 20 25\n")
    Path("spans.csv").write_text("label,start_s,end_s\nwarm-up,5,15\n")
    quickly("drive", "--span-table", "spans.csv")
    before_s = beats_s("drive")
    add_a_file_that_starts_10_s_earlier()
    for _ in range(2):
        quickly("drive")
        np.testing.assert_allclose(beats_s("drive"), before_s + 10, atol=0.002)
        assert study_rows(OUT, "custom")["start_s"].tolist() == [15]


def test_a_run_that_gets_its_ecg_later_is_the_same_run(ecg):
    dated_drive(ecg)
    add_a_file_that_starts_10_s_earlier()
    Path("drive/ecg.csv").rename("ecg.csv")
    quickly("drive", "--export", "kubios")
    Path("ecg.csv").rename("drive/ecg.csv")
    quickly("drive")
    assert (
        [path.parent.name for path in OUT.glob("*/kubios.txt")] == list(heart_rates()) == ["drive"]
    )


@pytest.mark.parametrize(
    "saved_as",
    ["12:30.review (1).txt", "12:30.review(1).txt", "12:30.review-2.txt", "12_30.review.txt"],
)
def test_a_review_is_found_under_the_name_that_a_browser_gave_it(saved_as, capsys):
    beat_list(Path("12:30.csv"))
    Path("12:30.review.txt").write_text("exclude 10 12\n")
    os.utime("12:30.review.txt", (UNIX_S / 2, UNIX_S / 2))
    Path(saved_as).write_text("exclude 10 20\n")
    Path("other.review.txt").write_text("not even a review\n")
    quickly(*Path().glob("12*"))
    assert summary("12:30")["review"]["excluded_s"] == 10
    assert f"12:30.review.txt isn't applied, as {saved_as} is newer" in capsys.readouterr().err


def test_results_are_private():
    mask = os.umask(0o022)
    try:
        quickly(beat_list(Path("ann.csv")), "--export", "rosbag2")
        wheelbeat.analyze("ann.csv", report=False).save(OUT / "saved")
    finally:
        os.umask(mask)
    assert {stat.S_IMODE(path.stat().st_mode) for path in (OUT, *OUT.rglob("*"))} == {0o700, 0o600}


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_stored_folder_of_results_opens_and_is_remembered(version):
    """The first has no record, since its release kept none."""
    shutil.copytree(FORMATS / version / "results", OUT / "ann")
    shutil.copytree(FORMATS / version / "results_run", ".", dirs_exist_ok=True)
    quickly(beat_list(Path("bob.csv")))
    assert study_rows(OUT, "run")["run"].tolist() == ["ann", "bob"]
    quickly("ann.csv")
    span = study_rows(OUT, "custom")[["run", "driver_id", "condition", "label", "start_s"]]
    assert span.to_numpy().tolist() == [["ann", "Ann", "steel", "warm-up", 2]]
    assert summary("ann")["review"]["excluded_s"] == 3
    assert (OUT / "ann/kubios.txt").exists()


def test_a_review_made_in_the_report_survives_two_downloads_a_new_name_and_a_new_file(page, ecg):
    def edit_and_download(name, *edits):
        for time_s, action in edits:
            page.locator("#review-time").fill(f"{time_s:.2f}")
            page.locator(f"#review-{action}").click()
        with page.expect_download() as download:
            page.locator("#review-save").click()
        assert download.value.suggested_filename == "drive.review.txt"
        download.value.save_as(name)

    dated_drive(ecg)
    Path("runs.csv").write_text("run,driver,condition\ndrive,Ann,steel\n")
    assert analyze("drive", "--out", OUT, "--run-table", "runs.csv", "--export", "kubios") == 0
    found_s = beats_s("drive")
    page.goto((OUT / "drive/report.html").absolute().as_uri())
    page.locator("#review summary").click()
    edit_and_download("drive.review.txt", (found_s[5] + 0.1, "remove"))
    edit_and_download("drive.review (1).txt", (20, "exclude"), (30, "exclude"))
    Path("drive.review.txt").touch()  # as copying both files may
    kept_s = [time_s for time_s in np.delete(found_s, 5) if not 20 < time_s < 30]
    assert analyze("drive", "--out", OUT) == 0
    assert beats_s("drive").tolist() == kept_s

    files = contents(OUT / "drive").keys()
    Path("drive").rename("monday")
    assert analyze("monday", "--out", OUT) == 0
    assert (beats_s("monday").tolist(), contents(OUT / "monday").keys()) == (kept_s, files)
    assert study_rows(OUT, "run")[["run", "condition"]].to_numpy().tolist() == [["monday", "steel"]]

    # The file itself is tied to the ECG, so it needs neither its name nor the folder of results.
    Path("monday").rename("drive")
    add_a_file_that_starts_10_s_earlier()
    afresh = wheelbeat.analyze(Path("drive").rename("tuesday"), report=False)
    np.testing.assert_allclose(afresh.beats["time_s"] - 10, kept_s, atol=0.002)
