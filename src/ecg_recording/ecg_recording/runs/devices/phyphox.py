"""The phyphox app's export: a file for each sensor, on a clock that stops in a pause."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecg_common.arrays import Floats
from ecg_recording.runs.devices import phone
from ecg_recording.runs.names import ACCEL
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described

_WITHOUT_GRAVITY = ("linearacceleration", "linearaccelerometer")


def read_phyphox(source: Source, options: RunOptions, progress: Progress) -> None:
    sensor = phone.sensor_of(source.path)
    if sensor == "gravity":
        raise NoSignalError("holds gravity alone, which isn't the car's motion")
    if sensor in _WITHOUT_GRAVITY:
        phone.give_way(source.path, ["accelerometer"])
    _read(source, options, progress)
    if sensor in _WITHOUT_GRAVITY and (path := phone.sibling(source.path, ["gravity"])):
        gravity = Source(path)
        _read(gravity, options, lambda share: None)
        phone.add_gravity(source, gravity)


def _read(source: Source, options: RunOptions, progress: Progress) -> None:
    starts = _starts(source)
    if len(starts):
        source.starts_at(starts[0, 1] - starts[0, 0], local_time=False)

    def with_pauses(times_s: Floats) -> Floats:
        paused_s = (starts[:, 1] - starts[:, 0]) - (starts[0, 1] - starts[0, 0])
        latest = (np.searchsorted(starts[:, 0], times_s, "right") - 1).clip(0)
        real_s: Floats = times_s + paused_s[latest]
        return real_s

    def describe(lines: Sequence[str]) -> TableLayout:
        layout = find_layout(lines, options)
        if phone.sensor_of(source.path) == "gravity":
            layout = layout.holding(dict(enumerate(ACCEL, 1)))
        return replace(layout, conversions={0: with_pauses} if len(starts) > 1 else {})

    read_described(source, options, progress, describe)


def _starts(source: Source) -> Floats:
    """The experiment's time and the Unix time, for each press of the start button."""
    folder = source.path.parent
    rows = phone.metadata(folder / "meta" / "time.csv") or phone.metadata(
        folder / "Metadata Time.csv"  # the sheet of a workbook
    )
    starts = []
    for row in rows:
        with suppress(ValueError):
            if row[0] == "START" and len(row) > 2:
                starts.append([float(cell.replace(",", ".")) for cell in row[1:3]])
    return np.array(starts).reshape(-1, 2)
