"""Finding a sensor's fields in any message type, by their names or by the user's word."""

import pytest

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.streams.layouts import Field, find_layout
from ecg_common.streams.settings import SensorSettings
from ecg_recording.bags.definitions import declared_paths, store_for

LAB_FIX = """std_msgs/Header header
float64 lat
float64 lon
float32 ground_speed
float32 heading
sensor_msgs/Imu raw
"""


def found(topic, type_name, definition="", **settings):
    paths = declared_paths(store_for(type_name, definition), type_name)
    layout = find_layout(topic, paths, SensorSettings(**settings).layout(topic))
    return {role: field.path for role, field in layout.items()}


def test_one_message_of_a_lab_holds_three_sensors():
    fix, vel, imu = (found(t, "lab/msg/Fix", LAB_FIX) for t in (topics.FIX, topics.VEL, topics.IMU))
    assert fix == {"latitude": "lat", "longitude": "lon", "stamp": "header.stamp"}
    assert (vel["speed_mps"], vel["course_deg"]) == ("ground_speed", "heading")
    assert imu["gyro_z"] == "raw.angular_velocity.z"


def test_fields_are_named_by_role_or_in_order_and_with_a_factor():
    settings = SensorSettings(vel_fields="wheels[0].kph/3.6, stamp=time_us*1e-6")
    assert settings.layout(topics.VEL) == {
        "speed_mps": Field("wheels[0].kph", 1 / 3.6),
        "stamp": Field("time_us", 1e-6),
    }


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"vel_fields": "sped_mps=x"}, "try speed_mps"),
        ({"vel_fields": "x/0"}, "ROLE=FIELD"),
        ({"vel_fields": "x.y()"}, "ROLE=FIELD"),
        ({"steering_fields": "a b c"}, "names 3 fields"),
        ({"keep_stamps": "gps"}, "no input 'gps'"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(settings, cause):
    with pytest.raises(UserError, match=cause):
        SensorSettings(**settings)


def test_a_field_that_the_type_lacks_is_answered_with_those_that_it_has():
    with pytest.raises(UserError, match="no field kph, only lat, lon, ground_speed"):
        found(topics.VEL, "lab/msg/Fix", LAB_FIX, vel_fields="kph")


CARLA_STATUS = """std_msgs/Header header
float32 velocity
geometry_msgs/Accel acceleration
geometry_msgs/Quaternion orientation
Control control
================================================================================
MSG: lab/Control
std_msgs/Header header
float32 throttle
float32 steer
"""
AUTOWARE_VELOCITY = """std_msgs/Header header
float32 longitudinal_velocity
float32 lateral_velocity
float32 heading_rate
"""
AUTOWARE_STEERING = "builtin_interfaces/Time stamp\nfloat32 steering_tire_angle\n"


@pytest.mark.parametrize(
    ("definition", "topic", "role", "path", "factor"),
    [
        (CARLA_STATUS, topics.VEL, "speed_mps", "velocity", 1),
        (CARLA_STATUS, topics.STEERING, "steering_deg", "control.steer", -1050),
        (AUTOWARE_VELOCITY, topics.VEL, "speed_mps", "longitudinal_velocity", 1),
        (AUTOWARE_VELOCITY, topics.GYRO, "gyro_z", "heading_rate", 1),
        (AUTOWARE_STEERING, topics.STEERING, "steering_deg", "steering_tire_angle", 15 * 57.3),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_carlas_and_autowares_reports_are_read_unaided(definition, topic, role, path, factor):
    paths = declared_paths(store_for("lab/msg/Report", definition), "lab/msg/Report")
    layout = find_layout(topic, paths, {})
    assert layout.keys() == {role, "stamp"}
    assert layout[role][:2] == (path, pytest.approx(factor, rel=1e-3))
