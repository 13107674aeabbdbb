"""Racelogic's VBO, which RaceChrono, RaceBox and other lap timers write too."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.clocks import DAY_S
from ecg_recording.runs.devices.dates import unix_s
from ecg_recording.runs.names import ACCEL, FACTORS, GYRO, TIME, Label, plain_unit
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, Progress, Source
from ecg_recording.runs.table.layout import TableLayout, known_layout
from ecg_recording.runs.table.reader import read_described
from ecg_recording.runs.table.splitting import SPACES

# By column name: the signal, and its unit unless the header gives another.
_COLUMNS = {
    "time": (TIME, "hhmmss"),
    "lat": ("latitude", ""),
    "latitude": ("latitude", ""),
    "long": ("longitude", ""),
    "longitude": ("longitude", ""),
    "velocity": ("speed_mps", "km/h"),
    "heading": ("course_deg", "deg"),
}
_IMU_UNITS = dict.fromkeys(ACCEL, "g") | dict.fromkeys(GYRO, "deg/s")
_CREATED = re.compile(
    r"(?i)created on (\d{4}|\d\d?)[-/.]?(\d\d?)[-/.]?(\d{4}|\d\d?)\D+(\d\d?):?(\d\d)"
)


def read_vbo(source: Source, options: RunOptions, progress: Progress) -> None:
    title: list[str] = []

    def describe(lines: Sequence[str]) -> TableLayout:
        title.extend(lines[:5])
        return _layout(lines)

    read_described(source, options, progress, describe)
    if source.streams and source.clock is ClockKind.TIME_OF_DAY:
        _add_date(source, "\n".join(title))


def _layout(lines: Sequence[str]) -> TableLayout:
    sections: dict[str, list[str]] = {}
    section: list[str] = []
    for first_row, line in enumerate(lines, 1):  # noqa: B007
        if line.strip().lower() == "[data]":
            break
        if line.startswith("["):
            section = sections.setdefault(line.strip().lower(), [])
        elif line.strip():
            section.append(line.strip())
    else:
        raise UserError("is a VBO file with no [data] section")
    names = " ".join(sections.get("[column names]", ())).split()
    described = sections.get("[header]", [])
    if len(described) != len(names):
        described = [next((d for d in described if d.startswith(n)), n) for n in names]
    labels = list(map(_label, names, described))
    layout = known_layout(lines, first_row, SPACES, labels)
    return replace(layout, conversions=_to_degrees(layout))


def _label(name: str, described: str) -> Label:
    signal, unit = _COLUMNS.get(name.lower(), ("", ""))
    if not signal and (meaning := Label(name).meaning()) and meaning[0] in _IMU_UNITS:
        signal, unit = meaning[0], _IMU_UNITS[meaning[0]]
    stated = plain_unit(described.rpartition(" ")[2])
    if signal != TIME and unit and stated in FACTORS[signal]:
        unit = stated
    return Label(name, unit, signal)


def _to_degrees(layout: TableLayout) -> dict[int, Callable[[Floats], Floats]]:
    """Positions are in minutes, and west is positive."""
    conversions: dict[int, Callable[[Floats], Floats]] = {}
    for index, label in enumerate(layout.labels):
        if label.holds == "latitude":
            conversions[index] = lambda minutes: minutes / 60
        elif label.holds == "longitude":
            conversions[index] = lambda minutes: minutes / -60
    return conversions


def _add_date(source: Source, title: str) -> None:
    """The rows' times are UTC. The title's may be local, so it only picks the nearest day."""
    if found := _CREATED.search(title):
        first, month, last, hour, minute = found.groups()
        year, day = (first, last) if len(first) == 4 else (last, first)
        created_s = unix_s((year, month, day, hour, minute))
        if UNIX_TIMES_S[0] < created_s < UNIX_TIMES_S[1]:
            source.move(DAY_S * float(np.rint((created_s - source.start_s) / DAY_S)))
            source.clock = ClockKind.UTC
