"""What people call their columns and channels, and the units that they give."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

TIME = "time_s"
BEAT = "beat_s"
INTERVAL = "interval_ms"
ACCEL = ("accel_x", "accel_y", "accel_z")
GYRO = ("gyro_x", "gyro_y", "gyro_z")

_ECG = "(?:ecg|ekg)"
_ABOUT_ECG = "(?:rate|hr|bpm|quality|status|flags?|peaks?|off|time|rr|r r)[0-9]*\\b"
_IMPEDANCE = "(?:impedance|bioimpedance|bioz|imp|ebi|z)"
# Patterns over a name's words, best first. Lead II and lead I are the nearest to a wheel's.
_PATTERNS: dict[str, tuple[str, ...]] = {
    TIME: (
        "time|t|zeit|temps|tiempo|tempo|czas|tijd|tid",
        "(?:elapsed|sample|device|relative|rel) ?time ?(?:stamp)?|time elapsed|elapsed",
        "seconds?(?: elapsed)?|secs?|s|ms|millis|milliseconds|us|micros|microseconds",
        "time ?stamps?|ts|stamp|zeitstempel|date ?time"
        "|(?:unix|epoch|utc|gps) ?(?:time ?(?:stamp)?)?",
        "(?:phone|host|pc|system|clock|local) ?time ?(?:stamp)?|time (?:utc|of day)|uhrzeit"
        "|(?:time )?hhmmss(?: s+)?|timer",
        "(?:.* )?time ?stamp(?: .*)?|sensor ?time",
        "date|datum",
    ),
    "ecg_seat": (f"{_ECG} ?seat|seat ?{_ECG}|seat",),
    "ecg_reference": (f"{_ECG} ?(?:reference|ref|chest)|(?:reference|ref|chest) ?{_ECG}",),
    "ecg": (
        f"{_ECG}|{_ECG} ?(?:wheel|raw)|(?:wheel|raw) ?{_ECG}|electrocardiogram",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mlii|ml2|ii)|lead ?2|(?:.* )?{_ECG} ll ra(?: .*)?",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mli|i)|lead ?1|(?:.* )?{_ECG} la ra(?: .*)?",
        f"{_ECG} ?(?:ch|channel|lead)? ?[0-9]",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mliii|iii|av[rlf]|v[1-6]?|mcl[1-6]|c[cms][1-6])",
        f"(?!.*{_ABOUT_ECG})(?:.* )?{_ECG}(?:100[a-z]?)?(?: .*)?",
    ),
    "impedance_i": (f"{_IMPEDANCE} ?(?:i|real|in phase)",),
    "impedance_q": (f"{_IMPEDANCE} ?(?:q|imag|imaginary|quadrature)",),
    "impedance_level": (f"{_IMPEDANCE} ?(?:level|dc|base)|z0",),
    "impedance_variation": (f"{_IMPEDANCE} ?(?:variation|ac|delta)|dz|delta z",),
    "impedance": ("(?:(?:thoracic|raw) )?(?:impedance|bio ?impedance|bio ?z|imp|ebi)(?: raw)?",),
    "resp": (
        "resp|respiration|respiratory|breathing|rsp|atmung",
        "(?!.*(?:rate|freq|bpm|quality|event|interval))(?:resp|respiration|breathing|rsp)"
        "(?:100[a-z]?)?(?: .*)?",
        "thorax|thor(?: res)?|abdomen|abdo(?: res)?|airflow",
    ),
    BEAT: (
        "beats?(?: ?times?)?|r ?(?:peaks?|times?)(?: times?)?|peak times?|systolic peak timestamp",
    ),
    INTERVAL: (
        "(?:(?:r ?r|nn|pp|beat|inter ?beat) ?)?interval(?:s|le?)?|r ?r ?[is]?|ibi|nni?|ppi",
        "r ?to ?r|rr ?(?:data|values?|1)",
    ),
    "latitude": ("(?:(?:gps|gnss|location) ?)?(?:latitude|lat)", ".* latitude"),
    "longitude": ("(?:(?:gps|gnss|location) ?)?(?:longitude|long|lon|lng)", ".* longitude"),
    "speed_mps": ("(?:(?:gps|gnss|ground|vehicle|location) ?)?(?:speed|velocity)|vel|sog",),
    "course_deg": ("(?:(?:gps|gnss|location) ?)?(?:course|bearing)|cog|track", "heading|direction"),
    **{
        f"accel_{axis}": (
            f"(?:a|acc|accel|acceleration|accelerometer) ?{axis}|{axis} ?acc(?:el|eleration)?",
            f"(?:.* )?linear acceleration {axis}",
        )
        for axis in "xyz"
    },
    **{
        f"gyro_{axis}": (
            f"(?:g|w|gyr|gyro|gyroscope) ?{axis}|{axis} ?gyro|{turn} ?rate",
            f"(?:.* )?angular velocity {axis}",
        )
        for axis, turn in zip("xyz", ("roll", "pitch", "yaw"), strict=True)
    },
    "steering_deg": (
        "steering|(?:steering|steer|sw) ?(?:wheel )?angle|steering wheel|swa|lenk(?:rad)?winkel",
    ),
    "lane_offset_m": (
        "lane (?:offset|position|pos|deviation)|lateral (?:offset|position|deviation)",
    ),
    "kss": ("kss(?: rating| score)?|karolinska.*|sleepiness",),
}
SIGNALS = tuple(_PATTERNS)
_IN_TEXT = {
    "ecg": f"{_ECG}|electrocardiogram",
    "resp": "resp|respiration|respiratory|breath|breathing|rsp|atmung",
    "impedance": "impedance|bioimpedance|bioz",
    "gyro": "gyr|gyro|gyroscope|gyroskop",
    "accel": "acc|accel|acceleration|accelerometer|beschleunigung",
    "": "ppg|pleth|bvp|eda|gsr|emg|eeg|eog|pcg|bcg|icg|abp|temperature",
}


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


SECONDS = _units(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us usec micros microsecond microseconds", 1e-6),
    ("ns nsec nanos nanosecond nanoseconds", 1e-9),
    ("min minutes", 60.0),
    ("h hours", 3600.0),
    ("days", 86_400.0),
    ("1/1024s 1/1024", 1 / 1024),
)
GRAVITY = 9.80665
_SPEEDS = _units(
    ("mps m/s ms-1", 1.0),
    ("kmh km/h kph kmph", 1 / 3.6),
    ("mph mi/h", 0.44704),
    ("kn kt kts knots", 1852 / 3600),
)
_ANGLES = _units(("deg degree degrees °", 1.0), ("rad radians", 180 / math.pi))
_ACCELERATIONS = _units(("m/s2 m/s/s mps2 ms2 ms-2", 1.0), ("g", GRAVITY), ("mg", GRAVITY / 1000))
_TURN_RATES = _units(
    ("rad/s rads radps rad/sec", 1.0), ("deg/s dps °/s degps deg/sec degrees/s", math.pi / 180)
)
# What to multiply by, for the signals whose unit matters.
FACTORS: dict[str, dict[str, float]] = {
    **dict.fromkeys((TIME, BEAT, INTERVAL), SECONDS),
    **dict.fromkeys(("latitude", "longitude", "course_deg", "steering_deg"), _ANGLES),
    **dict.fromkeys(ACCEL, _ACCELERATIONS),
    **dict.fromkeys(GYRO, _TURN_RATES),
    "speed_mps": _SPEEDS,
    "lane_offset_m": _units(("m metres meters", 1.0), ("cm", 0.01), ("ft feet", 0.3048)),
}
_WAVEFORM_UNITS = {"v", "mv", "uv", "volts", "ohm", "ohms", "ω", "counts", "adc", "au", "no_units"}
KNOWN_UNITS = _WAVEFORM_UNITS.union(*FACTORS.values())
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIX = re.compile(
    r"(?:[ _/,]+|[ _]in[ _])("
    + "|".join(re.escape(unit).replace("/", "[/_]") for unit in sorted(KNOWN_UNITS))
    + ")$"
)


@dataclass(frozen=True)
class Label:
    """A column's or channel's heading."""

    text: str
    unit: str = ""  # where the file gives it apart from the name
    holds: str | None = None  # the signal, where the file's format tells; "" for none of ours
    alias: str = ""  # another name that the file has for it

    def meaning(self) -> tuple[str, int] | None:
        """The signal that this names, and the rank of the name among that signal's."""
        if self.holds is not None:
            return (self.holds, 0) if self.holds else None
        for words in (_words(self._split()[0]), _words(self.text)):
            for signal, patterns in _PATTERNS.items():
                for rank, pattern in enumerate(patterns):
                    if re.fullmatch(pattern, words):
                        return signal, rank
        return None

    def stated_unit(self) -> str:
        """In lower case; empty if none is given."""
        name, unit = self._split()
        unit = plain_unit(self.unit) or unit
        if not unit and _words(name) in SECONDS:  # a column called "ms"
            return _words(name)
        return unit

    def _split(self) -> tuple[str, str]:
        text = _fold(self.text)
        if bracketed := _BRACKETED.findall(text):
            return _BRACKETED.sub(" ", text), plain_unit(bracketed[-1])
        if suffix := _SUFFIX.search(text):
            return text[: suffix.start()], suffix[1].replace("_", "/")
        return text, ""


def meanings(labels: Sequence[Label]) -> list[tuple[str, int] | None]:
    """Beside a Q, an I is no ECG lead."""
    letters = [_words(_BRACKETED.sub("", label.text)) for label in labels]
    pair = {"i", "q"} <= set(letters)
    return [
        (f"impedance_{letter}", 1) if pair and letter in ("i", "q") else label.meaning()
        for label, letter in zip(labels, letters, strict=True)
    ]


def signal_in(text: str) -> str | None:
    """What a file's name or title says was measured: "ecg", "resp", a sensor, or another word."""
    words = " ".join(re.findall(r"[^\W\d_]+", _fold(text)))
    for signal, pattern in _IN_TEXT.items():
        if found := re.search(rf"\b(?:{pattern})\b", words):
            return signal or found[0]
    return None


def plain_unit(text: str) -> str:
    return re.sub(r"""^in |[\s()\[\]{}^'"]""", "", _fold(text)).strip("-")


def _fold(text: str) -> str:
    """Lower case, with camelCase split and one spelling of µ and ²."""
    text = unicodedata.normalize("NFKC", text[:200]).strip().replace("μ", "u")
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _fold(text)))
