"""Every topic: its name, its record, and how it is delivered."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ecg_common import records
from ecg_common.arrays import Floats
from ecg_common.records import Record, Series

R = TypeVar("R", bound=Record)
S = TypeVar("S", bound=Series)

DEFAULT_NAMESPACE = "driver"
ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
DIAGNOSTICS = "/diagnostics"
# Publishers keep about this much for late subscribers, since discovery can take seconds.
BACKLOG_S = 20.0
# Deep enough for a fast replay to get seconds ahead of a busy node.
QUEUE_DEPTH = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Topic(Generic[R]):
    """A topic whose message has the name and the fields of its record."""

    name: str  # relative to the namespace
    record: type[R]
    rate_hz: float  # the usual number of messages a second; 0 if they come only now and then
    description: str

    def __repr__(self) -> str:
        return self.name

    @property
    def message_type(self) -> str:
        """The type in which Wheelbeat publishes it."""
        return f"ecg_msgs/msg/{self.record.__name__}"

    @property
    def steady(self) -> bool:
        """Whether a message comes every second at least, however poor the signal is."""
        return self.rate_hz >= 1 and self.record is not records.Beat

    @property
    def backlog(self) -> int:
        """How many messages a publisher keeps for late subscribers."""
        return round(BACKLOG_S * max(self.rate_hz, 1.0))


class Column(NamedTuple):
    """One of the values in a sensor's reading."""

    name: str  # in a table, and as a role in the sensor's `*_fields` setting
    field: str  # of the record. Columns that share one are its x, y and z.
    unit: str
    limit: float = math.inf  # judged: no real value is larger in size
    known_as: str = ""  # a pattern for what other people's messages call it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesTopic(Topic[S]):
    """A topic whose record holds many readings, and whose message holds one.

    A message of our own has a header, and a number for each of the record's fields.
    """

    type_name: str
    columns: tuple[Column, ...]

    @property
    def message_type(self) -> str:
        """The type in which Wheelbeat publishes it. Any type with the right fields is read."""
        return self.type_name

    @property
    def column_names(self) -> tuple[str, ...]:
        """What a table calls its values."""
        return tuple(column.name for column in self.columns)

    def series(self, times_s: Floats, values: Sequence[Floats]) -> S:
        """The record of these readings, from an array for each column. It copies them."""
        axes: dict[str, list[Floats]] = {}
        for column, array in zip(self.columns, values, strict=True):
            axes.setdefault(column.field, []).append(array)
        arrays = {
            field: np.column_stack(parts) if len(parts) > 1 else parts[0].copy()
            for field, parts in axes.items()
        }
        return self.record(float(times_s[0]), times_s.copy(), **arrays)

    def values(self, series: S) -> list[Floats]:
        """An array for each column."""
        fields = dict.fromkeys(column.field for column in self.columns)
        return list(np.column_stack([getattr(series, field) for field in fields]).T)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CarSensor(SeriesTopic[S]):
    """An input that other people's drivers publish, under their own names and types.

    Its launch argument, its option, its `*_fields` setting, the doctor, recording and replay all
    follow from this declaration.
    """

    without: str  # what is lost if it is missing
    usual: bool = False  # most test cars have one, so its absence is worth a remark

    @property
    def argument(self) -> str:
        """The launch argument that names its topic."""
        return f"{self.name}_topic"


# A record on its way from one stage to the next.
Item = tuple[Topic[Any], Any]

