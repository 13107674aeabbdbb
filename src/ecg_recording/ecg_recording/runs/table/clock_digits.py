"""Clock times that are written without their colons: 093000.25, or 20250314093000."""

import re
from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Floats
from ecg_recording.runs.source import Source

_SKIPPED_S = 40  # from 59 to 100, as a minute turns
_DATED = (19_990_000e6, 21_000_000e6)


class ClockDigits:
    """Until a minute turns, such times look like plain seconds, and are read as those."""

    def __init__(self, scale: float, source: Source, name: str) -> None:
        self.is_sure = False
        self.is_dated = False
        self._scale = scale  # 1000 for 093000250
        self._source = source
        self._name = name
        self._is_possible = True
        self._has_turned = False
        self._shift_s: float | None = None

    @classmethod
    def find(
        cls, values: Floats, cells: Sequence[str], named: bool, source: Source, name: str
    ) -> "ClockDigits | None":
        """None if the first values can't be clock times. `named` says that the header does."""
        padded = all(re.fullmatch(r"0\d{5}(?:[.,]\d+)?", cell) for cell in cells)
        padded = padded and bool(cells) and values[0] >= 100
        for scale in (1.0, 1000.0):
            digits, clock = cls(scale, source, name), values / scale
            digits.is_dated = _DATED[0] < clock[0] < _DATED[1]
            times_s = _dated_s(clock) if digits.is_dated else time_of_day_s(clock)
            if np.isnan(times_s).mean() > 0.001:
                continue
            digits.is_sure = digits.is_dated or named or _turns(clock, times_s)
            digits.is_sure |= padded and scale == 1
            if digits.is_sure and not named:
                digits._warn()
            # Seconds that count from a start are too small to be mistaken for a time of day.
            if digits.is_sure or (scale == 1 and clock[0] >= 10_000):
                return digits
        return None

    def seconds(self, values: Floats) -> Floats:
        clock = values / self._scale
        times_s = _dated_s(clock) if self.is_dated else time_of_day_s(clock)
        known = np.isfinite(values)
        if self.is_sure or not known.any():
            return times_s
        if not self._has_turned and np.isnan(times_s[known]).any():
            self._is_possible = False
        if not self._is_possible:
            return values
        if self._shift_s is None:
            self._shift_s = float(np.rint(values - times_s)[known][0])
        if (np.abs(values - times_s - self._shift_s) > 1).any():
            self._has_turned = True
            self._warn()
        return times_s + self._shift_s

    def _warn(self) -> None:
        form = "YYYYMMDDHHMMSS" if self.is_dated else "HHMMSS"
        self._source.warn(f"{self._name} has no unit: took it as {form}")


def time_of_day_s(clock: Floats) -> Floats:
    """NaN for a number that is no time."""
    hours, rest = np.divmod(clock, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    valid = (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds <= 60)
    return np.where(valid, hours * 3600 + minutes * 60 + seconds, np.nan)


def _dated_s(clock: Floats) -> Floats:
    valid = (clock > _DATED[0]) & (clock < _DATED[1])
    days, time = np.divmod(np.where(valid, clock, _DATED[0]), 1e6)
    year, month, day = days // 10_000, days // 100 % 100, days % 100
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    midnight_s = (months.astype("datetime64[D]").astype(np.int64) + day - 1) * 86_400
    valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return np.where(valid, midnight_s + time_of_day_s(time), np.nan)


def _turns(clock: Floats, times_s: Floats) -> bool:
    """Whether the numbers jump where a minute turns, and the times go on as usual."""
    steps, steps_s = np.diff(clock), np.diff(times_s)
    turning = np.abs(steps - steps_s) > 1
    if not turning.any() or turning.mean() > 0.5 or clock[0] < 100:
        return False
    usual_s = max(float(np.median(steps_s[~turning])), 1.0)
    return bool(np.median(steps_s[turning] % 86_400) < min(3 * usual_s, _SKIPPED_S))
