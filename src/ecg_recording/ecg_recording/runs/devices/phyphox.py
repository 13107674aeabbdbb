"""The phyphox app's export: a file for each sensor, on a clock that stops in a pause."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_common.arrays import Floats
from ecg_recording.runs.columns import UTC, InputFile, NoSignalError, Start, Table
from ecg_recording.runs.devices import phone
from ecg_recording.runs.signals import ACCEL
from ecg_recording.runs.table.reader import layout_of, text_table

_WITHOUT_GRAVITY = ("linearacceleration", "linearaccelerometer")


def read_phyphox(file: InputFile) -> Table:
    """Read one sensor's file, unless one beside it has that sensor in a better form."""
    sensor = phone.sensor_of(file.path)
    if sensor == "gravity":
        raise NoSignalError("holds gravity alone, which isn't the car's motion")
    if sensor in _WITHOUT_GRAVITY:
        phone.give_way(file.path, ["accelerometer"])
        if path := phone.sibling(file.path, ["gravity"]):
            return phone.with_gravity(file, _read(file), _read(replace(file, path=path)))
    return _read(file)


def _read(file: InputFile) -> Table:
    starts = _starts(file.path.parent)

    def with_pauses(times_s: Floats) -> Floats:
        paused_s = (starts[:, 1] - starts[:, 0]) - (starts[0, 1] - starts[0, 0])
        latest = (np.searchsorted(starts[:, 0], times_s, "right") - 1).clip(0)
        real_s: Floats = times_s + paused_s[latest]
        return real_s

    layout = layout_of(file)
    if phone.sensor_of(file.path) == "gravity":
        layout = layout.holding(dict(enumerate(ACCEL, 1)))
    if len(starts) > 1:
        layout = replace(layout, conversions={0: with_pauses})
    return text_table(
        file, layout, Start(starts[0, 1] - starts[0, 0], UTC) if len(starts) else None
    )


def _starts(folder: Path) -> Floats:
    """The experiment's time and the Unix time, for each press of the start button."""
    rows = phone.metadata(folder / "meta" / "time.csv") or phone.metadata(
        folder / "Metadata Time.csv"  # the sheet of a workbook
    )
    starts = []
    for row in rows:
        with suppress(ValueError):
            if row[0] == "START" and len(row) > 2:
                starts.append([float(cell.replace(",", ".")) for cell in row[1:3]])
    return np.array(starts).reshape(-1, 2)
