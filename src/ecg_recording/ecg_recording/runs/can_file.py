"""CAN logs, decoded by the DBC file beside them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecg_common.arrays import Floats
from ecg_common.topics import GYRO, IMU, CarSensor
from ecg_driver.can.dbc import Dbc
from ecg_driver.can.log import CanLog, read_can_log
from ecg_driver.can.roles import role_sources
from ecg_driver.can.suggestions import advice
from ecg_recording.runs.columns import LOCAL, UTC, InputFile, Label, NoSignalError, Start, Table
from ecg_recording.runs.imu_files import joined_axes
from ecg_recording.runs.source import is_date
from ecg_recording.runs.units import DATE_TIME


def read_can(file: InputFile) -> list[Table]:
    """Read a table for each sensor that `can_signals` has a role of."""
    dbc = Dbc(_dbc_files(file))
    sources = {each.role: each for each in role_sources(file.options.can_signals, dbc)}
    log = read_can_log(file.path, dbc, list(sources.values()))
    if not log.heard:
        raise NoSignalError(f"holds none of the messages in {dbc.name}, which is another bus's")
    if not sources:
        raise NoSignalError(f"can_signals names no signal: {advice(dbc, log.heard)}")
    for text in filter(None, [*(each.assumption for each in sources.values()), *log.warnings]):
        file.warn(text)
    tables = []
    for sensor, rows in _with_one_imu(log.rows).items():
        time = Label("time", DATE_TIME if is_date(rows[0, 0]) else "s", zone=UTC)
        columns = {
            Label(sources[column.name].formula.text, column.unit, holds=column.name): values
            for column, values in zip(sensor.columns, rows.T[1:], strict=True)
            if not np.isnan(values).all()
        }
        tables.append(Table.of({time: rows[:, 0], **columns}, _start(log)))
    return tables


def _with_one_imu(rows: dict[CarSensor[Any], Floats]) -> dict[CarSensor[Any], Floats]:
    """In files, turn rates are axes of the IMU, so they go on the accelerometer's rows."""
    if IMU not in rows or GYRO not in rows:
        return rows
    turn_rates = np.insert(rows[GYRO], [1, 1, 1], np.nan, axis=1)
    others = {sensor: each for sensor, each in rows.items() if sensor is not GYRO}
    return others | {IMU: joined_axes(rows[IMU], turn_rates)}


def _dbc_files(file: InputFile) -> list[Path]:
    """The one that the setting names; else the one with the log's name; else all beside it."""
    if file.options.dbc:
        return [Path(file.options.dbc).expanduser()]
    beside = sorted(file.path.parent.glob("[!.]*.[dD][bB][cC]"))
    if not beside:
        raise NoSignalError("a CAN log needs its DBC file: put it beside, or give --set dbc=FILE")
    return [path for path in beside if path.stem == file.path.stem] or beside


def _start(log: CanLog) -> Start | None:
    """Vector's tools note the start by the computer's wall clock."""
    began = pd.to_datetime(log.began, errors="coerce")
    return None if pd.isna(began) else Start(began.timestamp(), LOCAL)
