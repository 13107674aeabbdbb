"""Polar Sensor Logger, which writes a file for each of a strap's streams."""

from collections.abc import Sequence
from dataclasses import replace

from ecg_recording.runs.channels import WORN
from ecg_recording.runs.names import INTERVAL, TIME
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described


def read_polar(source: Source, options: RunOptions, progress: Progress) -> None:
    read_described(source, options, progress, lambda lines: _layout(lines, options))


def _layout(lines: Sequence[str], options: RunOptions) -> TableLayout:
    layout = find_layout(lines, options)
    names = [label.text.lower() for label in layout.labels]
    signals = {(label.meaning() or ("",))[0] for label in layout.labels}
    if not signals & {"ecg", INTERVAL} and not options.columns:
        if any(name.startswith("x [") for name in names):
            raise NoSignalError(WORN)
        raise NoSignalError("holds neither an ECG nor beat intervals")
    sensor = next((n for n, name in enumerate(names) if name == "sensor timestamp [ns]"), None)
    stamps = layout.column(sensor) if sensor is not None else []
    if sensor is None or len(set(stamps)) < 2 or not stamps[0].isdecimal():
        return layout
    # The strap's clock is the even one, but starts anywhere. The phone's gives the date.
    first_ns = float(stamps[0])
    layout = layout.holding({sensor: TIME})
    return replace(layout, conversions={sensor: lambda values: values - first_ns})
