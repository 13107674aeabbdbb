"""The tables that Movesense's apps write: Showcase, ECG Recorder and others."""

import re
from dataclasses import replace

from ecg_recording.runs.columns import (
    LOCAL,
    WORN,
    InputFile,
    Label,
    NoSignalError,
    Start,
    Table,
)
from ecg_recording.runs.devices.dates import start_in, unix_s
from ecg_recording.runs.signals import INTERVAL, TIME
from ecg_recording.runs.source import UNIX_TIMES_S
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import layout_of, text_table

# The start and the rate, run together in a title of fixed width: 14.03.2509.30.00200
_TITLE_START = re.compile(r" (\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)")
_MOTION = re.compile(r"(?i)\s*(?:acc|gyro|magn|imu)|.*_(?:acc|gyro|magn|imu)[a-z\d]*(?:_stream)?$")
_SIGNALS = {"sample": "ecg", "samples": "ecg", "count": "ecg", "rrdata": INTERVAL, "rr": INTERVAL}


def read_movesense(file: InputFile) -> Table:
    """Read an ECG or intervals, with the start that the title or the file's name gives."""
    first_line, stem = first_lines(file.path)[0], file.path.stem
    if (_MOTION.match(first_line) or _MOTION.match(stem)) and not file.options.columns:
        raise NoSignalError(WORN)
    layout = layout_of(file)
    since_boot = _counts_from_boot(layout)
    if since_boot:
        start = start_in(stem, is_first_row=True)
    elif found := _TITLE_START.search(first_line):
        day, month, year, *time = found.groups()
        start = Start(unix_s((year, month, day, *time)), LOCAL)
    else:
        start = start_in("\n".join([*layout.title, stem]))
    labels = [_label(label, since_boot) for label in layout.labels]
    return text_table(file, replace(layout, labels=labels), start)


def _counts_from_boot(layout: TableLayout) -> bool:
    """Showcase's stamps count from the sensor's start. Other apps write Unix times there."""
    for label, first in zip(layout.labels, layout.sample[0], strict=True):
        if label.text.lower() == "timestamp" and re.fullmatch(r"\d+(?:\.\d+)?", first):
            return float(first) < UNIX_TIMES_S[0]
    return False


def _label(label: Label, since_boot: bool) -> Label:
    name = re.sub(r"\W.*", "", label.text.lower())
    if name == "timestamp" and since_boot:
        return replace(label, unit="ms", holds=TIME)
    if name == "elapsed":
        return replace(label, unit="s", holds=TIME)
    signal = _SIGNALS.get(name)
    return replace(label, unit="ms" if signal == INTERVAL else label.unit, holds=signal)
