"""The Sensor Logger app's export: Unix times in ns, and axes that only the file's name explains."""

import re
from dataclasses import replace

import numpy as np

from ecg_recording.runs.columns import (
    WORN,
    InputFile,
    Label,
    NoSignalError,
    Table,
)
from ecg_recording.runs.devices import phone
from ecg_recording.runs.signals import TIME
from ecg_recording.runs.table.reader import layout_of, text_table

# Each sensor's files, best first. "accelerometer" is without gravity.
_RANKINGS = (
    ("totalacceleration", "accelerometer", "accelerometeruncalibrated"),
    ("gyroscope", "gyroscopeuncalibrated"),
    ("location", "locationgps", "locationnetwork"),
)
_UNITS = {"time": "ns", "speed": "m/s", "bearing": "deg"}
_WORN = re.compile("wrist|watch|headphone")


def read_sensor_logger(file: InputFile) -> Table:
    """Read one sensor's file, unless one beside it has that sensor in a better form."""
    sensor = phone.sensor_of(file.path)
    if _WORN.match(sensor) and not file.options.columns:
        raise NoSignalError(WORN)
    for ranking in _RANKINGS:
        if sensor in ranking:
            phone.give_way(file.path, ranking[: ranking.index(sensor)])
    table = _read(file, is_accel=sensor in _RANKINGS[0])
    if sensor == "accelerometer" and (path := phone.sibling(file.path, ["gravity"])):
        return phone.with_gravity(file, table, _read(replace(file, path=path), is_accel=True))
    return table


def _read(file: InputFile, is_accel: bool) -> Table:
    layout = layout_of(file)
    layout = replace(layout, labels=list(map(_label, layout.labels)))
    if is_accel:
        axes = {
            n: each.text for n, each in enumerate(layout.labels) if each.text in ("x", "y", "z")
        }
        layout = layout.holding({index: f"accel_{axis}" for index, axis in axes.items()})
        if _has_apple_signs(file):
            layout = replace(layout, conversions=dict.fromkeys(axes, np.negative))
    return text_table(file, layout)


def _label(label: Label) -> Label:
    holds = TIME if label.text == "time" else None
    return replace(label, unit=_UNITS.get(label.text, ""), holds=holds)


def _has_apple_signs(file: InputFile) -> bool:
    """An iPhone gives each acceleration the other sign, unless the app is set to standardise."""
    rows = phone.metadata(file.path.with_name("Metadata.csv"))
    fields = dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}
    return fields.get("platform") == "ios" and fields.get("standardisation") != "true"
