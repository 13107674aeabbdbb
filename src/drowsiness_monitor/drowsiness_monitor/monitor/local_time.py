"""Time zones, and the hours of a night's sleep, as users write them."""

import os
import re
import time
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ecg_common.errors import UserError

ORDINARY_NIGHT = "23:00-07:00"
_CLOCK = r"(\d\d?)(?::([0-5]\d))?"
_NIGHT = re.compile(rf"{_CLOCK}\s*[-\u2013]\s*{_CLOCK}", re.ASCII)
_OFFSET = re.compile(rf"(?:UTC)?([+-]){_CLOCK}", re.ASCII)
_MAX_OFFSET_H = 14


class Night(NamedTuple):
    """Hours of the local day."""

    fell_asleep_h: float
    woke_h: float

    @property
    def length_h(self) -> float:
        return (self.woke_h - self.fell_asleep_h) % 24


def parse_night(slept: str) -> Night:
    """Empty text is the ordinary night."""
    if match := _NIGHT.fullmatch(slept.strip() or ORDINARY_NIGHT):
        start_h, end_h = _hours(*match.group(1, 2)), _hours(*match.group(3, 4))
        night = Night(start_h % 24, end_h % 24)
        if max(start_h, end_h) <= 24 and night.length_h:
            return night
    raise UserError(
        f"slept must be two different times of day, as {ORDINARY_NIGHT}, not {slept[:40]!r}"
    )


def parse_time_of_day(start_time: str) -> float:
    """In hours."""
    match = re.fullmatch(_CLOCK, start_time.strip(), re.ASCII)
    if not match or (hours := _hours(*match.groups())) > 24:
        raise UserError(f"start_time must be a time of day, as 04:30, not {start_time[:40]!r}")
    return hours


def parse_zone(name: str) -> tzinfo:
    if name == "UTC":  # needs no zone database
        return timezone.utc
    if match := _OFFSET.fullmatch(name):
        hours = _hours(*match.group(2, 3))
        if hours <= _MAX_OFFSET_H:
            return timezone(timedelta(hours=hours if match[1] == "+" else -hours))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(
            f"time_zone must be a name that this computer knows, as Europe/Berlin, or an offset, "
            f"as UTC+01:00, not {name[:60]!r}"
        ) from None


def local_zone_name() -> str:
    """This computer's zone; its present offset from UTC if it has no name."""
    setup = os.environ.get("TZ") or os.path.realpath("/etc/localtime")
    name = setup.removeprefix(":").rpartition("zoneinfo/")[2]
    if name[:1].isalpha() and not _OFFSET.fullmatch(name):  # POSIX's offsets have the other sign
        with suppress(UserError):
            parse_zone(name)
            return name
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}"


def _hours(hours: str, minutes: str | None) -> float:
    return int(hours) + int(minutes or 0) / 60
