"""Polar Sensor Logger's file for each of a strap's streams, and Polar's older HRM files."""

import re
from dataclasses import replace

from ecg_common.text import read_text
from ecg_recording.runs.columns import WORN, InputFile, NoSignalError, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.devices.interval_list import MAX_BYTES, interval_table
from ecg_recording.runs.names import meaning
from ecg_recording.runs.signals import INTERVAL, TIME
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.reader import layout_of, text_table

_BEAT_TO_BEAT = "238"  # in place of the seconds from row to row


def read_polar(file: InputFile) -> Table:
    """Read a stream of ECG or of intervals."""
    return text_table(file, _layout(file))


def _layout(file: InputFile) -> TableLayout:
    layout = layout_of(file)
    names = [label.text.lower() for label in layout.labels]
    signals = {meaning(label).signal for label in layout.labels}
    if not signals & {"ecg", INTERVAL} and not file.options.columns:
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


def read_polar_hrm(file: InputFile) -> Table:
    """Read the intervals of a recording that was made in R-R mode."""
    header, _, rows = read_text(file.path, MAX_BYTES).partition("[HRData]")
    fields = dict(re.findall(r"(?m)^(\w+)=(\S*)", header))
    if fields.get("Interval") != _BEAT_TO_BEAT:
        raise NoSignalError("holds heart rates, and not each beat: record in the watch's R-R mode")
    cells = re.findall(r"(?m)^[ \t]*([^\s\0\x1a]+)", rows.partition("[")[0])
    start = start_in(f"{fields.get('Date')} {fields.get('StartTime')}")
    return interval_table(file, cells, "ms", start)
