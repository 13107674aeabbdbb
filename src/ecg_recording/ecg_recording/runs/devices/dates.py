"""The start times that devices write in headers and file names."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timezone

from ecg_recording.runs.source import Source
from ecg_recording.runs.table.cells import zone_s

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


def note_start(source: Source, text: str, at_s: float = 0.0) -> None:
    """Take a date and time in the text as that of `at_s` on the file's own clock."""
    if found := _YEAR_FIRST.search(text):
        start_s = unix_s(filter(None, found.groups()[:11])) + float(found["fraction"] or 0)
        is_local = not found["zone"] and not found["early"]
        source.starts_at(start_s - zone_s(found["zone"]) - at_s, is_local)
