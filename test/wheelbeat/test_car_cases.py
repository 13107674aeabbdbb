"""The car's cases among the shared recordings, each of which once gave a wrong result."""

import numpy as np
import pytest

import wheelbeat
from cars import analysed
from ecg_common.topics import GYRO, IMU
from ecg_recording.runs import open_run

LANE_CHANGES = [("LEFT", 34), ("RIGHT", 42), ("RIGHT", 75), ("LEFT", 85)]
# For each: whether it shows the bumps, and words from each of its warnings.
CASES = {
    "imu_degs_bag": (True, ["/imu: by gravity", "deg/s"]),
    "vel_north_east_bag": (True, ["north and east are swapped"]),
    "custom_types_bag": (True, []),
    "fix_status_unknown_bag": (False, ["status is -2"]),
    "heading_radians.csv": (False, ["in radians"]),
    "speed_zero_while_moving.csv": (False, ["while the car moves"]),
    "speed_minus_one.csv": (False, ["speed of -1"]),
    "fix_repeated_each_row.csv": (False, ["repeats a position"]),
}


@pytest.fixture(scope="module", params=CASES)
def case(request, data):
    return request.param, wheelbeat.analyze(data / "cases" / request.param, time_zone="UTC")


def test_its_contexts_and_warnings(case):
    name, results = case
    has_bumps, warnings = CASES[name]
    spans = dict(list(results.context.groupby("context")))
    (curve,) = spans["curve"].itertuples()
    assert (curve.side, curve.start_s, curve.end_s) == pytest.approx(("left", 50, 64), abs=1.2)
    sides, starts_s = zip(*LANE_CHANGES, strict=True)
    assert list(spans["lane_change"].side) == [side.lower() for side in sides]
    assert list(spans["lane_change"].start_s) == pytest.approx(starts_s, abs=1.5)
    bumps_s = list(spans["bump"].start_s) if "bump" in spans else []
    assert bumps_s == pytest.approx([17, 23] * has_bumps, abs=1)
    idle_s = spans["idle"][["start_s", "end_s"]].to_numpy().ravel()
    assert idle_s == pytest.approx([0, 9, 226, 239] if name.endswith("csv") else [0, 9], abs=1.2)
    assert len(results.warnings) == len(warnings)
    assert all(words in text for words, text in zip(warnings, results.warnings, strict=True))


def test_its_track(case):
    name, results = case
    track = results.track
    if name.endswith("csv"):
        straight = track[track.time_s.between(95, 200)]
        assert straight.speed_mps.to_numpy() == pytest.approx(22.2, abs=0.3)
        assert straight.course_deg.to_numpy() == pytest.approx(94, abs=2)
    else:
        north_m = np.diff(track.latitude) * 111_195
        east_m = np.diff(track.longitude) * 111_195 * np.cos(np.radians(48))
        assert np.hypot(north_m, east_m).sum() == pytest.approx(1130, abs=15)


def test_the_report_shows_each_correction(data, tmp_path):
    from wheelbeat import cli

    assert cli.main(["analyze", str(data / "cases/imu_degs_bag"), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "imu_degs_bag" / "report.html").read_text()
    assert "/imu: by gravity, its acceleration is in g: converted; set accel_unit=g" in page


@pytest.mark.parametrize(
    "run",
    [
        "highway",
        "manoeuvres/trip21",
        *(f"gnss_lanes/trip1_{receiver}_0.csv" for receiver in ("GoPro", "P20", "S9")),
    ],
)
def test_a_sound_real_recording_is_left_alone(run, data):
    assert not analysed(data / run).said("; set ")


def test_a_real_receiver_that_says_0_on_the_motorway_is_never_idle(data):
    results = wheelbeat.analyze(data / "gnss_lanes/trip1_GlobalSat_0.csv")
    assert "idle" not in set(results.context.context)
    assert ["while the car moves" in text for text in results.warnings] == [True]


def analysed_case(data, name, **settings):
    results = wheelbeat.analyze(data / "cases" / "second" / name, time_zone="UTC", **settings)
    return results, " ".join(results.warnings)


def test_steering_in_radians_gives_no_rate_until_the_advice_is_followed(data):
    results, said = analysed_case(data, "steering_radians_bag")
    assert results.behaviour.steering_reversals_per_min.isna().all()
    assert "*57.3 for radians" in said
    results, said = analysed_case(data, "steering_radians_bag", steering_fields="data*57.3")
    assert results.behaviour.steering_reversals_per_min.iloc[-1] == pytest.approx(12, abs=1)
    assert not said


def test_steering_that_wraps_at_360_gives_no_reversals(data):
    results, said = analysed_case(data, "steering_0_to_360")
    assert results.behaviour.steering_reversals_per_min.iloc[-1] == 0
    assert "from 0 to a full turn" in said


def test_a_bags_longitude_over_180_is_west(data):
    results, said = analysed_case(data, "longitude_360_bag")
    assert results.track.longitude.iloc[0] == pytest.approx(-71.0997, abs=1e-4)
    assert "taken as west" in said


def test_a_gyro_and_an_accelerometer_on_two_topics_are_both_used(data):
    run = open_run(data / "cases" / "second" / "imu_two_topics_bag")
    found = dict(item for items in run.slices() for item in items)
    assert np.isfinite(found[IMU].accel).all()
    assert np.isfinite(found[GYRO].gyro).all()
    assert not run.warnings
