"""What phones' sensor apps share: a file for each sensor, and several for acceleration."""

import re
from collections.abc import Iterable
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.topics import IMU
from ecg_recording.runs.imu_files import imu_rows, resampled, set_imu_rows
from ecg_recording.runs.source import NoSignalError, Source
from ecg_recording.runs.table.splitting import Splitter
from ecg_recording.runs.table.text import whole_text

MAX_METADATA_BYTES = 1_000_000


def sensor_of(path: Path) -> str:
    """The file's name in bare letters."""
    return re.sub(r"[\W\d_]", "", path.stem.lower())


def sibling(path: Path, sensors: Iterable[str]) -> Path | None:
    """The file beside this one for the first of these sensors, if it holds any rows."""
    files = {
        sensor_of(each): each
        for each in sorted(path.parent.iterdir())
        if each.suffix == path.suffix and each.is_file() and _has_rows(each)
    }
    return next((files[sensor] for sensor in sensors if sensor in files), None)


def give_way(path: Path, better: Iterable[str]) -> None:
    """Leave a file out if one beside it has the same sensor in a better form."""
    if other := sibling(path, better):
        raise NoSignalError(f"{other.name} is used in its place")


def add_gravity(source: Source, gravity: Source) -> None:
    """Only gravity shows which way up the phone lay."""
    if IMU in source.streams and IMU in gravity.streams:
        rows = imu_rows(source)
        rows[:, 1:4] += resampled(imu_rows(gravity), rows[:, 0])[:, :3]
        set_imu_rows(source, rows)
        source.warn(f"has no gravity in it: added that of {gravity.path.name}")


def metadata(path: Path) -> list[list[str]]:
    """The rows of a small table, or none if it is absent or unreadable."""
    try:
        lines = whole_text(path, MAX_METADATA_BYTES).splitlines() if path.is_file() else []
    except UserError:
        return []
    separator = next((mark for mark in "\t;" if mark in "".join(lines[:1])), ",")
    return [Splitter(separator).split(line[:10_000]) for line in lines if line]


def _has_rows(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2000).strip().count(b"\n") > 0
