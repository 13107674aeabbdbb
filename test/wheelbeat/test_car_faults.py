"""What other people's sensors get wrong gives the right contexts: live, from a bag and a table."""

import numpy as np
import pytest

from bag_making import START_S, write_mcap
from cars import (
    analysed,
    as_message,
    as_recorded,
    assert_same_manoeuvres,
    by_arrival,
    car,
    car_messages,
    car_tables,
    readings,
    true_manoeuvres,
)
from ecg_common import messages, topics
from ecg_common.records import Context

GNSS = {"imu_rate_hz": 0}  # where a gyro would hide the fault
OUTAGE = {"gnss_outage_at_s": 27, "gnss_outage_s": 40}
AHEAD = ["fix: its stamps are {0} s ahead", "vel: its stamps are {0} s ahead"]
BEHIND = [words.replace("ahead", "behind") for words in AHEAD]
FALSE_STOP = "vel: its speed is 0 or -1 while the car moves"
# For each fault: the simulator's settings, and the start of each warning.
OF_MESSAGES = {
    "5 s ahead": ({"gnss_clock_error_s": 5} | GNSS, [words.format(5.0) for words in AHEAD]),
    "18 s ahead": ({"gnss_clock_error_s": 18}, [words.format(18.0) for words in AHEAD]),
    "an hour ahead": ({"imu_clock_error_s": 3600}, ["imu: its stamps are 3600.0 s ahead"]),
    "5 s behind": ({"imu_clock_error_s": -5}, ["imu: its stamps are 5.0 s behind"]),
    "18 s behind": ({"gnss_clock_error_s": -18} | GNSS, [words.format(18.0) for words in BEHIND]),
    "an hour behind": ({"gnss_clock_error_s": -3600}, [words.format(3600.0) for words in BEHIND]),
    "from its boot": ({"imu_boot_clock": True, "imu_drift_ppm": 500}, ["imu: its stamps are 57 y"]),
    "wild stamps": ({"wild_stamp_every_s": 29}, ["fix: dropped a", "imu: dropped a"]),
    "status -2": ({"fix_status_unknown": True} | GNSS, ["fix: its status is -2"]),
    "Odometry": ({"vel_type": "Odometry"} | GNSS, []),
    "covariance": ({"vel_type": "TwistWithCovarianceStamped"} | GNSS, []),
}
OF_VALUES = {
    "none": ({}, []),
    "g and deg/s": (
        {"imu_in_g_and_deg": True},
        ["imu: by gravity, its acceleration is in g", "imu: by the car's motion, its turn rate"],
    ),
    "north-east": ({"vel_frame": "north_east"} | GNSS, ["vel: by the positions, its course is co"]),
    "body frame": ({"vel_frame": "body"} | GNSS, ["vel: it is in the car's own frame"]),
    "radians": (
        {"course_in_radians": True} | GNSS,
        ["vel: by the positions, its course is in rad"],
    ),
    "speed 0": ({"gnss_outage": "zero_speed"} | OUTAGE | GNSS, [FALSE_STOP]),
    "speed -1": ({"gnss_outage": "minus_one"} | OUTAGE | GNSS, ["vel: took a speed of -1"]),
    "zeros in a tunnel": ({"gnss_outage": "zeros"} | OUTAGE, [FALSE_STOP]),
    "frozen in a tunnel": ({"gnss_outage": "frozen"} | OUTAGE, ["fix: it repeats", FALSE_STOP]),
    "repeated fixes": ({"fix_repeats": 5, "gnss_rate_hz": 5} | GNSS, ["fix: it repeats"]),
}
FAULTS = OF_MESSAGES | OF_VALUES


def assert_right(outcome, settings):
    assert_same_manoeuvres(outcome.manoeuvres(), true_manoeuvres(settings.imu_rate_hz > 0))
    assert_never_idle_on_the_move(outcome)


