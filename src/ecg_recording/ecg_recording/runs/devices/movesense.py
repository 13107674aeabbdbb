"""The tables that Movesense's apps write: Showcase, ECG Recorder and others."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ecg_recording.runs.devices.dates import note_start, unix_s
from ecg_recording.runs.names import INTERVAL, TIME, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described

WORN = "is from a sensor worn on the body, so it isn't the car's motion"
# The start and the rate, run together in a title of fixed width: 14.03.2509.30.00200
_TITLE_START = re.compile(r" (\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)")
_MOTION = re.compile(r"(?i)\s*(?:acc|gyro|magn|imu)|.*_(?:acc|gyro|magn|imu\d?)_stream$")
_SIGNALS = {"sample": "ecg", "samples": "ecg", "count": "ecg", "rrdata": INTERVAL, "rr": INTERVAL}


def read_movesense(source: Source, options: RunOptions, progress: Progress) -> None:
    read_described(source, options, progress, lambda lines: _layout(lines, source, options))


def _layout(lines: Sequence[str], source: Source, options: RunOptions) -> TableLayout:
    if (_MOTION.match(lines[0]) or _MOTION.match(source.path.stem)) and not options.columns:
        raise NoSignalError(WORN)
    layout = find_layout(lines, options)
    first = layout.sample[0][0]
    first_s = float(first) / 1000 if re.fullmatch(r"\d{1,10}(?:\.\d+)?", first) else None
    since_boot = layout.labels[0].text.lower() == "timestamp" and first_s is not None
    if "." in first and UNIX_TIMES_S[0] < 1000 * (first_s or 0) < UNIX_TIMES_S[1]:
        since_boot = False
    elif since_boot:
        note_start(source, source.path.stem, first_s or 0.0)
    elif found := _TITLE_START.search(lines[0]):
        day, month, year, *time = found.groups()
        source.starts_at(unix_s((year, month, day, *time)), local_time=True)
    else:
        note_start(source, "\n".join([*layout.title, source.path.stem]))
    return replace(layout, labels=[_label(label, since_boot) for label in layout.labels])


def _label(label: Label, since_boot: bool) -> Label:
    name = re.sub(r"\W.*", "", label.text.lower())
    if name == "timestamp" and since_boot:
        return replace(label, unit="ms", holds=TIME)
    if name == "elapsed":
        return replace(label, unit="s", holds=TIME)
    signal = _SIGNALS.get(name)
    return replace(label, unit="ms" if signal == INTERVAL else label.unit, holds=signal)
