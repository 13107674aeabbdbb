"""What users can say about their sensors' units. Each setting overrides a check."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_common.streams import units
from ecg_common.streams.settings import SensorSettings

AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class CheckSettings(SensorSettings):
    """The part of the context node's settings that `MotionCheck` uses."""

    speed_unit: str = setting(AUTO, "The speed's unit.", choices=(AUTO, *units.SPEED))
    course_unit: str = setting(
        AUTO,
        "How the course is counted. deg and rad go clockwise from north; from_east goes "
        "anticlockwise, as a north-east velocity reads; none leaves the course out.",
        choices=(AUTO, *units.COURSE),
    )
    accel_unit: str = setting(AUTO, "The accelerometer's unit.", choices=(AUTO, *units.ACCEL))
    gyro_unit: str = setting(AUTO, "The gyro's unit.", choices=(AUTO, *units.GYRO))
    gyro_sign: str = setting(
        AUTO,
        "normal if a left turn is positive about the upward axis.",
        choices=(AUTO, *units.SIGN),
    )
    steering_unit: str = setting(
        AUTO, "The unit of the steering wheel's angle.", choices=(AUTO, *units.STEERING)
    )
    steering_sign: str = setting(
        AUTO, "normal if steering to the left is positive.", choices=(AUTO, *units.SIGN)
    )
    trust_stops: bool = setting(
        False, "Believe a speed of 0 and a repeated position, whatever the other sensors say."
    )
