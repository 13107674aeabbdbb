"""Every topic: its name, its record, and how it is delivered."""

import re
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ecg_common import records
from ecg_common.records import Record

R = TypeVar("R", bound=Record)

DEFAULT_NAMESPACE = "driver"
ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
DIAGNOSTICS = "/diagnostics"
# Publishers keep about this much for late subscribers, since discovery can take seconds.
BACKLOG_S = 20.0
# Deep enough for a fast replay to get seconds ahead of a busy node.
QUEUE_DEPTH = 5000

# A series holds many readings, and its message only one.
_SERIES_TYPES: dict[type[Record], str] = {
    records.Fixes: "sensor_msgs/msg/NavSatFix",
    records.Velocities: "geometry_msgs/msg/TwistStamped",
    records.ImuSamples: "sensor_msgs/msg/Imu",
    records.SteeringAngles: "ecg_msgs/msg/Steering",
    records.LaneOffsets: "ecg_msgs/msg/LaneOffset",
}


@dataclass(frozen=True, eq=False, repr=False)
class Topic(Generic[R]):
    name: str  # relative to the namespace
    record: type[R]
    rate_hz: float  # the usual number of messages a second; 0 if they come only now and then
    description: str

    def __repr__(self) -> str:
        return self.name

    @property
    def message_type(self) -> str:
        return _SERIES_TYPES.get(self.record, f"ecg_msgs/msg/{self.record.__name__}")

    @property
    def steady(self) -> bool:
        """Whether a message comes every second at least, however poor the signal is."""
        return self.rate_hz >= 1 and self.record is not records.Beat

    @property
    def backlog(self) -> int:
        """How many messages a publisher keeps for late subscribers."""
        return round(BACKLOG_S * max(self.rate_hz, 1.0))


# A record on its way from one stage to the next.
Item = tuple[Topic[Any], Any]

ECG_RAW = Topic("ecg/raw", records.EcgBlock, 25, "The wheel's ECG lead.")
ECG_SEAT_RAW = Topic("ecg_seat/raw", records.EcgBlock, 25, "The wheel-to-seat ECG lead.")
ECG_REFERENCE_RAW = Topic(
    "ecg_reference/raw", records.EcgBlock, 25, "A chest lead, for scoring the wheel."
)
IMPEDANCE_RAW = Topic("impedance/raw", records.ImpedanceBlock, 5, "Bioimpedance.")
BEAT_TIMES = Topic("beat_times", records.BeatTimes, 1, "Beats found by another device.")
FIX = Topic("fix", records.Fixes, 10, "Position.")
VEL = Topic("vel", records.Velocities, 10, "Velocity, east-north-up.")
IMU = Topic("imu", records.ImuSamples, 100, "Acceleration and turn rates.")
STEERING = Topic("steering", records.SteeringAngles, 50, "The steering wheel's angle.")
LANE_OFFSET = Topic("lane_offset", records.LaneOffsets, 10, "The car's place in its lane.")
EYE_OPENING = Topic("eye_opening", records.EyeOpening, 30, "How far the eyes are open.")
KSS = Topic("kss", records.Kss, 0, "The driver's own sleepiness rating.")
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
REPLAY_STATE = Topic("replay_state", records.ReplayState, 2, "A replay's clock, rate and pause.")

# What people send has no backlog: `ros2 topic pub` offers none, and an old command mustn't be
# obeyed again.
BY_HAND = (EVENTS, KSS)
# What these say holds until further notice, however old: every bag begins with them.
STANDING = (RUN_INFO, SETTING_CHANGES)
# A replay plays the inputs; a recording holds the results too.
INPUTS: tuple[Topic[Any], ...] = (
    *(ECG_RAW, ECG_SEAT_RAW, ECG_REFERENCE_RAW, IMPEDANCE_RAW, BEAT_TIMES),
    *(
        FIX,
        VEL,
        IMU,
        STEERING,
        LANE_OFFSET,
        KSS,
        CAMERA_DROWSINESS,
        EVENTS,
        RUN_INFO,
        SETTING_CHANGES,
        EYE_OPENING,
    ),
)
RESULTS: tuple[Topic[Any], ...] = (
    *(ECG_FILTERED, BEATS, SIGNAL_QUALITY, HEART_RATE, HRV, BREATHS, VENTILATION),
    *(HEART_RHYTHM, QRS_SHAPE, BLINKS, EYES),
    *(DRIVING_CONTEXT, DRIVING_BEHAVIOUR, DRIVER_STATE, ALERTS),
    *(DROWSINESS_EVIDENCE, VERDICT, MONITOR_STATUS),
)
