"""The driver's local time, and times of day and time zones as users write them."""

import os
import re
import time
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ecg_common.errors import UserError

DATED_S = (1e9, 1e10)  # stamps outside the years 2001 to 2286 are no Unix times
TIME_OF_DAY = r"(\d\d?)(?:[:.]([0-5]\d))?"
_OFFSET = re.compile(rf"(?:UTC)?([+-]){TIME_OF_DAY}", re.ASCII)
_START = re.compile(rf"{TIME_OF_DAY}(?::([0-5]\d))?", re.ASCII)
_MAX_OFFSET_H = 14


def is_dated(time_s: float) -> bool:
    """Whether a stamp is a Unix time."""
    return DATED_S[0] < time_s < DATED_S[1]


def local_time(time_s: float, time_zone: str, start_time: str) -> datetime | None:
    """What the driver's clock showed at a stamp; None if the two settings don't tell.

    A Unix time needs `time_zone`, and any other stamp `start_time`.
    """
    if is_dated(time_s):
        return datetime.fromtimestamp(time_s, parse_zone(time_zone)) if time_zone else None
    if not start_time or abs(time_s) > DATED_S[0]:
        return None
    some_day = datetime(2000, 1, 1, tzinfo=timezone.utc)
    return some_day + timedelta(hours=parse_time_of_day(start_time), seconds=time_s)


def zone_at(longitude: float) -> str:
    """The zone that the sun gives a place. Its legal time may differ by an hour or two."""
    return f"UTC{round(longitude / 15):+03d}:00"


def to_hours(hours: str, minutes: str | None) -> float:
    """The two groups of `TIME_OF_DAY` as a number."""
    return int(hours) + int(minutes or 0) / 60


def parse_time_of_day(start_time: str) -> float:
    """The setting `start_time` in hours."""
    match = _START.fullmatch(start_time.strip())
    if not match or (hours := to_hours(match[1], match[2]) + int(match[3] or 0) / 3600) > 24:
        raise UserError(f"start_time must be a time of day, as 04:30, not {start_time[:40]!r}")
    return hours


def parse_zone(name: str) -> tzinfo:
    """The setting `time_zone`: a name such as Europe/Berlin, or an offset such as UTC+01:00."""
    if name == "UTC":  # needs no zone database
        return timezone.utc
    if match := _OFFSET.fullmatch(name):
        hours = to_hours(*match.group(2, 3))
        if hours <= _MAX_OFFSET_H:
            return timezone(timedelta(hours=hours if match[1] == "+" else -hours))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(
            f"time_zone must be a name that this computer knows, as Europe/Berlin, or an offset, "
            f"as UTC+01:00, not {name[:60]!r}"
        ) from None


def host_zone() -> str:
    """This computer's zone; its present offset from UTC if it has no name.

    Only a live monitor may ask, since only that runs where the driver is.
    """
    setup = os.environ.get("TZ") or os.path.realpath("/etc/localtime")
    name = setup.removeprefix(":").rpartition("zoneinfo/")[2]
    if name[:1].isalpha() and not _OFFSET.fullmatch(name):  # POSIX's offsets have the other sign
        with suppress(UserError):
            parse_zone(name)
            return name
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}"
