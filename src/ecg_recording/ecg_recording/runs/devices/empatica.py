"""Empatica's E4 wristband. Each file starts with the session's time, in UTC."""

import re

from ecg_recording.runs.columns import UTC, InputFile, Label, NoSignalError, Start, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.signals import INTERVAL, TIME
from ecg_recording.runs.table.layout import known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table


def read_empatica(file: InputFile) -> Table:
    """Read IBI.csv, the only one of its files that holds a signal of ours."""
    lines = first_lines(file.path)
    if not (found := re.match(r'\W*([\d :-]+)(?:[.,]\d+)?[\s"]*?([,;\t])\W*IBI', lines[0])):
        raise NoSignalError("is an Empatica wristband's, of which only IBI.csv is used")
    time, separator = found.groups()
    start = Start(float(time), UTC) if time.isdecimal() else start_in(f"{time}Z")
    labels = [Label("time", "s", TIME), Label("IBI", "s", INTERVAL)]
    return text_table(file, known_layout(lines, 1, separator, labels), start)
