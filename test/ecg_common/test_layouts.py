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
