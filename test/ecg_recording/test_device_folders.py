"""Folders with a file for each sensor, and with devices on clocks of their own."""

import argparse
import gzip

import numpy as np
import pytest

import device_samples as samples
from device_samples import START_S, phyphox, sensor_logger
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import open_run
from ecg_recording.runs.options import add_run_options, run_options
from run_reading import read, save, series, warned, waveform
from wheelbeat.cli import main

AXES = [0.1, 0.2, 9.8, 0.01, 0.02, 0.03]
PLAIN = ["time_s,x,y,z", *(f"{n / 20},0.1,0.2,9.8" for n in range(100))]
FOLDERS = {
    "phyphox on Android": {
        "Accelerometer.csv": phyphox("Acceleration ", "m/s^2", "0.1,0.2,9.8"),
        "Linear Acceleration.csv": phyphox("Linear Acceleration ", "m/s^2", "0,0,0"),
        "Gyroscope.csv": phyphox("Gyroscope ", "rad/s", "0.01,0.02,0.03", 0.003),
        "Magnetometer.csv": phyphox("Magnetic field ", "µT", "20,20,20"),
    },
    "phyphox on an iPhone": {
        "Linear Accelerometer.csv": phyphox("", "m/s^2", "0.1,0.2,0"),
        "Gravity.csv": phyphox("Gravity ", "m/s^2", "0,0,9.8"),
        "Gyroscope.csv": phyphox("", "rad/s", "0.01,0.02,0.03"),
    },
    "Sensor Logger on Android": {
        "TotalAcceleration.csv": sensor_logger("9.8,0.2,0.1"),
        "Accelerometer.csv": sensor_logger("0,0,0"),
        "Gravity.csv": sensor_logger("9.8,0,0"),
        "Gyroscope.csv": sensor_logger("0.03,0.02,0.01"),
        "GyroscopeUncalibrated.csv": sensor_logger("1,1,1"),
        "Annotation.csv": [],
    },
    "Sensor Logger on an iPhone": {
        "Accelerometer.csv": sensor_logger("0,-0.2,-0.1"),
        "Gravity.csv": sensor_logger("-9.8,0,0"),
        "Gyroscope.csv": sensor_logger("0.03,0.02,0.01"),
        "Metadata.csv": ["version,platform,standardisation", "3,ios,false"],
    },
    "named by the file alone": {
        "run1_acc.csv": PLAIN,
        "run1_gyro.csv": [line.replace("0.1,0.2,9.8", "0.01,0.02,0.03") for line in PLAIN],
    },
}


def fill(folder, files):
    for name, lines in files.items():
        save(folder, lines, name)
    return folder


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_file_for_each_sensor_makes_one_imu(kind, tmp_path):
    rows = series(read(fill(tmp_path, FOLDERS[kind])), topics.IMU)
    np.testing.assert_allclose(rows[:, 0], np.arange(100) / 20, atol=1e-5)
    np.testing.assert_allclose(rows[:, 1:], [AXES] * 100)


def test_a_sensor_that_starts_late_is_unknown_until_then(tmp_path):
    rows = series(
        read(fill(tmp_path, FOLDERS["named by the file alone"]), offsets_s={"run1_gyro": 3}),
        topics.IMU,
    )
    assert rows[-1, 0] == pytest.approx(7.95)
    assert np.isnan(rows[[0, -1]]).tolist() == [[0, 0, 0, 0, 1, 1, 1], [0, 1, 1, 1, 0, 0, 0]]


def test_a_pause_in_phyphox_is_a_gap(tmp_path):
    (tmp_path / "meta").mkdir()
    events = [f'"START",0E0,{START_S},""', f'"START",2.99,{START_S + 62.99},""']
    save(tmp_path / "meta", ['"event","experiment time","system time"', *events], "time.csv")
    run = read(fill(tmp_path, FOLDERS["phyphox on an iPhone"]))
    assert series(run, topics.IMU)[59:61, 0] == pytest.approx([2.95, 63])
    assert run.start_utc == "2025-03-14T09:30:00.000000Z"


def chest_edf(folder):
    import edfio

    signals = [edfio.EdfSignal(np.array(samples.ECG[:500], float), 250, label="EKG-Ref")]
    signals += [edfio.EdfSignal(np.arange(50.0), 25, label=f"Accelerometer_{a}") for a in "XYZ"]
    edfio.Edf(signals).write(folder / "chest.edf")
    return folder / "chest.edf"


