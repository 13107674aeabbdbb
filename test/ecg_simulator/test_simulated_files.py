"""`wheelbeat simulate --out`, read back as `wheelbeat analyze` reads it."""

import json

import numpy as np
import pytest

from ecg_common.records import Form
from ecg_common.slicing import joined
from ecg_common.topics import (
    ECG_RAW,
    ECG_SEAT_RAW,
    FIX,
    IMPEDANCE_RAW,
    IMU,
    LANE_OFFSET,
    STEERING,
    VEL,
)
from ecg_recording.runs import RunOptions, open_run
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from wheelbeat.cli import main
from wheelbeat.configuration import Configuration


@pytest.mark.parametrize("kind", [[], ["--bag"]], ids=["tables", "bag"])
def test_the_run_reads_back_on_the_truths_clock(tmp_path, kind):
    options = ["--seed", "4", "--set", "seat_lead=true", "--set", "impedance_form=i_q"]
    assert main(["simulate", "--out", str(tmp_path), "--duration", "12", *options, *kind]) == 0
    run = open_run(tmp_path, RunOptions())
    read = dict(joined(item for items in run.slices() for item in items))
    made = Drive(Scenario(seed=4, seat_lead=True, impedance_form="i_q"), run.start_s).until(12)
    assert not run.warnings
    assert read[IMPEDANCE_RAW].form is Form.I_Q
    for topic, name, tolerance in [
        (ECG_RAW, "samples", 1e-4),
        (ECG_SEAT_RAW, "samples", 1e-4),
        (IMPEDANCE_RAW, "second", 1e-4),
        (FIX, "latitude", 1e-8),
        (VEL, "speed_mps", 1e-4),
        (IMU, "gyro", 1e-4),
    ]:
        expected = getattr(made[topic], name)
        np.testing.assert_allclose(getattr(read[topic], name), expected, rtol=0, atol=tolerance)
    beats_s = np.loadtxt(tmp_path / "truth" / "beats.csv", skiprows=1)
    np.testing.assert_allclose(beats_s, made.truth.beats_s, rtol=0, atol=1e-4)
    assert json.loads((tmp_path / "truth" / "truth.json").read_text())["settings"]["seed"] == 4


def test_a_bag_holds_the_cars_faults_and_its_further_sensors(tmp_path):
    settings = ["gnss_clock_error_s=18", "vel_type=Odometry"]
    settings += ["steering_rate_hz=20", "lane_offset_rate_hz=5"]
    options = ["--duration", "6", "--bag", *(f"--set={each}" for each in settings)]
    assert main(["simulate", "--out", str(tmp_path), *options]) == 0
    run = open_run(tmp_path, RunOptions())
    read = dict(joined(item for items in run.slices() for item in items))
    assert ["18.0 s ahead" in warning for warning in run.warnings] == [True, True]
    assert np.isnan(read[VEL].course_deg).all()
    assert (len(read[STEERING].times_s), len(read[LANE_OFFSET].times_s)) == (120, 30)


def test_the_simulator_never_refuses_a_setting_meant_for_a_real_board():
    configuration = Configuration()
    configuration.set("sample_rate_hz", "4000")
    configuration.set("impedance_site", "chest")
    assert configuration.values("board") == {"sample_rate_hz": 4000, "impedance_site": "chest"}


def test_a_noise_record_disturbs_the_ecg(tmp_path, data):
    noise = ["--set", f"noise_record={data}/noise/em.hea", "--set", "motion_mv=1"]
    assert main(["simulate", "--out", str(tmp_path), "--duration", "20", *noise]) == 0
    assert np.loadtxt(tmp_path / "ecg.csv", delimiter=",", skiprows=1)[:, 1].std() > 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "."], "isn't empty"),
        (["--out", "new", "--duration", "1e8"], "at most"),
        (["--out", "new", "--set", "noise_record=absent"], "noise_record absent"),
        (["--out", "new", "--set", "heart_rate_bpm=5"], "heart_rate_bpm must be"),
        (["--out", "new", "--set", "truth_dir=."], "isn't empty"),
        (["--out", "new", "--set", "impedance_site=chest"], "impedance_site must be"),
        (["--out", "new", "--set", "sample_rate_hz=10"], "from 50 to 2000"),
        (["--out", "new", "--set", "imu_boot_clock=true"], "shows only in ROS messages"),
        (["--set", "vel_type=Odometry"], "shows only in ROS messages"),
        (["--bag"], "--bag needs --out"),
        (["--recording", "absent.hea"], "absent.hea"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("keep")
    assert main(["simulate", *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
