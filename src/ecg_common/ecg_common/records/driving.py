"""The car's motion, and what it means."""

from enum import IntEnum
from math import nan

from ecg_common.arrays import Floats
from ecg_common.records.base import Record, record_class


class Context(IntEnum):
    """What the car is doing."""

    UNKNOWN = 0
    IDLE = 1
    STRAIGHT = 2
    CURVE = 3
    BUMP = 4
    LANE_CHANGE = 5


class Side(IntEnum):
    """The way that a curve or a lane change goes."""

    UNKNOWN = 0
    LEFT = 1
    RIGHT = 2


@record_class
class Series(Record):
    """One or more readings of a sensor whose standard message holds only one.

    An object for each reading would cost more offline than all the processing. `time_s` is the
    first of `times_s`, and every other field has one row a reading.
    """

    times_s: Floats

    @property
    def last_s(self) -> float:
        """The time of the last reading."""
        return float(self.times_s[-1])


@record_class
class Fixes(Series):
    """Degrees, NaN while the receiver has no fix."""

    latitude: Floats
    longitude: Floats


@record_class
class Velocities(Series):
    """The car's speed and course over the ground."""

    speed_mps: Floats
    course_deg: Floats  # clockwise from north


@record_class
class ImuSamples(Series):
    """Rows of x (forward), y (left) and z (up); NaN for an axis that the sensor lacks."""

    accel: Floats  # m/s², with gravity
    gyro: Floats  # rad/s


@record_class
class TurnRates(Series):
    """From a gyro that reports apart from the accelerometer. Rows as in `ImuSamples`."""

    gyro: Floats


@record_class
class SteeringAngles(Series):
    """Readings of the steering wheel's angle."""

    angle_deg: Floats  # of the steering wheel, positive to the left


@record_class
class LaneOffsets(Series):
    """Readings of the car's place in its lane."""

    offset_m: Floats  # from the lane's centre, positive to the left; NaN while no lane is seen


@record_class
class TurnSignals(Series):
    """The turn signal's lever, or its blinking lamp."""

    direction: Floats  # 1 for left, -1 for right, 0 for off


@record_class
class ContextSpan(Record):
    """A stretch of road with its final label, from `time_s` to `end_s`."""

    end_s: float
    context: Context
    side: Side = Side.UNKNOWN
    latitude: float = nan
    longitude: float = nan
    speed_mps: float = nan


@record_class
class DrivingContext(Record):
    """What the car does in one second, with the spans whose labels have become final."""

    context: Context
    shaken: bool = False
    steered: bool = False
    monotony: float = nan
    latitude: float = nan
    longitude: float = nan
    speed_mps: float = nan
    spans: tuple[ContextSpan, ...] = ()