def test_a_chest_recorders_accelerometer_is_not_the_cars(tmp_path):
    path = chest_edf(tmp_path)
    assert (read(path).topics, warned(read(path), "worn")) == ({topics.ECG_RAW}, True)
    assert topics.IMU in read(path, columns={"accel_x": "2"}).topics
    save(tmp_path, PLAIN, "accel.csv"), save(tmp_path, samples.polar_motion(), "polar.txt")
    assert series(read(tmp_path), topics.IMU)[0, 1:4].tolist() == AXES[:3]


def test_a_straps_table_gives_way_to_the_cars_imu(tmp_path):
    rows = (f"{n / 250},{value},5" for n, value in enumerate(samples.ECG))
    run = read(fill(tmp_path, {"strap.csv": ["time_s,ecg,acc_x", *rows], "accel.csv": PLAIN}))
    assert series(run, topics.IMU)[0, 1:4].tolist() == AXES[:3]
    assert warned(run, "accel.csv has the car's")


def test_column_can_name_one_file(tmp_path):
    lines = ["time_s,a,b", *(f"{n / 250},{value},{n}" for n, value in enumerate(samples.ECG))]
    fill(tmp_path, {"One.csv": lines, "two.csv": lines})
    parser = argparse.ArgumentParser()
    add_run_options(parser)
    words = ["--column", "One.csv:ECG=a", "--column", "two:resp=b", "--column", "three:kss=1"]
    run = open_run(tmp_path, run_options(parser.parse_args(words)))
    assert [sorted(source.origins) for source in run.sources] == [
        ["ecg", "time_s"],
        ["resp", "time_s"],
    ]
    assert run.warnings == ["--column three:kss=1 matches nothing in this run"]


@pytest.mark.parametrize(("time", "zone"), [("9:30:5", "UTC+0"), ("11:30:5", "UTC+2")])
def test_a_stated_start_lines_a_file_up(time, zone, tmp_path):
    lines = [line.replace("9:30:0", time) for line in samples.opensignals()]
    run = read(fill(tmp_path, {"ecg.txt": lines, "track.gpx": samples.gpx()}))
    assert (waveform(run)[0][0], run.start_utc) == (5, "2025-03-14T09:30:00.000000Z")
    assert warned(run, zone)
    assert run.local_start.strftime("%H:%M:%S") == f"{time[:-2]}:00".zfill(8)


def test_a_start_that_fits_nothing_needs_the_offset_that_is_asked_for(tmp_path):
    lines = [line.replace("2025", "2021") for line in samples.opensignals()]
    fill(tmp_path, {"ecg.txt": lines, "track.gpx": samples.gpx()})
    with pytest.raises(UserError, match=r"--offset track\.gpx=SECONDS"):
        read(tmp_path)
    run = read(tmp_path, offsets_s={"track.gpx": 1.5})
    assert (waveform(run)[0][0], series(run, topics.FIX)[0, 0]) == (0, 1.5)


def test_copies_beside_a_file_are_left_out(tmp_path):
    path = save(tmp_path, samples.nmea(), "gnss.nmea")
    (tmp_path / "backup.gz").write_bytes(gzip.compress(path.read_bytes()))
    run = read(fill(tmp_path, {"drive.gpx": samples.gpx()}))
    assert [source.path for source in run.sources] == [path]
    assert warned(run, "left out drive.gpx: gnss.nmea holds fix too")


def test_inspect_shows_what_is_read_and_what_is_not(tmp_path, capsys):
    files = {"ecg.txt": samples.polar_ecg(), "acc.txt": samples.polar_motion()}
    fill(tmp_path, files | {"drive.gpx": samples.gpx(), "\x1b[2J.jpg": ["a photograph"]})
    assert main(["inspect", str(tmp_path), str(tmp_path / "absent")]) == 2
    shown, errors = capsys.readouterr()
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert lines[0].endswith(
        "69.0 s, from 2025-03-14T09:30:00 local time, which is 2025-03-14T09:30:00.000000Z"
    )
    assert {
        "ecg.txt: Polar Sensor Logger, changed",
        "clock: dates, in UTC",
        "ecg [uV] used ecg uv 600 250 Hz 0.0 to 2.4 s",
        "timestamp [ms] left out ms 600 sensor timestamp [ns] is taken as time_s",
        "lat used latitude (deg) 70 1 Hz 0.0 to 69.0 s",
        "left out acc.txt: is from a sensor worn on the body, so it isn't the car's motion",
        "left out ?[2J.jpg: not a recording",
    } <= set(lines)
    assert "absent: no such file" in errors


def test_inspect_shows_a_unit_that_would_be_put_right(tmp_path, capsys):
    rows = (f"{t},{lat},{lon},72" for t, lat, lon in samples.TRACK)
    assert main(["inspect", str(save(tmp_path, ["time_s,lat,lon,speed", *rows]))]) == 0
    assert "km/h" in capsys.readouterr().out
