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
_IMPEDANCE = "(?:impedance|bioimpedance|bioz|imp|ebi|z)"
# Patterns over a name's words, best first. Lead II and lead I are the nearest to a wheel's.
_PATTERNS: dict[str, tuple[str, ...]] = {
    TIME: (
        "time|t|zeit|temps|tiempo|tempo|czas|tijd|tid",
        "(?:elapsed|sample|device|relative|rel) ?time ?(?:stamp)?|time elapsed|elapsed",
        "seconds?(?: elapsed)?|secs?|s|ms|millis|milliseconds|us|micros|microseconds",
        "time ?stamps?|ts|stamp|zeitstempel|date ?time"
        "|(?:unix|epoch|utc|gps) ?(?:time ?(?:stamp)?)?",
        "(?:phone|host|pc|system|clock|local) ?time ?(?:stamp)?|time (?:utc|of day)|uhrzeit",
        "(?:.* )?time ?stamp(?: .*)?|sensor ?time",
        "date|datum",
    ),
    "ecg_seat": (f"{_ECG} ?seat|seat ?{_ECG}|seat",),
    "ecg_reference": (f"{_ECG} ?(?:reference|ref|chest)|(?:reference|ref|chest) ?{_ECG}",),
    "ecg": (
        f"{_ECG}|{_ECG} ?(?:wheel|raw)|(?:wheel|raw) ?{_ECG}|electrocardiogram",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mlii|ml2|ii)|lead ?2",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mli|i)|lead ?1",
        f"{_ECG} ?(?:ch|channel|lead)? ?[0-9]",
        f"(?:{_ECG} ?)?(?:lead ?)?(?:mliii|iii|av[rlf]|v[1-6]?|mcl[1-6]|c[cms][1-6])",
        f"(?!.*(?:rate|hr|bpm|quality|status|flags?|peaks?|off|time|rr)\\b)(?:.* )?{_ECG}(?: .*)?",
    ),
    "impedance_i": (f"{_IMPEDANCE} ?(?:i|real|in phase)",),
    "impedance_q": (f"{_IMPEDANCE} ?(?:q|imag|imaginary|quadrature)",),
    "impedance_level": (f"{_IMPEDANCE} ?(?:level|dc|base)|z0",),
    "impedance_variation": (f"{_IMPEDANCE} ?(?:variation|ac|delta)|dz|delta z",),
    "impedance": ("(?:(?:thoracic|raw) )?(?:impedance|bio ?impedance|bio ?z|imp|ebi)(?: raw)?",),
    "resp": (
        "resp|respiration|respiratory|breathing|rsp|atmung",
        "(?:resp|respiration|breathing) (?!.*(?:rate|freq|bpm|quality|event)).*",
        "thorax|thor(?: res)?|abdomen|abdo(?: res)?|airflow",
    ),
    BEAT: ("beats?(?: ?times?)?|r ?(?:peaks?|times?)(?: times?)?|peak times?",),
    INTERVAL: ("(?:(?:r ?r|nn|beat|inter ?beat) ?)?intervals?|r ?r ?i?|ibi|nni?",),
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
    "kss": ("kss(?: rating| score)?|karolinska.*|sleepiness",),
}
SIGNALS = tuple(_PATTERNS)


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


SECONDS = _units(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us usec micros microsecond microseconds", 1e-6),
    ("ns nsec nanos nanosecond nanoseconds", 1e-9),
    ("min minutes", 60.0),
    ("h hours", 3600.0),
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
    **dict.fromkeys(("latitude", "longitude", "course_deg"), _ANGLES),
    **dict.fromkeys(ACCEL, _ACCELERATIONS),
    **dict.fromkeys(GYRO, _TURN_RATES),
    "speed_mps": _SPEEDS,
}
_WAVEFORM_UNITS = {"v", "mv", "uv", "volts", "ohm", "ohms", "ω", "counts", "adc", "au"}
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

    def meaning(self) -> tuple[str, int] | None:
        """The signal that this names, and the rank of the name among that signal's."""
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
        return unit or (_words(name).split() or [""])[0] * (_words(name) in SECONDS)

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


def plain_unit(text: str) -> str:
    return re.sub(r"""^in |[\s()\[\]{}^'"]""", "", _fold(text)).strip("-")


def _fold(text: str) -> str:
    """Lower case, with camelCase split and one spelling of µ and ²."""
    text = unicodedata.normalize("NFKC", text[:200]).strip().replace("μ", "u")
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _fold(text)))
