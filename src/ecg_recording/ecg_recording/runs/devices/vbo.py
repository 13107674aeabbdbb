"""Racelogic's VBO, which RaceChrono, RaceBox and other lap timers write too."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.columns import UTC, InputFile, Label, Table
from ecg_recording.runs.devices.dates import unix_s
from ecg_recording.runs.names import meaning, plain_unit
from ecg_recording.runs.signals import ACCEL, GYRO, SIGNALS, TIME
from ecg_recording.runs.source import is_date
from ecg_recording.runs.table.layout import TableLayout, known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table
from ecg_recording.runs.table.splitting import SPACES
from ecg_recording.runs.times import digits_s
from ecg_recording.runs.units import DAY_S, DIGITS

# By column name: the signal, and its unit unless the header gives another.
_COLUMNS = {
    "time": (TIME, DIGITS),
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


def read_vbo(file: InputFile) -> Table:
    """Read position, speed, heading and the IMU."""
    lines = first_lines(file.path)
    layout = _layout(lines)
    return replace(text_table(file, layout), day_s=_day_s(layout, "\n".join(lines[:5])))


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
    described = sections.get("[header]", [])
    names = _names(" ".join(sections.get("[column names]", ())).split(), described)
    if len(described) != len(names):
        described = [next((d for d in described if d.startswith(n)), n) for n in names]
    labels = list(map(_label, names, described))
    layout = known_layout(lines, first_row, SPACES, labels)
    return replace(layout, conversions=_to_degrees(layout))


def _names(words: list[str], described: Sequence[str]) -> list[str]:
    """Spaces part the columns' names, and some have one inside.

    The header has a line for each column, whose words the name may abbreviate.
    """
    names, spare = words[:1], len(words) - len(described)
    for word in words[1:]:
        longer = f"{names[-1]} {word}"
        in_full = r"\S* ".join(map(re.escape, longer.split()))
        if spare > 0 and any(re.match(in_full, line, re.IGNORECASE) for line in described):
            names[-1], spare = longer, spare - 1
        else:
            names.append(word)
    return names


def _label(name: str, described: str) -> Label:
    signal, unit = _COLUMNS.get(name.lower(), ("", ""))
    if not signal and (axis := meaning(name).signal) in _IMU_UNITS:
        signal, unit = axis, _IMU_UNITS[axis]
    stated = plain_unit(described.rpartition(" ")[2])
    if signal != TIME and unit and stated in SIGNALS[signal].units:
        unit = stated
    return Label(name, unit, signal, zone=UTC)


def _to_degrees(layout: TableLayout) -> dict[int, Callable[[Floats], Floats]]:
    """Positions are in minutes, and west is positive."""
    conversions: dict[int, Callable[[Floats], Floats]] = {}
    for index, label in enumerate(layout.labels):
        if label.holds == "latitude":
            conversions[index] = lambda minutes: minutes / 60
        elif label.holds == "longitude":
            conversions[index] = lambda minutes: minutes / -60
    return conversions


def _day_s(layout: TableLayout, title: str) -> float | None:
    """The rows' times are UTC. The title's may be local, so it only picks the nearest day."""
    times = [layout.column(n) for n, label in enumerate(layout.labels) if label.holds == TIME]
    if not (found := _CREATED.search(title)) or not times:
        return None
    first, month, last, hour, minute = found.groups()
    year, day = (first, last) if len(first) == 4 else (last, first)
    clock = float("".join(re.findall(r"^\d{1,6}", "".join(times[0][:1]))) or "nan")
    days = (unix_s((year, month, day, hour, minute)) - digits_s(np.array([clock]))[0]) / DAY_S
    return DAY_S * round(days) if is_date(days * DAY_S) else None
