"""The plain records that stages exchange.

Each mirrors the message of the same name in ecg_msgs, where its fields are described. `time_s` is
the header's stamp, and any other Time field `x` is `x_s`. Unknown numbers are NaN.
"""

from ecg_common.records.base import Record
from ecg_common.records.behaviour import DrivingBehaviour, YawSource
from ecg_common.records.breathing import Breath, BreathSource, Ventilation
from ecg_common.records.driver import (
    Alert,
    AlertKind,
    CameraDrowsiness,
    DriverState,
    DrowsinessEvidence,
    Kss,
    MonitorStatus,
    State,
    Verdict,
)
from ecg_common.records.driving import (
    Context,
    ContextSpan,
    DrivingContext,
    Fixes,
    ImuSamples,
    LaneOffsets,
    Series,
    Side,
    SteeringAngles,
    Velocities,
)
from ecg_common.records.eyes import Blink, EyeOpening, Eyes, View
from ecg_common.records.heart import (
    Beat,
    BeatTimes,
    Condition,
    HeartRate,
    HeartRhythm,
    Hrv,
    Lead,
    QrsShape,
    RhythmKind,
    SignalQuality,
)
from ecg_common.records.run import (
    Event,
    EventKind,
    RecorderState,
    ReplayState,
    RunInfo,
    SettingChange,
)
from ecg_common.records.samples import (
    Block,
    EcgBlock,
    Flag,
    Form,
    ImpedanceBlock,
    Losses,
    Sample,
    Site,
)

__all__ = [
    "Alert",
    "AlertKind",
    "Beat",
    "BeatTimes",
    "Blink",
    "Block",
    "Breath",
    "BreathSource",
    "CameraDrowsiness",
    "Condition",
    "Context",
    "ContextSpan",
    "DriverState",
    "DrivingBehaviour",
    "DrivingContext",
    "DrowsinessEvidence",
    "EcgBlock",
    "Event",
    "EventKind",
    "EyeOpening",
    "Eyes",
    "Fixes",
    "Flag",
    "Form",
    "HeartRate",
    "HeartRhythm",
    "Hrv",
    "ImpedanceBlock",
    "ImuSamples",
    "Kss",
    "LaneOffsets",
    "Lead",
    "Losses",
    "MonitorStatus",
    "QrsShape",
    "Record",
    "RecorderState",
    "ReplayState",
    "RhythmKind",
    "RunInfo",
    "Sample",
    "Series",
    "SettingChange",
    "Side",
    "SignalQuality",
    "Site",
    "State",
    "SteeringAngles",
    "Velocities",
    "Ventilation",
    "Verdict",
    "View",
    "YawSource",
]
