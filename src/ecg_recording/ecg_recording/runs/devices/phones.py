"""The exports of the phone apps phyphox and Sensor Logger.

Both write a file for each sensor, and several for acceleration. phyphox's clock stops in a pause.
Sensor Logger has Unix times in ns, and axes that only the file's name explains.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.text import read_text
from ecg_recording.runs.choice import Choice
from ecg_recording.runs.columns import (
    UTC,
    WORN,
    InputFile,
    Label,
    NoSignalError,
    Start,
    Stretch,
    Table,
    joined,
)
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.signals import ACCEL, TIME
from ecg_recording.runs.table.reader import layout_of, text_table
from ecg_recording.runs.table.splitting import Splitter

_WITHOUT_GRAVITY = ("linearacceleration", "linearaccelerometer")
# Each sensor's files, best first. "accelerometer" is without gravity.
_RANKINGS = (
    ("totalacceleration", "accelerometer", "accelerometeruncalibrated"),
    ("gyroscope", "gyroscopeuncalibrated"),
    ("location", "locationgps", "locationnetwork"),
)
_UNITS = {"time": "ns", "speed": "m/s", "bearing": "deg"}
_WORN = re.compile("wrist|watch|headphone")
MAX_METADATA_BYTES = 1_000_000


def read_phyphox(file: InputFile) -> Table:
    """Read one sensor's file, unless one beside it has that sensor in a better form."""
    sensor = _sensor_of(file.path)
    if sensor == "gravity":
        raise NoSignalError("holds gravity alone, which isn't the car's motion")
    if sensor in _WITHOUT_GRAVITY:
        _give_way(file.path, ["accelerometer"])
        if path := _sibling(file.path, ["gravity"]):
            return _with_gravity(
                file, _phyphox_table(file), _phyphox_table(replace(file, path=path))
            )
    return _phyphox_table(file)


def _phyphox_table(file: InputFile) -> Table:
    starts = _phyphox_starts(file.path.parent)

    def with_pauses(times_s: Floats) -> Floats:
        paused_s = (starts[:, 1] - starts[:, 0]) - (starts[0, 1] - starts[0, 0])
        latest = (np.searchsorted(starts[:, 0], times_s, "right") - 1).clip(0)
        real_s: Floats = times_s + paused_s[latest]
        return real_s

    layout = layout_of(file)
    if _sensor_of(file.path) == "gravity":
        layout = layout.holding(dict(enumerate(ACCEL, 1)))
    if len(starts) > 1:
        layout = replace(layout, conversions={0: with_pauses})
    return text_table(
        file, layout, Start(starts[0, 1] - starts[0, 0], UTC) if len(starts) else None
    )


def _phyphox_starts(folder: Path) -> Floats:
    """The experiment's time and the Unix time, for each press of the start button."""
    rows = _metadata(folder / "meta" / "time.csv") or _metadata(
        folder / "Metadata Time.csv"  # the sheet of a workbook
    )
    starts = []
    for row in rows:
        with suppress(ValueError):
            if row[0] == "START" and len(row) > 2:
                starts.append([float(cell.replace(",", ".")) for cell in row[1:3]])
    return np.array(starts).reshape(-1, 2)


def read_sensor_logger(file: InputFile) -> Table:
    """Read one sensor's file, unless one beside it has that sensor in a better form."""
    sensor = _sensor_of(file.path)
    if _WORN.match(sensor) and not file.options.columns:
        raise NoSignalError(WORN)
    for ranking in _RANKINGS:
        if sensor in ranking:
            _give_way(file.path, ranking[: ranking.index(sensor)])
    table = _sensor_logger_table(file, is_accel=sensor in _RANKINGS[0])
    if sensor == "accelerometer" and (path := _sibling(file.path, ["gravity"])):
        return _with_gravity(
            file, table, _sensor_logger_table(replace(file, path=path), is_accel=True)
        )
    return table


def _sensor_logger_table(file: InputFile, is_accel: bool) -> Table:
    layout = layout_of(file)
    layout = replace(layout, labels=list(map(_sensor_logger_label, layout.labels)))
    if is_accel:
        axes = {
            n: each.text for n, each in enumerate(layout.labels) if each.text in ("x", "y", "z")
        }
        layout = layout.holding({index: f"accel_{axis}" for index, axis in axes.items()})
        if _has_apple_signs(file):
            layout = replace(layout, conversions=dict.fromkeys(axes, np.negative))
    return text_table(file, layout)


def _sensor_logger_label(label: Label) -> Label:
    holds = TIME if label.text == "time" else None
    return replace(label, unit=_UNITS.get(label.text, ""), holds=holds)


def _has_apple_signs(file: InputFile) -> bool:
    """An iPhone gives each acceleration the other sign, unless the app is set to standardise."""
    rows = _metadata(file.path.with_name("Metadata.csv"))
    fields = dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}
    return fields.get("platform") == "ios" and fields.get("standardisation") != "true"


def _sensor_of(path: Path) -> str:
    """The file's name in bare letters."""
    return re.sub(r"[\W\d_]", "", path.stem.lower())


def _sibling(path: Path, sensors: Iterable[str]) -> Path | None:
    """The file beside this one for the first of these sensors, if it holds any rows."""
    files = {
        _sensor_of(each): each
        for each in sorted(path.parent.iterdir())
        if each.suffix == path.suffix and each.is_file() and _has_rows(each)
    }
    return next((files[sensor] for sensor in sensors if sensor in files), None)


def _give_way(path: Path, better: Iterable[str]) -> None:
    """Leave a file out if one beside it has the same sensor in a better form."""
    if other := _sibling(path, better):
        raise NoSignalError(f"{other.name} is used in its place")


def _with_gravity(file: InputFile, table: Table, gravity: Table) -> Table:
    """An accelerometer's table with gravity added back, which shows which way up the phone lay."""
    columns = Choice(gravity.labels, RunOptions()).channels
    stretches = list(gravity.read({signal: each.index for signal, each in columns.items()}))
    if not stretches or not columns.keys() >= {TIME, *ACCEL}:
        return table
    pull = joined(stretches).values
    file.warn("has no gravity in it: added that of the file beside it")

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        for stretch in table.read(wanted):
            for axis in wanted.keys() & set(ACCEL) if TIME in wanted else ():
                stretch.values[axis] += np.interp(stretch.values[TIME], pull[TIME], pull[axis])
            yield stretch

    return replace(table, read=read)


def _metadata(path: Path) -> list[list[str]]:
    """The rows of a small table, or none if it is absent or unreadable."""
    try:
        lines = read_text(path, MAX_METADATA_BYTES).splitlines() if path.is_file() else []
    except UserError:
        return []
    separator = next((mark for mark in "\t;" if mark in "".join(lines[:1])), ",")
    return [Splitter(separator).split(line[:10_000]) for line in lines if line]


def _has_rows(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2000).strip().count(b"\n") > 0
