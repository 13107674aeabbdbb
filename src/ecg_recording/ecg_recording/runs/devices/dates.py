"""The start times that devices write in headers and file names."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timezone

from ecg_recording.runs.columns import Start
from ecg_recording.runs.table.cells import zone_of

# Year first, with any punctuation or none: 2025-3-14 9:30:0.0, 20250314T093000Z.
_YEAR_FIRST = re.compile(
    r"(?<!\d)(20\d\d)(?:[-_./](\d\d?)[-_./](\d\d?)|(\d\d)(\d\d))[ T_-]"
    r"(?:(\d\d?)[-_:.](\d\d?)[-_:.](\d\d?)|(\d\d)(\d\d)(\d\d))"
    r"(?P<early>Z)?(?P<fraction>\.\d+)?(?: ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)(?![\d.:-]))?"
)


def unix_s(parts: Iterable[str | int]) -> float:
    """From the year down to the day or second, taken as UTC. NaN if there is no such date."""
    try:
        year, month, day, hour, minute, second = [*map(int, parts), 0, 0, 0][:6]
        year += 2000 * (year < 100)
        return datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except (ValueError, OverflowError):
        return math.nan


def start_in(text: str, *, is_first_row: bool = False) -> Start | None:
    """The first date and time in a title or a file's name."""
    if not (found := _YEAR_FIRST.search(text)):
        return None
    zone = zone_of(found["zone"] or found["early"])
    seconds = unix_s(filter(None, found.groups()[:11])) + float(found["fraction"] or 0)
    return Start(seconds - (zone.offset_s or 0.0), zone, is_first_row)
