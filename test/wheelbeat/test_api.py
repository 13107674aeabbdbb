"""`import wheelbeat`."""

import doctest
import gc
import importlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wheelbeat
from wheelbeat.cli import main

GUIDE = Path(__file__).parents[2] / "docs" / "reference" / "python-api.md"
ECG = np.sin(np.arange(5000.0))


@pytest.fixture(scope="module")
def drive():
    return wheelbeat.simulate(130, seed=3)


def test_the_import_needs_neither_ros_nor_numpy():
    code = "import sys, wheelbeat; print(*{'numpy', 'pandas', 'rclpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("module", ["", ".api.heart", ".api.analysis", ".api.simulation"])
def test_the_docstrings_examples_hold(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"wheelbeat{module}"))
    assert attempted
    assert not failed


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)), {})
    assert (tmp_path / "results" / "report.html").exists()


def test_an_arrays_beats_are_the_commands(drive, tmp_path):
    drive.ecg[["ecg"]].to_csv(tmp_path / "lead.csv", index=False)
    assert main(["analyze", f"{tmp_path}/lead.csv", "--rate=500", f"--out={tmp_path}/out"]) == 0
    written = pd.read_csv(tmp_path / "out" / "lead" / "beats.csv")
    found = wheelbeat.find_beats(drive.ecg["ecg"].to_numpy(), 500)
    pd.testing.assert_frame_equal(found, written, atol=2e-3)
    assert len(found) == pytest.approx(len(drive.truth.beats), abs=1)


@pytest.mark.parametrize("ecg", [[], [1.0], np.zeros(5000), np.full(5000, np.nan)])
def test_a_lead_with_no_heart_gives_no_rows(ecg):
    beats = wheelbeat.find_beats(ecg, 250)
    assert beats.empty
    assert "interval_ms" in beats


def test_every_form_of_a_run_gives_the_same_beats(drive):
    expected = wheelbeat.analyze(drive, report=False).beats["time_s"]
    dated = drive.ecg.assign(time_s=pd.to_datetime(drive.ecg["time_s"] + 1.8e9, unit="s", utc=True))
    for results in (
        wheelbeat.analyze(drive.ecg, report=False),
        wheelbeat.analyze(dated, report=False),
        wheelbeat.analyze({"ECG": list(drive.ecg["ecg"])}, 500, report=False),
        wheelbeat.analyze({"beat_s": expected}, report=False),
    ):
        np.testing.assert_allclose(results.beats["time_s"], expected, atol=1e-3)
        assert results.track.empty


def test_saved_results_are_the_commands(drive, tmp_path):
    results = wheelbeat.analyze(drive.save(tmp_path / "drive"), driver_id="007")
    assert set(results.driver_state["driver_id"]) == {"007"}
    saved = results.save(tmp_path / "saved")
    main(["analyze", f"{tmp_path}/drive", f"--out={tmp_path}/out", "--set=driver_id=007"])
    written = {path.name: path.read_bytes() for path in (tmp_path / "out" / "drive").iterdir()}
    assert {path.name: path.read_bytes() for path in saved.iterdir()} == written
    with pytest.raises(wheelbeat.UserError, match="holds the run itself"):
        results.save(tmp_path / "drive")


def test_scratch_files_last_as_long_as_they_are_needed():
    run = wheelbeat.simulate(5)
    folder, truth = Path(run), run.truth
    del run
    assert len(truth.beats) > 3
    del truth
    gc.collect()
    assert not folder.exists()


def test_hrv_of_a_known_rhythm():
    times_s = [0.0]
    while times_s[-1] < 300:
        times_s.append(times_s[-1] + 0.8 + 0.05 * np.sin(2 * np.pi * 0.1 * times_s[-1]))
    figures = wheelbeat.hrv(times_s)
    assert figures["lf_ms2"] == pytest.approx(1250, rel=0.05)
    assert figures["sdnn_ms"] == pytest.approx(1000 * np.diff(times_s).std(ddof=1))
    assert np.isnan(wheelbeat.hrv(times_s[:40])["lf_ms2"])
    assert wheelbeat.hrv([]).isna().all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wheelbeat.find_beats(ECG, 20), "20 Hz"),
        (lambda: wheelbeat.find_beats(ECG, "500"), "rate_hz must be a number"),
        (lambda: wheelbeat.find_beats(ECG, float("nan")), "rate_hz"),
        (lambda: wheelbeat.find_beats(ECG.reshape(2, -1), 500), "one dimension"),
        (lambda: wheelbeat.find_beats(["a", "b"], 500), "real numbers"),
        (lambda: wheelbeat.find_beats(None, 500), "ecg"),
        (lambda: wheelbeat.find_beats(ECG, 500, detectr="neural"), "try detector"),
        (lambda: wheelbeat.hrv([0.8, 0.79, 0.81]), "rise"),
        (lambda: wheelbeat.hrv([800, 1600, 2400]), "seconds"),
        (lambda: wheelbeat.analyze(ECG, 500), "mapping"),
        (lambda: wheelbeat.analyze("nowhere.csv"), "no such file"),
        (lambda: wheelbeat.analyze({"ecg": ECG}), "rate_hz"),
        (lambda: wheelbeat.analyze({"colour": ECG}, 500), "colour"),
        (lambda: wheelbeat.analyze({"ecg": ECG, "resp": ECG[1:]}, 500), "length"),
        (lambda: wheelbeat.analyze({"ecg": ECG}, 500, export="pdfs"), "export"),
        (lambda: wheelbeat.analyze({"ecg": ECG}, 500, time_unit="weeks"), "time unit"),
        (lambda: wheelbeat.simulate(-1), "duration_s"),
        (lambda: wheelbeat.simulate(10, seed="x"), "seed"),
    ],
)
def test_a_bad_argument_names_its_cause(call, cause):
    with pytest.raises(wheelbeat.UserError, match=cause):
        call()
