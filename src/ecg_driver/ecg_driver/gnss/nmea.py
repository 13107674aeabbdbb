"""NMEA 0183 from any talker, gathered into one epoch for each time that the receiver reports."""

import datetime
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pynmea2

DAY_S = 86400
KNOT_MPS = 1852 / 3600
MAX_SENTENCE_BYTES = 200  # the standard allows 82, which precise receivers exceed

# Found anywhere in the bytes: loggers put their own stamps before, and receivers binary between.
_SENTENCE = re.compile(
    rb"\$[A-OQ-Z][A-Z](?:RMC|GGA|GLL|GNS|VTG|ZDA),[^$*\r\n]{0,%d}(?:(\*[^$]{2})|[\r\n])"
    % MAX_SENTENCE_BYTES
)
_ANGLE = re.compile(r"\d{3,5}\.\d+")
_MEASURED_MODES = frozenset("ADFPRE")  # all but no fix, manual entry and simulation
_MEASURED_QUALITIES = (1, 2, 3, 4, 5, 9)  # dead reckoning (6) counts only if RMC calls it valid


@dataclass
class Epoch:
    """What a receiver says of one moment, in one or more sentences. Unknown numbers are NaN."""

    time_of_day_s: float  # UTC; a receiver with no fix may not know it, or be wrong
    day: int | None = None  # since 1970
    latitude: float = math.nan
    longitude: float = math.nan
    speed_mps: float = math.nan
    course_deg: float = math.nan
    satellites: float = math.nan

    @property
    def has_fix(self) -> bool:
        """Whether it holds a measured position."""
        return not math.isnan(self.latitude)


class NmeaReader:
    """Turns bytes into epochs, however they are split. No input makes it raise or grow."""

    def __init__(self) -> None:
        self.epoch: Epoch | None = None  # the latest, to which more sentences may add
        self.sentences = 0
        self.corrupt = 0
        self._rest = b""
        self._has_checksums = False
        self._timeless: set[str] = set()  # the kinds of sentence in an epoch that has no time

    def feed(self, data: bytes) -> list[Epoch]:
        """The epochs that begin in these bytes. The last of them may be filled in later."""
        data = self._rest + data
        epochs: list[Epoch] = []
        end = 0
        for match in _SENTENCE.finditer(data):
            end = match.end()
            self._has_checksums |= bool(match[1])
            before = self.epoch
            try:
                self._take(pynmea2.parse(match[0].decode("ascii"), check=self._has_checksums))
                self.sentences += 1
            except ValueError:
                self.corrupt += 1
            if self.epoch is not None and self.epoch is not before:
                epochs.append(self.epoch)
        self._rest = data[end:][-2 * MAX_SENTENCE_BYTES :]
        return epochs

    def _take(self, sentence: Any) -> None:
        kind = sentence.sentence_type
        if kind == "VTG":  # has no time of its own
            if self.epoch is not None and _field(sentence, 8) != "N":
                _note_velocity(self.epoch, sentence.spd_over_grnd_kts, sentence.true_track)
        elif kind == "ZDA":  # may be timed apart from the fixes, so it begins no epoch
            if self.epoch is not None and self.epoch.time_of_day_s == _time_of_day_s(sentence):
                self.epoch.day = _day(_field(sentence, 1) + _field(sentence, 2) + _year(sentence))
        else:
            epoch = self._epoch_at(_time_of_day_s(sentence), kind)
            if kind == "GGA":
                epoch.satellites = _number(sentence.num_sats)
            if _is_measured(sentence):
                _note_position(epoch, sentence)
                if kind == "RMC":
                    epoch.day = _day(_field(sentence, 8))
                    _note_velocity(epoch, sentence.spd_over_grnd, sentence.true_course)

    def _epoch_at(self, time_of_day_s: float, kind: str) -> Epoch:
        if self.epoch is None:
            follows = False
        elif math.isnan(time_of_day_s):
            follows = math.isnan(self.epoch.time_of_day_s) and kind not in self._timeless
        else:  # sentences of one epoch can round its time differently
            follows = abs(time_of_day_s - self.epoch.time_of_day_s) < 0.0075
        if self.epoch is None or not follows:
            self.epoch = Epoch(time_of_day_s)
            self._timeless.clear()
        self._timeless.add(kind)
        return self.epoch


def _is_measured(sentence: Any) -> bool:
    """pynmea2's own `is_valid` rejects the navigational status V, which most receivers send."""
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual in _MEASURED_QUALITIES
    if sentence.sentence_type == "GNS":
        return not _MEASURED_MODES.isdisjoint(sentence.mode_indicator)
    mode = _field(sentence, 11 if sentence.sentence_type == "RMC" else 6)
    return sentence.status == "A" and (not mode or mode in _MEASURED_MODES)


def _note_position(epoch: Epoch, sentence: Any) -> None:
    if sentence.lat_dir not in ("N", "S") or sentence.lon_dir not in ("E", "W"):
        return
    # Debian's pynmea2 raises AttributeError on an angle of any other shape.
    if _ANGLE.fullmatch(sentence.lat) and _ANGLE.fullmatch(sentence.lon):
        latitude, longitude = sentence.latitude, sentence.longitude
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            epoch.latitude, epoch.longitude = latitude, longitude


def _note_velocity(epoch: Epoch, knots: object, course_deg: object) -> None:
    if epoch.has_fix and math.isnan(epoch.speed_mps):
        epoch.speed_mps = _number(knots) * KNOT_MPS
        epoch.course_deg = _number(course_deg) % 360


def _field(sentence: Any, index: int) -> str:
    """For the fields that older releases of pynmea2 don't name, or that it converts slowly."""
    return str(sentence.data[index]) if index < len(sentence.data) else ""


def _year(sentence: Any) -> str:
    return _field(sentence, 3)[-2:]


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _time_of_day_s(sentence: Any) -> float:
    time = sentence.timestamp
    if not isinstance(time, datetime.time):
        return math.nan
    return time.hour * 3600 + time.minute * 60 + time.second + round(time.microsecond / 1e6, 3)


@lru_cache(maxsize=4)
def _day(ddmmyy: str) -> int | None:
    try:
        date = datetime.datetime.strptime(ddmmyy, "%d%m%y").date()
    except ValueError:
        return None
    return (date - datetime.date(1970, 1, 1)).days
