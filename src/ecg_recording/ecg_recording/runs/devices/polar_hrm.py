"""Polar's HRM files, where they hold each beat's interval."""

import re

from ecg_recording.runs.devices.dates import note_start
from ecg_recording.runs.devices.interval_list import MAX_BYTES, add_listed
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table.text import whole_text

_BEAT_TO_BEAT = "238"  # in place of the seconds from row to row


def read_polar_hrm(source: Source, options: RunOptions, progress: Progress) -> None:
    header, _, rows = whole_text(source.path, MAX_BYTES).partition("[HRData]")
    fields = dict(re.findall(r"(?m)^(\w+)=(\S*)", header))
    if fields.get("Interval") != _BEAT_TO_BEAT:
        raise NoSignalError("holds heart rates, and not each beat: record in the watch's R-R mode")
    note_start(source, f"{fields.get('Date')} {fields.get('StartTime')}")
    add_listed(source, re.findall(r"(?m)^[ \t]*(\S+)", rows.partition("[")[0]), "ms")
