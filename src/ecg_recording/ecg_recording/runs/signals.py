"""The table of signals: what people call each, its units and range, and the record that it fills.

To read a new column, add a row to `INPUTS`. A sensor that `ecg_common.topics` declares as a
series is read under its columns' own names, and needs a row only for synonyms.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.records import Block, Form, Site
from ecg_common.topics import Topic
from ecg_recording.runs import units

TIME = "time_s"
BEAT = "beat_s"
INTERVAL = "interval_ms"
INVALID, VALID = FLAGS = ("invalid", "valid")  # a device's verdict on an interval
ACCEL = ("accel_x", "accel_y", "accel_z")
GYRO = ("gyro_x", "gyro_y", "gyro_z")

ANY_RATE_HZ = (0.0, 20_000.0)
USUAL_INTERVAL_S = (0.25, 2.5)  # judged
_PADDING = (65_535.0, 65.535, 32_767.0, 32.767)  # in milliseconds and in seconds


def is_padding(intervals: Floats) -> Bools:
    """Which values only fill the unused places of a FIT or Bluetooth message, rounded or not."""
    return np.asarray(np.isclose(intervals[:, None], _PADDING, rtol=1e-3).any(axis=1))


@dataclass(frozen=True)
class Signal:
    """One column that Wheelbeat can read."""

    name: str
    headings: tuple[str, ...] = ()  # patterns over a heading's words in lower case, best first
    hint: str = ""  # a pattern for a word which suggests that a heading or a file may hold it
    units: Mapping[str, float] = field(default_factory=dict)  # empty if any unit will do
    range: tuple[float, float] = (-math.inf, math.inf)  # a value outside it is missing
    # Brings a value that is in range to our scale, and the words for having done so.
    adjust: Callable[[Floats], Floats] | None = None
    adjusted: str = ""


@dataclass(frozen=True, eq=False)
class Input:
    """The signals that fill one topic, in the order of its record's fields."""

    topic: Topic[Any]
    signals: tuple[Signal, ...]
    needs: int = 1  # this many of the signals, from the first; 0 for any of them
    # Tells the unit of times that have none, so it spans less than a thousandfold. Judged.
    usual_rates_hz: tuple[float, float] | None = None
    allowed_rates_hz: tuple[float, float] = ANY_RATE_HZ
    fields: Mapping[str, Any] = field(default_factory=dict)  # the same in each of its records
    keeps_empty: bool = False  # an empty cell is a reading, which says that nothing was seen

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its signals."""
        return tuple(signal.name for signal in self.signals)

    @property
    def is_waveform(self) -> bool:
        """Whether its samples are evenly spaced."""
        return issubclass(self.topic.record, Block)


ECG_WORD = "(?:ecg|ekg)"
_ABOUT_ECG = (
    r"(?:rate|hr|bpm|quality|status|flags?|peaks?|off|time|rr|r r|resp|counter|index|gain)[0-9]*\b"
)
_ABOUT_VALUE = "(?!.*(?:err|acc|std|sigma|dev|var|rate|valid|dir|hemi|ref|target|west|south))"
_Z = "(?:impedance|bioimpedance|bioz|imp|ebi|z)"
_GNSS = "(?:(?:gps|gnss|location) ?)?"

_TIME_HEADINGS = (
    "time|t|zeit|temps|tiempo|tempo|czas|tijd|tid",
    "(?:elapsed|sample|device|relative|rel) ?time ?(?:stamp)?|time elapsed|elapsed",
    "seconds?(?: elapsed)?|secs?|s|ms|millis|milliseconds|us|micros|microseconds|minutes?",
    "time ?stamps?|ts|stamp|zeitstempel|date ?time|(?:unix|epoch|utc|gps) ?(?:time ?(?:stamp)?)?",
    "(?:phone|host|pc|system|clock|local) ?time ?(?:stamp)?|time (?:utc|of day)|uhrzeit"
    "|(?:time )?hhmmss(?: s+)?|timer",
    "(?:.* )?time ?stamp(?: .*)?|sensor ?time",
    "date|datum",
)
# Lead II and lead I are the nearest to a wheel's.
_ECG_HEADINGS = (
    f"{ECG_WORD}|{ECG_WORD} ?(?:wheel|raw)|(?:wheel|raw) ?{ECG_WORD}|electrocardiogram",
    f"(?:{ECG_WORD} ?)?(?:lead ?)?(?:mlii|ml2|ii)|lead ?2|(?:.* )?{ECG_WORD} ll ra(?: .*)?",
    f"(?:{ECG_WORD} ?)?(?:lead ?)?(?:mli|i)|lead ?1|(?:.* )?{ECG_WORD} la ra(?: .*)?",
    f"{ECG_WORD} ?(?:ch|channel|lead)? ?[0-9]",
    f"(?:{ECG_WORD} ?)?(?:lead ?)?(?:mliii|iii|av[rlf]|v[1-6]?|mcl[1-6]|c[cms][1-6])",
    f"(?!.*{_ABOUT_ECG})(?:.* )?{ECG_WORD}(?:100[a-z]?)?(?: .*)?",
)
_BREATHING_HEADINGS = (
    "resp|respiration|respiratory|breathing|rsp|atmung",
    f"(?!.*(?:rate|freq|bpm|quality|event|interval))(?:(?:.* )?{ECG_WORD} )?"
    "(?:resp|respiration|breathing|rsp)(?:100[a-z]?)?(?: .*)?",
    "thorax|thor(?: res)?|abdomen|abdo(?: res)?|airflow",
)
_INTERVAL_HEADINGS = (
    "(?:(?:r ?r|nn|pp|beat|inter ?beat) ?)?interval(?:s|le?)?|r ?r ?[is]?|ibi|nni?|ppi",
    "r ?to ?r|rr ?(?:data|values?|1)",
)
_BEAT_HEADING = "beats?(?: ?times?)?|r ?(?:peaks?|times?)(?: times?)?|peak times?"
_STEERING_HEADING = "(?:steering|steer|sw) ?(?:wheel )?angle|steering(?: wheel)?|swa"


def _lead(topic: Topic[Any], site: Site, signal: Signal) -> Input:
    return Input(topic, (signal,), 1, (50.0, 5000.0), (96.0, 2080.0), {"site": site})


def _breathing(form: Form, *signals: Signal) -> Input:
    rates_hz = (2.1, 2050.0), (1.98, 20_000.0)  # a few samples for the fastest breath, at least
    return Input(topics.IMPEDANCE_RAW, signals, len(signals), *rates_hz, {"form": form})


def _position(name: str, short: str, foreign: str, limit: float) -> Signal:
    headings = (f"{_GNSS}(?:{name}|{short})", f".* {name}", f"{_ABOUT_VALUE}(?:.* )?{name} .*")
    hint = f"{name}.*|(?:pos|gps|gnss|nav)?(?:{short})|{foreign}"
    return Signal(name, headings, hint, units.POSITIONS, (-limit, limit))


def _accel(axis: str) -> Signal:
    usual = f"(?:a|acc|accel|acceleration|accelerometer) ?{axis}|{axis} ?acc(?:el|eleration)?"
    headings = (usual, f"(?:.* )?linear acceleration {axis}")
    return Signal(f"accel_{axis}", headings, "acc|accel.*|beschleunigung", units.ACCELERATIONS)


def _gyro(axis: str, turn: str) -> Signal:
    usual = f"(?:g|w|gyr|gyro|gyroscope) ?{axis}|{axis} ?gyro|{turn} ?rate"
    headings = (usual, f"(?:.* )?angular velocity {axis}")
    return Signal(f"gyro_{axis}", headings, "gyr|gyro.*|yawrate", units.TURN_RATES)


def _on_kss_scale(ratings: Floats) -> Floats:
    return np.minimum(np.floor(ratings + 0.5), 9)


def _in_milliseconds(reactions: Floats) -> Floats:
    """A test waits 30 s at most for a reaction, and nobody reacts within 30 ms."""
    return reactions if (reactions > 30).any() else 1000 * reactions


_I = Signal("impedance_i", (f"{_Z} ?(?:i|real|in phase)",))
_Q = Signal("impedance_q", (f"{_Z} ?(?:q|imag|imaginary|quadrature)",))
_LEVEL = Signal("impedance_level", (f"{_Z} ?(?:level|dc|base)|z0",))
_VARIATION = Signal("impedance_variation", (f"{_Z} ?(?:variation|ac|delta)|dz|delta z",))
_MAGNITUDE = Signal(
    "impedance",
    ("(?:(?:thoracic|raw) )?(?:impedance|bio ?impedance|bio ?z|imp|ebi)(?: raw)?",),
    "impedance|bioimpedance|bioz",
)
_RESP = Signal("resp", _BREATHING_HEADINGS, "resp|respirat.*|breath|breathing|rsp|atmung|belt")
_ECG = Signal("ecg", _ECG_HEADINGS, f"{ECG_WORD}|electrocardiogram")
_SEAT = Signal("ecg_seat", (f"{ECG_WORD} ?seat|seat ?{ECG_WORD}|seat",))
_REFERENCE = Signal(
    "ecg_reference", (f"{ECG_WORD} ?(?:reference|ref|chest)|(?:reference|ref|chest) ?{ECG_WORD}",)
)
_BEAT = Signal(BEAT, (_BEAT_HEADING,), units=units.SECONDS)
_INTERVAL = Signal(
    INTERVAL, _INTERVAL_HEADINGS, "rri?|ibi|nni?|ppi|hrv|kubios|intervals?", units.SECONDS
)
_INVALID = Signal(INVALID, ("blocker(?: bit)?|(?:is )?(?:invalid|art[ie]fact)",))
_VALID = Signal(VALID, ("(?:is |rr )?valid",))
_LONGITUDE = replace(
    _position("longitude", "long|lon|lng", "länge.*|longitud(?:ine)?", 360),
    adjust=lambda degrees: np.where(degrees > 180, degrees - 360, degrees),
    adjusted="over 180: taken as west",
)
_FIX = (_position("latitude", "lat", "breite.*|latitud(?:ine)?", 90), _LONGITUDE)
_SPEED = Signal(
    "speed_mps",
    ("(?:(?:gps|gnss|ground|vehicle|location) ?)?(?:speed|velocity)|vel|sog",),
    "speed|velocity|geschwindigkeit",
    units.SPEEDS,
)
_COURSE = Signal(
    "course_deg", (f"{_GNSS}(?:course|bearing)|cog|track", "heading|direction"), units=units.ANGLES
)
_AXES = (*map(_accel, "xyz"), *map(_gyro, "xyz", ("roll", "pitch", "yaw")))
_STEERING = Signal(
    "steering_deg", (f"{_STEERING_HEADING}|lenk(?:rad)?winkel",), "steer.*|lenk.*", units.ANGLES
)
_LANE_OFFSET = Signal(
    "lane_offset_m",
    ("lane (?:offset|position|pos|deviation)|lateral (?:offset|position|deviation)",),
    "lane",
    units.LENGTHS,
)
_EYE_OPENING = Signal(
    "eye_opening", ("eye ?(?:lid )?(?:opening|openness|aspect ratio)",), "eyes?|eyelid|ear"
)
_KSS = Signal(
    "kss",
    ("kss(?: rating| score)?|karolinska.*|sleepiness",),
    "kss|sleepiness",
    range=(0.5, 10),  # one version of the scale goes up to 10
    adjust=_on_kss_scale,
    adjusted="rounded to the scale of 1 to 9",
)
_REACTION = Signal(
    "reaction_ms",
    ("(?:pvt )?(?:reaction(?: ?times?)?|rt)|pvt|response ?time|reaktionszeit",),
    "reactions?|pvt",
    {unit: 1000 * seconds for unit, seconds in units.SECONDS.items()},
    adjust=_in_milliseconds,
    adjusted="too small to be milliseconds: taken as seconds",
)
_GNSS_RATES_HZ = (0.11, 105.0), (1 / 45, 20_000.0)
_BEAT_RATES_HZ = (1 / USUAL_INTERVAL_S[1], 1 / USUAL_INTERVAL_S[0])

# For each topic, the first row that a file can fill is taken.
_LISTED = (
    _lead(topics.ECG_RAW, Site.UNKNOWN, _ECG),
    _lead(topics.ECG_SEAT_RAW, Site.WHEEL_SEAT, _SEAT),
    _lead(topics.ECG_REFERENCE_RAW, Site.CHEST, _REFERENCE),
    _breathing(Form.I_Q, _I, _Q),
    _breathing(Form.LEVEL_VARIATION, _LEVEL, _VARIATION),
    _breathing(Form.MAGNITUDE, _MAGNITUDE),
    *(_breathing(Form.UNKNOWN, signal) for signal in (_RESP, _VARIATION, _I, _LEVEL)),
    Input(topics.FIX, _FIX, 2, *_GNSS_RATES_HZ),
    Input(topics.VEL, (_SPEED, _COURSE), 1, *_GNSS_RATES_HZ),
    Input(topics.IMU, _AXES, 0, (2.1, 2050.0), (0.99, 20_000.0)),
    Input(topics.STEERING, (_STEERING,), 1, (0.9, 850.0)),
    Input(topics.LANE_OFFSET, (_LANE_OFFSET,), 1, (0.9, 850.0)),
    Input(topics.EYE_OPENING, (_EYE_OPENING,), 1, (2.0, 1900.0), keeps_empty=True),
    Input(topics.CAMERA_DROWSINESS, (Signal("camera_drowsiness", range=(0, 1)),), 1, (0.11, 105.0)),
    Input(topics.KSS, (_KSS,)),
    Input(topics.REACTIONS, (_REACTION,)),
    Input(topics.BEAT_TIMES, (_BEAT,), 1, _BEAT_RATES_HZ, _BEAT_RATES_HZ),
    # From a wrist's few intervals to those that are held on faster rows.
    Input(topics.BEAT_TIMES, (_INTERVAL, _INVALID, _VALID), 1, (0.04, 39.0), (0.04, 2000.0)),
)


def _as_declared(topic: topics.SeriesTopic[Any]) -> Input:
    signals = tuple(
        Signal(column.name, units=next((q for q in units.QUANTITIES if column.unit in q), {}))
        for column in topic.columns
    )
    return Input(topic, signals, 1, (topic.rate_hz / 30, topic.rate_hz * 30))


_LISTED_NAMES = {name for row in _LISTED for name in row.names}
INPUTS = (
    *_LISTED,
    *(_as_declared(t) for t in topics.SERIES if _LISTED_NAMES.isdisjoint(t.column_names)),
)
SIGNALS = {
    TIME: Signal(TIME, _TIME_HEADINGS, units=units.SECONDS),
    **{signal.name: signal for row in INPUTS for signal in row.signals},
}
TOPIC_OF = {name: row.topic for row in INPUTS for name in row.names}
HEART_TOPICS = {topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.BEAT_TIMES}
