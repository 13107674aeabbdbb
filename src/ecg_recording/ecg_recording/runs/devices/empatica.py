"""Empatica's E4 wristband. Each file starts with the session's time, in UTC."""

import re
from collections.abc import Sequence

from ecg_recording.runs.devices.dates import note_start
from ecg_recording.runs.names import INTERVAL, TIME, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, known_layout
from ecg_recording.runs.table.reader import read_described


def read_empatica(source: Source, options: RunOptions, progress: Progress) -> None:
    read_described(source, options, progress, lambda lines: _layout(lines, source))


def _layout(lines: Sequence[str], source: Source) -> TableLayout:
    if not (found := re.match(r'\W*([\d :-]+)(?:[.,]\d+)?[\s"]*?([,;\t])\W*IBI', lines[0])):
        raise NoSignalError("is an Empatica wristband's, of which only IBI.csv is used")
    start, separator = found.groups()
    if start.isdecimal():
        source.starts_at(float(start), local_time=False)
    else:
        note_start(source, f"{start}Z")
    labels = [Label("time", "s", TIME), Label("IBI", "s", INTERVAL)]
    return known_layout(lines, 1, separator, labels)
