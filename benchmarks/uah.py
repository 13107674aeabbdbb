"""Your copy of UAH-DriveSet (Romera, Bergasa and Arroyo, 2016), analysed as a user's tables are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import wheelbeat

STYLES = ("normal", "aggressive", "drowsy")
GNSS, GYRO, LANE = "gnss", "gyro", "lane"
LANE_TRACKED = 2  # the state of the set's lane estimator
MIN_STEP_S = 0.03  # the phone's log starts with a burst


@dataclass(frozen=True)
class UahDrive:
    driver: str
    style: str
    road: str  # motorway or secondary
    tables: dict[str, pd.DataFrame]  # by sensor, each at its own rate
    crossings_s: list[float]  # of a line between lanes

    @property
    def end_s(self) -> float:
        return float(max(table["time_s"].iloc[-1] for table in self.tables.values()))

    def analyze(self, sensors: Iterable[str], **settings: Any) -> wheelbeat.Results:
        with TemporaryDirectory() as folder:
            for sensor in sensors:
                self.tables[sensor].to_csv(Path(folder, f"{sensor}.csv"), index=False)
            return wheelbeat.analyze(folder, report=False, **settings)


def read_drives(folder: Path) -> list[UahDrive]:
    """Of every driver in the folder."""
    return [_read(path) for path in sorted(folder.glob("D*/*-D*"))]


def one_after_another(drives: Sequence[UahDrive], starts_s: Sequence[float]) -> UahDrive:
    tables = {}
    for sensor in drives[0].tables:
        parts = (drive.tables[sensor] for drive in drives)
        shifted = (
            part.assign(time_s=part["time_s"] + start_s)
            for part, start_s in zip(parts, starts_s, strict=True)
        )
        tables[sensor] = pd.concat(shifted)
    return replace(drives[0], tables=tables, crossings_s=[])


def _read(path: Path) -> UahDrive:
    _, _, driver, style, road = path.name.split("-")
    lines = (path / "EVENTS_LIST_LANE_CHANGES.txt").read_text().splitlines()
    crossings_s = [float(line.split()[0]) for line in lines if line.strip()]
    tables = {GNSS: _gnss(path), GYRO: _gyro(path), LANE: _lane(path)}
    return UahDrive(driver, style.rstrip("12").lower(), road.lower(), tables, crossings_s)


def _gnss(drive: Path) -> pd.DataFrame:
    columns = np.loadtxt(drive / "RAW_GPS.txt", usecols=(0, 1, 2, 3, 7))
    table = pd.DataFrame(columns, columns=["time_s", "kmh", "latitude", "longitude", "course_deg"])
    table["speed_mps"] = table.pop("kmh") / 3.6
    return table


def _gyro(drive: Path) -> pd.DataFrame:
    """The set holds the phone's yaw, and not its rate."""
    times_s, yaw = np.loadtxt(drive / "RAW_ACCELEROMETERS.txt", usecols=(0, 10)).T
    apart = np.diff(times_s, prepend=-1.0) > MIN_STEP_S
    times_s, yaw = times_s[apart], np.unwrap(yaw[apart])
    return pd.DataFrame({"time_s": times_s[1:], "gyro_z": np.diff(yaw) / np.diff(times_s)})


def _lane(drive: Path) -> pd.DataFrame:
    rows = np.loadtxt(drive / "PROC_LANE_DETECTION.txt", usecols=(0, 1, 4))
    times_s, offset_m, state = rows[np.diff(rows[:, 0], prepend=-1.0) > 0].T
    tracked = state == LANE_TRACKED
    return pd.DataFrame({"time_s": times_s[tracked], "lane_offset_m": offset_m[tracked]})
