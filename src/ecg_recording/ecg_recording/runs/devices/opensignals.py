"""OpenSignals text, from PLUX's BITalino, biosignalsplux and RespiBAN."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.columns import InputFile, Label, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.signals import TIME
from ecg_recording.runs.table.layout import TableLayout, known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table
from ecg_recording.runs.table.splitting import SPACES

_SENSORS = {"ecg": "ECG", "resp": "RESP|PZT|RIP"}
_UNNAMED = ("RAW", "CUSTOM")


def read_opensignals(file: InputFile) -> Table:
    """Read the channels that the JSON in its header describes."""
    lines = first_lines(file.path)
    try:
        header = next(line for line in lines[:10] if "{" in line)
        devices = json.loads(header[header.index("{") : header.rindex("}") + 1]).values()
        # Several devices stand side by side.
        devices = sorted(devices, key=lambda device: device.get("position", 0))
        labels = [label for device in devices for label in _labels(device)]
        rate_hz = float(devices[0]["sampling rate"])
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise UserError("its OpenSignals header lacks the columns or the sampling rate") from None
    if not 0 < rate_hz < 1e6:
        raise UserError(f"its OpenSignals header gives a rate of {rate_hz:g} Hz")
    start = start_in(f"{devices[0].get('date')} {devices[0].get('time')}")
    first_row = next((n for n, line in enumerate(lines) if re.match(r'"?\d', line)), len(lines))
    first = "".join(lines[first_row : first_row + 1])
    separator = next((mark for mark in "\t;," if mark in first), SPACES)
    layout = replace(known_layout(lines, first_row, separator, labels), rate_hz=rate_hz)
    channels = [n for n, label in enumerate(labels) if label.alias]
    if (
        len(channels) == 1
        and labels[channels[0]].alias.startswith(_UNNAMED)
        and not file.options.columns
    ):
        file.warn(f"took its only channel, {labels[channels[0]].text}, as the ECG")
        layout = layout.holding({channels[0]: "ecg"})
    return text_table(file, _timed_by_counter(layout, rate_hz), start)


def _labels(device: dict[str, Any]) -> list[Label]:
    """The analogue channels come last, and each has its sensor's name as an alias."""
    columns, sensors = list(map(str, device["column"])), list(map(str, device.get("sensor", ())))
    sensors = ([""] * len(columns) + sensors)[-len(columns) :]
    return [
        Label(column, holds=_signal(sensor) or _signal(column), alias=sensor)
        for column, sensor in zip(columns, sensors, strict=True)
    ]


def _signal(sensor: str) -> str:
    return next((s for s, start in _SENSORS.items() if re.match(start, sensor.upper())), "")


def _timed_by_counter(layout: TableLayout, rate_hz: float) -> TableLayout:
    """The first column counts samples, so it shows those that Bluetooth lost."""
    counts = [int(cell) for cell in layout.column(0) if re.fullmatch(r"\d{1,12}", cell)]
    if len(counts) < 20 or (np.diff(counts) == 1).mean() < 0.8:
        return layout
    labels = [replace(layout.labels[0], unit="s", holds=TIME), *layout.labels[1:]]
    return replace(layout, labels=labels, conversions={0: _SampleCounter(rate_hz).seconds})


class _SampleCounter:
    """It starts again at a power of two: 16 on a BITalino."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._highest = 0.0
        self._last = np.nan
        self._total = -1.0

    def seconds(self, values: Floats) -> Floats:
        known = np.isfinite(values)
        if not known.any():
            return values
        counts = values[known]
        self._highest = max(self._highest, counts.max())
        steps = np.diff(counts, prepend=self._last) % 2 ** np.ceil(np.log2(self._highest + 1))
        # A garbled count mustn't open a gap of hours.
        totals = self._total + np.cumsum(np.where((steps >= 1) & (steps < 2**16), steps, 1))
        self._last, self._total = counts[-1], totals[-1]
        times_s = np.full(len(values), np.nan)
        times_s[known] = totals / self._rate_hz
        return times_s
