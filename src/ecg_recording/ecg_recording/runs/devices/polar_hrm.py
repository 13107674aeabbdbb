"""Polar's HRM files, where they hold each beat's interval."""

import re

from ecg_common.text import read_text
from ecg_recording.runs.columns import (
    InputFile,
    NoSignalError,
    Table,
)
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.devices.interval_list import MAX_BYTES, interval_table

_BEAT_TO_BEAT = "238"  # in place of the seconds from row to row


def read_polar_hrm(file: InputFile) -> Table:
    """Read the intervals of a recording that was made in R-R mode."""
    header, _, rows = read_text(file.path, MAX_BYTES).partition("[HRData]")
    fields = dict(re.findall(r"(?m)^(\w+)=(\S*)", header))
    if fields.get("Interval") != _BEAT_TO_BEAT:
        raise NoSignalError("holds heart rates, and not each beat: record in the watch's R-R mode")
    cells = re.findall(r"(?m)^[ \t]*([^\s\0\x1a]+)", rows.partition("[")[0])
    start = start_in(f"{fields.get('Date')} {fields.get('StartTime')}")
    return interval_table(file, cells, "ms", start)