def assert_never_idle_on_the_move(outcome):
    on_the_move = [outcome.seconds[second].context for second in range(12, 85)]
    assert Context.IDLE not in on_the_move


def assert_each_said_once(outcome, warnings):
    assert [len(outcome.said(f"/car/{words}")) for words in warnings] == [1] * len(warnings)
    assert len(outcome.warnings) == len(warnings), outcome.warnings


@pytest.fixture
def live(ros_domain):
    from live_cars import driven_live

    return driven_live


@pytest.mark.parametrize("fault", FAULTS)
def test_through_publishers_and_through_their_recording(fault, live, tmp_path, capfd):
    settings, warnings = car(**FAULTS[fault][0]), FAULTS[fault][1]
    sent = car_messages(settings)
    driven = live(sent)
    assert_right(driven, settings)
    assert_each_said_once(driven, warnings)
    log = capfd.readouterr().err
    for warning in driven.warnings:
        assert log.count(warning) == driven.health.message.count(warning) == 1
        assert driven.health.level == driven.health.WARN

    recorded = analysed(write_mcap(tmp_path / "a.mcap", as_recorded(sent)))
    assert_same_manoeuvres(recorded.manoeuvres(), driven.manoeuvres(), within_s=0.2)
    assert_each_said_once(recorded, warnings)


@pytest.mark.parametrize("fault", FAULTS)
def test_through_somebody_elses_bag(fault, tmp_path):
    settings, warnings = car(**FAULTS[fault][0]), FAULTS[fault][1]
    outcome = analysed(write_mcap(tmp_path / "a.mcap", car_messages(settings)))
    assert_right(outcome, settings)
    assert_each_said_once(outcome, warnings)


@pytest.mark.parametrize("fault", OF_VALUES)
def test_through_a_table(fault, tmp_path):
    settings, warnings = car(**FAULTS[fault][0]), FAULTS[fault][1]
    outcome = analysed(car_tables(settings, tmp_path / "run"), start_s=0)
    assert_right(outcome, settings)
    assert len(outcome.said(".csv (")) == len(outcome.warnings) == len(warnings)


@pytest.mark.parametrize("outage", ["zeros", "frozen"])
def test_a_tunnel_without_an_imu_is_unknown(outage, tmp_path):
    sent = car_messages(car(gnss_outage=outage, **OUTAGE | GNSS))
    outcome = analysed(write_mcap(tmp_path / "a.mcap", as_recorded(sent)))
    assert_never_idle_on_the_move(outcome)
    assert {outcome.seconds[second].context for second in range(31, 66)} == {Context.UNKNOWN}


def test_settings_override_every_guess(tmp_path):
    faults = {"imu_in_g_and_deg": True, "course_in_radians": True}
    path = write_mcap(tmp_path / "a.mcap", as_recorded(car_messages(car(**faults))))
    told = analysed(path, accel_unit="g", gyro_unit="deg/s", course_unit="rad")
    assert_right(told, car())
    assert not told.warnings
    misled = analysed(path, gyro_unit="rad/s")
    assert not misled.said("turn rate")
    assert misled.manoeuvres() != told.manoeuvres()

    sent = car_messages(car(gnss_outage="zero_speed", **OUTAGE | GNSS))
    trusting = analysed(write_mcap(tmp_path / "b.mcap", sent), trust_stops=True)
    assert trusting.seconds[45].context is Context.IDLE

    sent = car_messages(car(gnss_clock_error_s=-18, **GNSS))
    kept = analysed(write_mcap(tmp_path / "c.mcap", sent), START_S - 18, keep_stamps="fix vel")
    assert_right(kept, car(**GNSS))


def header(time_s):
    return {"stamp": messages.stamp_fields(time_s)}


