"""The tables that Movesense's apps write: Showcase, ECG Recorder and others."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ecg_recording.runs.channels import WORN
from ecg_recording.runs.devices.dates import note_start, unix_s
from ecg_recording.runs.names import INTERVAL, TIME, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described

# The start and the rate, run together in a title of fixed width: 14.03.2509.30.00200
_TITLE_START = re.compile(r" (\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)")
_MOTION = re.compile(r"(?i)\s*(?:acc|gyro|magn|imu)|.*_(?:acc|gyro|magn|imu)[a-z\d]*(?:_stream)?$")
_SIGNALS = {"sample": "ecg", "samples": "ecg", "count": "ecg", "rrdata": INTERVAL, "rr": INTERVAL}


def read_movesense(source: Source, options: RunOptions, progress: Progress) -> None:
    read_described(source, options, progress, lambda lines: _layout(lines, source, options))


def _layout(lines: Sequence[str], source: Source, options: RunOptions) -> TableLayout:
    if (_MOTION.match(lines[0]) or _MOTION.match(source.path.stem)) and not options.columns:
        raise NoSignalError(WORN)
    layout = find_layout(lines, options)
    boot_ms = _first_boot_stamp_ms(layout)
    if boot_ms is not None:
        note_start(source, source.path.stem, boot_ms / 1000)
    elif found := _TITLE_START.search(lines[0]):
        day, month, year, *time = found.groups()
        source.starts_at(unix_s((year, month, day, *time)), local_time=True)
    else:
        note_start(source, "\n".join([*layout.title, source.path.stem]))
    return replace(layout, labels=[_label(label, boot_ms is not None) for label in layout.labels])


def _first_boot_stamp_ms(layout: TableLayout) -> float | None:
    """Showcase's stamps count from the sensor's start. Other apps write Unix times there."""
    for index, label in enumerate(layout.labels):
        first = layout.sample[0][index]
        if label.text.lower() == "timestamp" and re.fullmatch(r"\d+(?:\.\d+)?", first):
            return float(first) if float(first) < UNIX_TIMES_S[0] else None
    return None


def _label(label: Label, since_boot: bool) -> Label:
    name = re.sub(r"\W.*", "", label.text.lower())
    if name == "timestamp" and since_boot:
        return replace(label, unit="ms", holds=TIME)
    if name == "elapsed":
        return replace(label, unit="s", holds=TIME)
    signal = _SIGNALS.get(name)
    return replace(label, unit="ms" if signal == INTERVAL else label.unit, holds=signal)
