"""A whole NMEA log, on the receiver's own clock."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import Fixes, Velocities
from ecg_common.text import open_text
from ecg_driver.gnss.nmea import DAY_S, Epoch, NmeaReader

MAX_LOG_BYTES = 2_000_000_000
_CHUNK_CHARACTERS = 1 << 20
# Fixes this close in time of day follow on, whatever their dates: some receivers change date late.
_FOLLOWS_ON_S = 60.0


@dataclass(frozen=True)
class NmeaLog:
    """The positions and velocities in a log, and what was wrong with it."""

    fixes: Fixes | None  # from the first fix on, with NaN where the receiver lost it
    velocities: Velocities | None
    dated: bool  # times are Unix times; otherwise they count from the first day's midnight, UTC
    corrupt: int
    warnings: list[str]


def read_log(path: Path) -> NmeaLog:
    """Read a log of NMEA sentences, which may have other text or bytes between them."""
    if path.stat().st_size > MAX_LOG_BYTES:
        raise UserError(f"{path}: too large for an NMEA log, whose limit is 2 GB")
    reader, track = NmeaReader(), _Track()
    for epoch in _whole_epochs(path, reader):
        track.add(epoch)
    if not reader.sentences:
        raise UserError(f"{path}: holds no sound NMEA sentence with a position, such as RMC or GGA")

    warnings = []
    if reader.corrupt:
        warnings.append(f"{path.name}: skipped {reader.corrupt} corrupt sentences")
    rows = track.rows()
    if not len(rows):
        warnings.append(f"{path.name}: the receiver never had a fix")
        return NmeaLog(None, None, False, reader.corrupt, warnings)
    if np.any(np.diff(rows[:, 0]) < 0):
        warnings.append(f"{path.name}: its time goes back, so the fixes were sorted")
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    moving = rows[~np.isnan(rows[:, 3])]
    return NmeaLog(
        Fixes(float(rows[0, 0]), rows[:, 0], rows[:, 1], rows[:, 2]),
        Velocities(float(moving[0, 0]), *moving[:, [0, 3, 4]].T) if len(moving) else None,
        track.dated,
        reader.corrupt,
        warnings,
    )


def _whole_epochs(path: Path, reader: NmeaReader) -> Iterator[Epoch]:
    waiting: list[Epoch] = []
    with open_text(path) as file:
        for count, chunk in enumerate(iter(lambda: file.read(_CHUNK_CHARACTERS), ""), 1):
            waiting += reader.feed(chunk.encode("ascii", "replace"))
            yield from waiting[:-1]
            del waiting[:-1]
            if not reader.sentences and count > 8:
                return  # some other kind of file
    yield from waiting + reader.feed(b"\n")


class _Track:
    """Gives epochs their full time, across midnight and before the first date."""

    def __init__(self) -> None:
        self.dated = False
        self._values = array("d")
        self._last_s = math.nan
        self._undated = 0  # rows before the first date
        self._undated_shift_s = 0.0

    def add(self, epoch: Epoch) -> None:
        if math.isnan(epoch.time_of_day_s):
            return
        time_s = epoch.time_of_day_s
        if not math.isnan(self._last_s):
            time_s += DAY_S * round((self._last_s - time_s) / DAY_S)
        follows_on = 0 <= time_s - self._last_s <= _FOLLOWS_ON_S
        if not (epoch.has_fix or follows_on):
            return  # without a fix, a receiver's clock may say anything
        if epoch.day is not None and not (self.dated and follows_on):
            dated_s = epoch.day * DAY_S + epoch.time_of_day_s
            if not self.dated:
                self.dated, self._undated_shift_s = True, round(dated_s - time_s)
            time_s = dated_s
        self._undated += not self.dated
        self._last_s = time_s
        self._values.extend(
            (time_s, epoch.latitude, epoch.longitude, epoch.speed_mps, epoch.course_deg)
        )

    def rows(self) -> Floats:
        """Time, latitude, longitude, speed and course."""
        rows = np.array(self._values, float).reshape(-1, 5)
        rows[: self._undated, 0] += self._undated_shift_s
        return rows
