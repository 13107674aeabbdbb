"""NMEA logs, on the receiver's own clock."""

import numpy as np

from ecg_common.errors import UserError
from ecg_driver.gnss.log import read_log
from ecg_recording.runs.columns import UTC, InputFile, Label, NoSignalError, Table
from ecg_recording.runs.units import DATE_TIME, HOURS


def read_nmea(file: InputFile) -> list[Table]:
    """Read the positions, and the velocities if it has any."""
    try:
        log = read_log(file.path)
    except UserError as error:
        raise UserError(str(error).removeprefix(f"{file.path}: ")) from None
    if not (fixes := log.fixes):
        raise NoSignalError("the receiver never had a fix")
    for text in log.warnings:
        file.warn(text.removeprefix(f"{file.path.name}: "))
    time = Label("time", DATE_TIME if log.dated else HOURS, zone=UTC)
    # In a table, an empty row is no reading, and 0, 0 says that the receiver had no fix.
    north, east = np.nan_to_num((fixes.latitude, fixes.longitude))
    tables = [
        {time: fixes.times_s, Label("latitude", "deg"): north, Label("longitude", "deg"): east}
    ]
    if moving := log.velocities:
        speed, course = Label("speed", "m/s"), Label("course", "deg")
        tables.append({time: moving.times_s, speed: moving.speed_mps, course: moving.course_deg})
    return [Table.of(columns) for columns in tables]
