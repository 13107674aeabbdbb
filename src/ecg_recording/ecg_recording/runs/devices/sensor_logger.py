"""The Sensor Logger app's export: Unix times in ns, and axes that only the file's name explains."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecg_recording.runs.channels import WORN
from ecg_recording.runs.devices import phone
from ecg_recording.runs.names import TIME, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described

# Each sensor's files, best first. "accelerometer" is without gravity.
_RANKINGS = (
    ("totalacceleration", "accelerometer", "accelerometeruncalibrated"),
    ("gyroscope", "gyroscopeuncalibrated"),
    ("location", "locationgps", "locationnetwork"),
)
_UNITS = {"time": "ns", "speed": "m/s", "bearing": "deg"}
_WORN = re.compile("wrist|watch|headphone")


def read_sensor_logger(source: Source, options: RunOptions, progress: Progress) -> None:
    sensor = phone.sensor_of(source.path)
    if _WORN.match(sensor) and not options.columns:
        raise NoSignalError(WORN)
    for ranking in _RANKINGS:
        if sensor in ranking:
            phone.give_way(source.path, ranking[: ranking.index(sensor)])
    _read(source, options, progress, is_accel=sensor in _RANKINGS[0])
    if sensor == "accelerometer" and (path := phone.sibling(source.path, ["gravity"])):
        gravity = Source(path)
        _read(gravity, options, lambda share: None, is_accel=True)
        phone.add_gravity(source, gravity)


def _read(source: Source, options: RunOptions, progress: Progress, is_accel: bool) -> None:
    def describe(lines: Sequence[str]) -> TableLayout:
        layout = find_layout(lines, options)
        layout = replace(layout, labels=list(map(_label, layout.labels)))
        axes = {
            n: each.text for n, each in enumerate(layout.labels) if each.text in ("x", "y", "z")
        }
        if not is_accel:
            return layout
        layout = layout.holding({index: f"accel_{axis}" for index, axis in axes.items()})
        if _has_apple_signs(source):
            return replace(layout, conversions=dict.fromkeys(axes, np.negative))
        return layout

    read_described(source, options, progress, describe)


def _label(label: Label) -> Label:
    holds = TIME if label.text == "time" else None
    return replace(label, unit=_UNITS.get(label.text, ""), holds=holds)


def _has_apple_signs(source: Source) -> bool:
    """An iPhone gives each acceleration the other sign, unless the app is set to standardise."""
    rows = phone.metadata(source.path.with_name("Metadata.csv"))
    fields = dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}
    return fields.get("platform") == "ios" and fields.get("standardisation") != "true"