ECG_RAW = Topic("ecg/raw", records.EcgBlock, 25, "The wheel's ECG lead.")
ECG_SEAT_RAW = Topic("ecg_seat/raw", records.EcgBlock, 25, "The wheel-to-seat ECG lead.")
ECG_REFERENCE_RAW = Topic(
    "ecg_reference/raw", records.EcgBlock, 25, "A chest lead, for scoring the wheel."
)
IMPEDANCE_RAW = Topic("impedance/raw", records.ImpedanceBlock, 5, "Bioimpedance.")
BEAT_TIMES = Topic("beat_times", records.BeatTimes, 1, "Beats found by another device.")
FIX = CarSensor(
    "fix",
    records.Fixes,
    10,
    "Position.",
    type_name="sensor_msgs/msg/NavSatFix",
    columns=(
        Column("latitude", "latitude", "deg", 90.0, "lat(itude)?(_deg)?"),
        Column("longitude", "longitude", "deg", 360.0, "(lon|lng|long|longitude)(_deg)?"),
    ),
    without="alerts have no position",
    usual=True,
)
_SPEED_NAMES = "((ground|vehicle|longitudinal)_)?(speed|velocity)(_mps)?|^data"
VEL = CarSensor(
    "vel",
    records.Velocities,
    10,
    "Velocity, east-north-up.",
    type_name="geometry_msgs/msg/TwistStamped",
    columns=(
        Column("speed_mps", "speed_mps", "m/s", 150.0, _SPEED_NAMES),
        Column("course_deg", "course_deg", "deg", known_as="(course|track|heading|bearing)(_deg)?"),
    ),
    without="speed comes only from positions",
    usual=True,
)
_ACCEL = [Column(f"accel_{a}", "accel", "m/s²", 200.0, rf"linear_acceleration\.{a}") for a in "xyz"]
_GYRO = [Column(f"gyro_{a}", "gyro", "rad/s", 40.0, rf"angular_velocity\.{a}") for a in "xyz"]
IMU = CarSensor(
    "imu",
    records.ImuSamples,
    100,
    "Acceleration and turn rates.",
    type_name="sensor_msgs/msg/Imu",
    columns=(*_ACCEL, *_GYRO),
    without="bumps go unseen",
    usual=True,
)
GYRO = CarSensor(
    "gyro",
    records.TurnRates,
    100,
    "Turn rates that come apart from the acceleration. They take the place of the IMU's.",
    type_name="sensor_msgs/msg/Imu",
    columns=tuple(_GYRO),
    without="turn rates come from imu, or else from the course",
)
_STEERING_NAMES = "(steering_)?(wheel_)?angle_deg|steering(_wheel)?_(angle|deg)|^data"
STEERING = CarSensor(
    "steering",
    records.SteeringAngles,
    50,
    "The steering wheel's angle.",
    type_name="ecg_msgs/msg/Steering",
    columns=(Column("steering_deg", "angle_deg", "deg", 1500.0, _STEERING_NAMES),),
    without="steering reversals go uncounted",
)
LANE_OFFSET = CarSensor(
    "lane_offset",
    records.LaneOffsets,
    10,
    "The car's place in its lane.",
    type_name="ecg_msgs/msg/LaneOffset",
    columns=(Column("lane_offset_m", "offset_m", "m", 10.0, "(lane_)?offset(_m)?|^data"),),
    without="lane keeping is unmeasured",
)
TURN_SIGNAL = CarSensor(
    "turn_signal",
    records.TurnSignals,
    10,
    "The turn signal.",
    type_name="ecg_msgs/msg/TurnSignal",
    columns=(Column("turn_signal", "direction", "", 1.0, "^(direction|turn_signal|data)"),),
    without="lane changes are found from the car's motion alone",
)
EYE_OPENING = Topic("eye_opening", records.EyeOpening, 30, "How far the eyes are open.")
KSS = Topic("kss", records.Kss, 0, "The driver's own sleepiness rating.")
# Only tables hold these, so this is not among the `INPUTS` that are recorded and replayed.
REACTIONS = Topic("reactions", records.Reaction, 0, "The trials of a reaction test.")
CAMERA_DROWSINESS = Topic("camera_drowsiness", records.CameraDrowsiness, 1, "A camera's estimate.")
EVENTS = Topic("events", records.Event, 0, "Notes, acknowledgements, driver and bag changes.")
RUN_INFO = Topic("run_info", records.RunInfo, 0, "Version, settings, model and starting profile.")
SETTING_CHANGES = Topic(
    "setting_changes", records.SettingChange, 0, "Settings that were changed while running."
)

