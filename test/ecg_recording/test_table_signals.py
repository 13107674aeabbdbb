"""Beat lists, impedance, GNSS, IMU and ratings in tables."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Form
from run_reading import beat_times, read, records, save, series, warned

INTERVALS_MS = np.random.default_rng(2).integers(700, 1100, 150).tolist()
BEATS_S = np.cumsum([0, *INTERVALS_MS]) / 1000
ENDS = list(zip(BEATS_S[1:].tolist(), INTERVALS_MS, strict=True))


def phone(seconds):
    return (datetime(2025, 3, 14, 9) + timedelta(seconds=seconds)).isoformat(
        timespec="milliseconds"
    )


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("run.csv", ["beat_s", *map(str, BEATS_S)]),
        ("run.csv", ["beat_s", *(f"{t:.3f}".replace(".", ",") for t in BEATS_S)]),
        ("run.csv", [f"{t:.3f}".replace(".", ",") for t in BEATS_S]),
        ("run.csv", ["R peaks (ms)", *(f"{1000 * t:.0f}" for t in BEATS_S)]),
        ("run.csv", ["RR", *map(str, INTERVALS_MS)]),
        ("run.csv", ["ibi", *(str(ms / 1000) for ms in INTERVALS_MS)]),
        ("run.csv", ["beat,rr_ms", *(f"{n},{ms}" for n, ms in enumerate(INTERVALS_MS))]),
        ("run.csv", ["time_s,interval_ms", *(f"{t},{ms}" for t, ms in ENDS)]),
        ("run.csv", ["time_s,RR (ms)", *(f"{t - ms / 1000:.3f},{ms}" for t, ms in ENDS)]),
        ("run.txt", [f"{t}\t{ms / 1000}" for t, ms in ENDS]),
        ("2025_rr.txt", list(map(str, INTERVALS_MS))),
        (
            "run.txt",
            [
                "Phone timestamp;RR-interval [ms]",
                *(f"{phone(np.ceil(t))};{ms}" for t, ms in ENDS),
            ],
        ),
    ],
)
def test_beats_from_times_or_intervals(name, lines, tmp_path):
    run = read(save(tmp_path, lines, name))
    np.testing.assert_allclose(beat_times(run), BEATS_S, atol=1e-5)
    stretches = records(run, topics.BEAT_TIMES)
    assert [s.time_s for s in stretches[1:]] == [s.until_s for s in stretches[:-1]]


def test_a_bare_list_of_numbers_could_be_anything(tmp_path):
    path = save(tmp_path, map(str, INTERVALS_MS))
    with pytest.raises(UserError, match=r"--rate.*--column interval_ms=1"):
        read(path)
    np.testing.assert_allclose(beat_times(read(path, columns={"interval_ms": "1"})), BEATS_S)


def test_a_straps_dropout_is_a_gap(tmp_path):
    lines = ["time_s,rr_ms", *(f"{t},{ms}" for t, ms in ENDS[:50] + ENDS[70:])]
    run = read(save(tmp_path, lines))
    np.testing.assert_allclose(beat_times(run), np.append(BEATS_S[:51], BEATS_S[70:]))
    assert not any(s.time_s < BEATS_S[60] < s.until_s for s in records(run, topics.BEAT_TIMES))
    assert warned(run, "1 gap")


def test_an_interval_logged_each_second_makes_no_beats(tmp_path):
    lines = (f"{second},{ms}" for second, ms in enumerate(INTERVALS_MS))
    with pytest.raises(UserError, match="aren't one a beat"):
        read(save(tmp_path, ["time_s,rr_ms", *lines]))


def test_a_hemisphere_in_its_own_column_is_not_overlooked(tmp_path):
    with pytest.raises(UserError, match="hemisphere"):
        read(save(tmp_path, ["time_s,lat,ns,lon,ew", "0,48.1,N,11.5,W", "1,48.1,N,11.5,W"]))


def test_a_breathing_rate_called_rr_is_no_interval(tmp_path):
    with pytest.raises(UserError, match="no beat interval"):
        read(save(tmp_path, ["time_s,RR", *(f"{t},15" for t in range(60))]))


def test_beats_as_sample_numbers_are_not_taken_for_times(tmp_path):
    path = save(tmp_path, ["r_peaks", *(f"{500 * t:.0f}" for t in BEATS_S)])
    with pytest.raises(UserError, match="--rate"):
        read(path)
    np.testing.assert_allclose(beat_times(read(path, rate_hz=500)), BEATS_S, atol=0.0011)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("impedance_i,impedance_q", Form.I_Q),
        ("Impedance_Level (ohm),impedance_variation", Form.LEVEL_VARIATION),
        ("I,Q", Form.I_Q),
        ("impedance,other", Form.MAGNITUDE),
        ("Respiration,resp_rate", Form.UNKNOWN),
    ],
)
def test_forms_of_impedance(header, form, tmp_path):
    run = read(save(tmp_path, [f"time_s,{header}", *(f"{n / 25},{n},7" for n in range(99))]))
    (block,) = records(run, topics.IMPEDANCE_RAW)
    assert (block.form, block.samples[-1]) == (form, 98)
    assert block.second.tolist() == [7] * 99 * (form in (Form.I_Q, Form.LEVEL_VARIATION))


def drive(header, speed, count=60):
    """Northwards at 20 m/s."""
    return [header, *(f"{n},{48 + 20 * n / 111_195:.7f},11.5,{speed}" for n in range(count))]


@pytest.mark.parametrize(
    ("name", "speed"),
    [
        ("speed_mps", 20),
        ("Speed (km/h)", 72),
        ("speed_kmh", 72),
        ("SOG [kn]", 38.877),
    ],
)
def test_speed_is_brought_to_metres_a_second(name, speed, tmp_path):
    run = read(save(tmp_path, drive(f"time_s,Lat,LNG,{name}", speed)))
    np.testing.assert_allclose(series(run, topics.VEL)[:, 1], 20, atol=0.001)
    assert series(run, topics.FIX)[0].tolist() == [0, 48, 11.5]


@pytest.mark.parametrize("west", ["70.6", "-70.6"])
@pytest.mark.parametrize("names", ["Latitude (°S),Longitude (°W)", "lat [deg S],lon [deg W]"])
def test_degrees_west_and_south_are_negative(names, west, tmp_path):
    run = read(save(tmp_path, [f"time_s,{names}", f"0,33.4,{west}", f"1,33.4,{west}"]))
    assert series(run, topics.FIX)[0].tolist() == [0, -33.4, -70.6]


def test_zero_for_both_is_no_fix_and_nmea_degrees_are_refused(tmp_path):
    run = read(save(tmp_path, ["time_s,lat,lon", "0,0,0", "1,48.1,11.5", "2,48.1,"]))
    assert np.isnan(series(run, topics.FIX)[:, 1]).tolist() == [True, False, True]
    with pytest.raises(UserError, match=r"4807.038.* must be -90 to 90 degrees"):
        read(save(tmp_path, ["time_s,lat,lon", "0,4807.038,1131.0", "1,4807.038,1131.0"]))


def test_values_held_on_every_row_count_once(tmp_path):
    lines = [f"{n / 250},0,{48 + n // 250 / 1e4},11,{3 + n // 1000}" for n in range(2000)]
    run = read(save(tmp_path, ["time_s,ecg,lat,lon,kss", *lines]))
    assert series(run, topics.FIX)[:, 0].tolist() == list(range(8))
    assert [(kss.time_s, kss.rating) for kss in records(run, topics.KSS)] == [(4, 4)]
    assert warned(run, "a correction followed within 25 s: 1")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("accel_z,gyro_z", "9.80665,0.17453"),
        ("AccZ (g),GyroZ (deg/s)", "1,10"),
        ("az [m/s²],yaw_rate_dps", "9.80665,10"),
    ],
)
def test_imu_units_and_absent_axes(header, cells, tmp_path):
    run = read(save(tmp_path, [f"time_s,{header}", *(f"{n / 50},{cells}" for n in range(99))]))
    expected = [0, np.nan, np.nan, 9.80665, np.nan, np.nan, 0.17453]
    np.testing.assert_allclose(series(run, topics.IMU)[0], expected, atol=1e-4)


def test_imu_rows_that_share_a_stamp_are_all_kept(tmp_path):
    run = read(save(tmp_path, ["time_s,accel_z", *(f"{n // 50},9.8" for n in range(500))]))
    np.testing.assert_allclose(series(run, topics.IMU)[:, 0], np.arange(500) / 50)


@pytest.mark.parametrize("lines", [["0,3"], ["0,3", "300,7"]])
def test_ratings_alone_are_a_run(lines, tmp_path):
    run = read(save(tmp_path, ["time_s,KSS", *lines]))
    assert [f"{kss.time_s:g},{kss.rating}" for kss in records(run, topics.KSS)] == lines