def labs_own_messages():
    """Types that aren't meant for it: positions as points, and a CAN bridge's unstamped values."""
    series = readings(car(steering_rate_hz=10, **GNSS))
    fixes, velocities, steering = (series[t] for t in (topics.FIX, topics.VEL, topics.STEERING))
    points = [
        as_message(
            "/lab/where",
            "geometry_msgs/msg/PointStamped",
            time_s,
            {"header": header(time_s + 18), "point": {"x": longitude * 1e7, "y": latitude * 1e7}},
        )
        for time_s, latitude, longitude in zip(
            fixes.times_s, fixes.latitude, fixes.longitude, strict=True
        )
    ]
    speeds = [
        as_message("/can/kph", "std_msgs/msg/Float32", time_s, {"data": speed_mps * 3.6})
        for time_s, speed_mps in zip(velocities.times_s, velocities.speed_mps, strict=True)
    ]
    angles = [
        as_message(
            "/can/joints",
            "sensor_msgs/msg/JointState",
            time_s,
            {"header": header(time_s), "name": ["axle", "wheel"], "position": [0, angle_rad]},
        )
        for time_s, angle_rad in zip(steering.times_s, np.radians(steering.angle_deg), strict=True)
    ]
    return by_arrival(points + speeds + angles)


def test_named_fields_of_any_type_are_read_live_and_from_the_recording(live, tmp_path):
    named = {"fix": "/lab/where", "vel": "/can/kph", "steering": "/can/joints"}
    fields = {
        "fix_fields": "latitude=point.y/1e7 longitude=point.x/1e7",
        "vel_fields": "data/3.6",
        "steering_fields": "position[1]*57.29578",
    }
    sent = labs_own_messages()
    arguments = {f"{sensor}_topic": name for sensor, name in named.items()}
    recording = write_mcap(tmp_path / "a.mcap", as_recorded(sent, **fields, **arguments))
    plain = write_mcap(tmp_path / "b.mcap", sent)
    for outcome in (
        live(sent, named, **fields),
        analysed(recording),
        analysed(plain, named=named, **fields),
    ):
        assert_right(outcome, car(**GNSS))
        assert outcome.seconds[80].speed_mps == pytest.approx(80 / 3.6, abs=0.3)
        assert len(outcome.said("/lab/where", "18.0 s ahead")) == len(outcome.warnings) == 1


def test_a_topic_that_cant_be_read_or_is_silent_is_named(live, tmp_path):
    sent = by_arrival(labs_own_messages()[:200] + car_messages(car())[:300])
    driven = live(sent, {"fix": "/lab/where"})
    words = "/lab/where: its type, geometry_msgs/msg/PointStamped, can't be read"
    assert words in driven.health.message
    assert "point.x, point.y" in driven.health.message
    assert "fix_fields" in driven.health.message
    assert driven.seconds[5].context is Context.IDLE

    arguments = {"fix_topic": "/lab/where", "lane_offset_topic": "/lanes"}
    recorded = analysed(write_mcap(tmp_path / "a.mcap", as_recorded(sent, **arguments)))
    assert recorded.said(words, "fix_fields")
    assert recorded.said("/lanes: lane_offset_topic named it, but it sent nothing")


def test_steering_and_lane_offset_give_the_same_figures_every_way(live, tmp_path):
    sensors = {"steering_rate_hz": 10, "lane_offset_rate_hz": 4, "gnss_rate_hz": 2}
    settings = car(track="motorway", duration_s=130, **sensors | GNSS)
    sent, window = car_messages(settings), {"behaviour_window_s": 60.0}
    outcomes = (
        live(sent, **window),
        analysed(write_mcap(tmp_path / "a.mcap", as_recorded(sent, **window))),
        analysed(car_tables(settings, tmp_path / "run"), start_s=0, **window),
    )
    last = [outcome.behaviour[124] for outcome in outcomes]
    figures = np.array([(each.sdlp_m, each.steering_reversals_per_min) for each in last])
    assert 0.03 < figures[0, 0] < 0.5
    assert figures[1] == pytest.approx(figures[0], rel=1e-3)
    assert figures[2] == pytest.approx(figures[0], rel=0.05)