ECG_FILTERED = Topic("ecg/filtered", records.EcgBlock, 25, "The followed lead, filtered.")
BEATS = Topic("beats", records.Beat, 2, "Each R peak.")
SIGNAL_QUALITY = Topic("signal_quality", records.SignalQuality, 1, "How good the ECG is.")
HEART_RATE = Topic("heart_rate", records.HeartRate, 1, "Heart rate.")
HRV = Topic("hrv", records.Hrv, 0.2, "Heart rate variability.")
HEART_RHYTHM = Topic("heart_rhythm", records.HeartRhythm, 1, "Regular, irregular, fast or absent.")
QRS_SHAPE = Topic("qrs_shape", records.QrsShape, 0.05, "The shape of the driver's usual complex.")
BREATHS = Topic("breaths", records.Breath, 0.3, "Each breath.")
VENTILATION = Topic("ventilation", records.Ventilation, 1, "Breathing rate, depth and quality.")
DRIVING_CONTEXT = Topic("driving_context", records.DrivingContext, 1, "What the car is doing.")
DRIVING_BEHAVIOUR = Topic(
    "driving_behaviour", records.DrivingBehaviour, 1, "Weaving, lane keeping and steering."
)
BLINKS = Topic("blinks", records.Blink, 0.3, "Each closure of the eyes.")
EYES = Topic("eyes", records.Eyes, 1, "PERCLOS, blink duration and rate, and shut eyes.")
DRIVER_STATE = Topic("driver_state", records.DriverState, 1, "The monitor's verdict.")
DROWSINESS_EVIDENCE = Topic(
    "drowsiness_evidence", records.DrowsinessEvidence, 1, "Each part's share in the verdict."
)
VERDICT = Topic("verdict", records.Verdict, 1, "What the state rests on, and whether it is weak.")
MONITOR_STATUS = Topic(
    "monitor_status", records.MonitorStatus, 0.1, "The driver's profile, sleep, and notices."
)
ALERTS = Topic("alerts", records.Alert, 0, "Drowsiness, lost signal, heart rate out of range.")

RECORDER_STATE = Topic("recorder_state", records.RecorderState, 1, "Recording, and free space.")
JOURNAL = Topic("journal", records.JournalEntry, 0, "The journal's entries, new and saved.")
REPLAY_STATE = Topic("replay_state", records.ReplayState, 2, "A replay's clock, rate and pause.")

# This one is never published. Admission puts it among a stage's inputs.
DISCONTINUITY = Topic("discontinuity", records.Discontinuity, 0, "A jump of the stamps.")

# What people send has no backlog: `ros2 topic pub` offers none, and an old command mustn't be
# obeyed again.
BY_HAND = (EVENTS, KSS)
# What these say holds until further notice, however old: every bag begins with them.
STANDING = (RUN_INFO, SETTING_CHANGES)
# A replay plays the inputs; a recording holds the results too.
INPUTS: tuple[Topic[Any], ...] = (
    *(ECG_RAW, ECG_SEAT_RAW, ECG_REFERENCE_RAW, IMPEDANCE_RAW, BEAT_TIMES),
    *(FIX, VEL, IMU, GYRO, STEERING, LANE_OFFSET, TURN_SIGNAL),
    *(KSS, CAMERA_DROWSINESS, EVENTS, RUN_INFO, SETTING_CHANGES, EYE_OPENING),
)
RESULTS: tuple[Topic[Any], ...] = (
    *(ECG_FILTERED, BEATS, SIGNAL_QUALITY, HEART_RATE, HRV, BREATHS, VENTILATION),
    *(HEART_RHYTHM, QRS_SHAPE, BLINKS, EYES),
    *(DRIVING_CONTEXT, DRIVING_BEHAVIOUR, DRIVER_STATE, ALERTS),
    *(DROWSINESS_EVIDENCE, VERDICT, MONITOR_STATUS),
)

SERIES: tuple[SeriesTopic[Any], ...] = tuple(t for t in INPUTS if isinstance(t, SeriesTopic))
CAR_SENSORS: tuple[CarSensor[Any], ...] = tuple(t for t in INPUTS if isinstance(t, CarSensor))
SENSOR_NAMES = tuple(sensor.name for sensor in CAR_SENSORS)
