"""The car's sensors check one another: what is certain is put right, and the rest is set aside."""

from dataclasses import replace

import numpy as np
import pytest

from cars import car, readings
from drowsiness_monitor.context.checks.motion import MotionCheck
from ecg_common import slicing
from ecg_common.streams.notices import Notices
from ecg_common.topics import FIX, IMU, STEERING, VEL

DURATION_S = 130
COLUMNS = {"speed_mps": VEL, "course_deg": VEL, "accel": IMU, "gyro": IMU}
TOPICS = COLUMNS | {"latitude": FIX, "longitude": FIX, "angle_deg": STEERING}


def drive(**settings):
    return readings(car(duration_s=DURATION_S, steering_rate_hz=2, **settings), 0.0)


def spoiled(**faults):
    series = dict(drive())
    for name, fault in faults.items():
        topic = TOPICS[name]
        series[topic] = replace(series[topic], **{name: fault(getattr(series[topic], name))})
    return series


def checked(series, slice_s=10):
    notices, admitted = Notices(), []
    check = MotionCheck(notices=notices)
    for start_s in np.arange(0, DURATION_S, slice_s):
        parts = ((t, slicing.between(s, start_s, start_s + slice_s)) for t, s in series.items())
        admitted += check.admit([(topic, part) for topic, part in parts if part])
    return dict(slicing.joined(admitted)), [str(notice) for notice in notices.said()]


def after(from_s, series, name):
    record = series[TOPICS[name]]
    return getattr(record, name)[record.times_s > from_s]


def assert_as_true(series, from_s, but=()):
    for name in COLUMNS.keys() - set(but):
        expected = after(from_s, drive(), name)
        np.testing.assert_allclose(after(from_s, series, name), expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"speed_mps": lambda speed: speed * 3.6}, "speed_unit=km/h"),
        ({"speed_mps": lambda speed: speed / 0.44704}, "speed_unit=mph"),
        ({"speed_mps": lambda speed: speed * 3600 / 1852}, "speed_unit=knots"),
        ({"course_deg": lambda course: np.radians(90 - course)}, "course_unit=rad_from_east"),
        ({"course_deg": lambda course: -course}, "course_unit=deg_anticlockwise"),
        ({"accel": lambda accel: accel / 9.80665e-3}, "accel_unit=mg"),
        ({"gyro": np.negative}, "gyro_sign=reversed"),
    ],
)
def test_what_is_certain_is_put_right(faults, words):
    series, said = checked(spoiled(**faults))
    assert_as_true(series, from_s=75)
    assert words in said[-1] or words in said[0]


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("course_deg", lambda course: np.arange(len(course)) * 137.5 % 360, "set aside"),
        ("course_deg", np.zeros_like, "stuck"),
        ("accel", lambda accel: accel * 3.28, "set aside"),
    ],
)
def test_what_fits_nothing_is_left_out_with_a_word(name, fault, words):
    series, said = checked(spoiled(**{name: fault}))
    assert np.isnan(after(100, series, name)).all()
    assert_as_true(series, from_s=20, but=[name])
    assert any(words in text for text in said)
    assert not any("converted" in text for text in said)


def test_positions_stand_in_for_a_speed_that_fits_no_unit():
    series, (said,) = checked(spoiled(speed_mps=lambda speed: speed * 6))
    assert after(95, series, "speed_mps") == pytest.approx(80 / 3.6, abs=1)
    assert "its speed contradicts the positions" in said


def test_positions_that_never_move_cost_the_others_nothing():
    series, (said,) = checked(spoiled(latitude=np.radians, longitude=np.radians))
    assert_as_true(series, from_s=35)
    assert "fix: its positions hardly move" in said


def test_a_speed_of_minus_one_along_a_course_is_no_speed():
    def during_outage(value):
        return lambda values: np.where(np.arange(len(values)) > 190, value, values)

    series, (said,) = checked(spoiled(speed_mps=during_outage(1), course_deg=during_outage(179)))
    assert after(95, series, "speed_mps") == pytest.approx(80 / 3.6, abs=1)
    assert "while the car moves" in said


def test_a_gyro_that_its_driver_never_fills_is_absent():
    series, said = checked(spoiled(gyro=np.zeros_like))
    assert np.isnan(series[IMU].gyro).all()
    assert not said


def test_values_that_no_car_can_have_are_left_out():
    series, (said,) = checked(spoiled(angle_deg=lambda angle: angle * 0 + 32767))
    assert np.isnan(series[STEERING].angle_deg).all()
    assert "steering_fields" in said


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 2, 0]], ids=["upside down", "on its side"])
def test_an_imu_that_is_merely_mounted_otherwise_is_left_alone(axes):
    def turned(vectors):
        return (vectors * [1, -1, -1])[:, axes]

    assert checked(spoiled(accel=turned, gyro=turned))[1] == []


@pytest.mark.parametrize("track", ["test_track", "motorway", "parked"])
@pytest.mark.parametrize("noise", [0, 5])
def test_sound_sensors_are_left_alone_however_noisy(track, noise):
    assert checked(drive(track=track, car_sensor_noise=noise), slice_s=DURATION_S)[1] == []


def test_the_length_of_a_slice_changes_nothing():
    series = spoiled(gyro=np.degrees, course_deg=np.radians, speed_mps=lambda speed: speed * 3.6)
    (fine, said), (whole, said_at_once) = (checked(series, each) for each in (0.5, DURATION_S))
    assert sorted(said) == sorted(said_at_once)
    for name in COLUMNS:
        np.testing.assert_array_equal(after(0, fine, name), after(0, whole, name))
