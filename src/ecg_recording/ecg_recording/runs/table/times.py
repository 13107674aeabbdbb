"""What a table's time column means."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.clocks import DAY_S
from ecg_recording.runs.names import BEAT, SECONDS, TIME
from ecg_recording.runs.options import TIME_UNITS, RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, Source
from ecg_recording.runs.table.cells import DATE, MOMENT, day_s, moment
from ecg_recording.runs.table.clock_digits import ClockDigits
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.rows import Parse

MAX_TIME_S = 1e10
_SMALL_UNITS = ("s", "ms", "us", "ns")
# The day numbers of 1 January 1970 in spreadsheets and in MATLAB.
_UNIX_DAYS = (25_569, 719_529)
_COUNTER = 2.0**32  # where an Arduino's micros() and millis() start again


class TimeColumn:
    """Brings a column's values to seconds, and tells the source which clock they are on."""

    def __init__(
        self,
        signal: str,
        channel: Channel,
        layout: TableLayout,
        options: RunOptions,
        source: Source,
    ) -> None:
        self._beats = signal == BEAT
        self._channel = channel
        self._options = options
        self._source = source
        self.parser: Parse | None = None  # for dates and clock times
        self._unit_s = math.nan
        self._wrap_s = math.inf
        self._added_s = 0.0
        self._last_s = math.nan
        self._digits: ClockDigits | None = None
        self._rate_hz = options.rate_hz or layout.title_rate_hz
        self._layout = layout
        cells = layout.column(channel.index)
        moments = [cell for cell in cells if MOMENT.fullmatch(cell)]
        if 2 * len(moments) > len(cells):
            self._read_as_moments(moments[0], layout)
        elif not cells or DATE.fullmatch(cells[0]):
            raise UserError(
                f"{channel.name} holds no times; for a waveform, --column {TIME}=none with --rate"
                " gives them"
            )

    @property
    def has_unit(self) -> bool:
        return not math.isnan(self._unit_s)

    def find_unit(self, values: Floats, rates_hz: tuple[float, float] | None) -> None:
        """`rates_hz` is the range of rates that the signal at these times can have."""
        if self._read_as_digits(values):
            return
        self._unit_s = self._stated_unit_s() or self._only_possible_unit_s(values, rates_hz)
        self._wrap_s = _COUNTER * self._unit_s
        if self._unit_s != 1:
            self._digits = None
        if self._unit_s == DAY_S and (unix_day := _unix_day(values)):
            self._added_s = -unix_day * DAY_S
            self._source.clock, self._source.local_time = ClockKind.UTC, True
        elif UNIX_TIMES_S[0] < np.median(values) * self._unit_s < UNIX_TIMES_S[1]:
            self._source.clock, self._source.local_time = ClockKind.UTC, False

    def seconds(self, values: Floats) -> Floats:
        if self._digits:
            values = self._digits.seconds(values)
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        times_s = values / round(1 / self._unit_s, 6) if self._unit_s < 1 else values * self._unit_s
        times_s[~(np.abs(times_s + self._added_s) < MAX_TIME_S)] = np.nan
        known = np.flatnonzero(~np.isnan(times_s))
        if len(known):
            steps_s = np.diff(times_s[known], prepend=self._last_s)
            self._last_s = times_s[known[-1]]
            near_s = min(self._wrap_s / 10, 3600.0)
            turns = (np.abs(steps_s + self._wrap_s) < near_s).astype(int)
            turns -= np.abs(steps_s - self._wrap_s) < 1  # jitter across the turn
            added_s = self._added_s + np.cumsum(turns) * (self._wrap_s if turns.any() else 0.0)
            times_s[known] += added_s
            self._added_s = added_s[-1]
        if self._unit_s == DAY_S:  # a spreadsheet's ten decimals are steps of 9 µs
            times_s = times_s.round(4)
        return times_s

    def _read_as_digits(self, values: Floats) -> bool:
        """Whether the numbers are sure to be clock times without their colons, such as 093000."""
        label = self._channel.label
        if self._beats or self._options.time_unit or label.stated_unit() in SECONDS:
            return False
        cells = self._layout.column(self._channel.index)
        named = "hhmmss" in f"{label.text} {label.unit}".lower().replace(":", "")
        self._digits = ClockDigits.find(values, cells, named, self._source, self._channel.name)
        if not (self._digits and self._digits.is_sure):
            return False
        self._unit_s = 1.0
        if self._digits.is_dated:
            self._source.clock, self._source.local_time = ClockKind.UTC, True
        else:
            self._source.clock, self._wrap_s = ClockKind.TIME_OF_DAY, DAY_S
            day = next((cell for cell in self._layout.sample[0] if DATE.fullmatch(cell)), "")
            if (midnight_s := self._midnight_s(day)) is not None:
                self._added_s = midnight_s
                self._source.clock, self._source.local_time = ClockKind.UTC, True
        return True

    def _read_as_moments(self, first: str, layout: TableLayout) -> None:
        found = MOMENT.fullmatch(first)
        assert found
        day = found["date"] or next((c for c in layout.sample[0] if DATE.fullmatch(c)), "")
        midnight_s = self._midnight_s(day)
        dated = bool(found["date"]) and midnight_s is not None
        self.parser = partial(moment, dated=dated)
        self._unit_s = 1.0
        if midnight_s is not None:
            self._source.clock = ClockKind.UTC
            self._added_s = 0.0 if dated else midnight_s
            self._source.local_time = not found["zone"] and "utc" not in self._channel.name.lower()
        elif day or (found["hour"] and moment(first, dated=False) >= 1):
            self._source.clock = ClockKind.TIME_OF_DAY
        if not dated:
            # A spreadsheet shows a time with a fraction as minutes and seconds alone.
            self._wrap_s = DAY_S if day or found["hour"] else 3600.0

    def _midnight_s(self, day: str) -> float | None:
        try:
            return day_s(day) if day else None
        except ValueError:
            self._source.warn(
                f"its date {day} can't be read in just one way, so only times are used"
            )
            return None

    def _stated_unit_s(self) -> float | None:
        stated = self._channel.label.stated_unit()
        if stated in SECONDS:
            if self._options.time_unit and TIME_UNITS[self._options.time_unit] != SECONDS[stated]:
                self._source.warn(f"{self._channel.name} is read in {self._options.time_unit}")
                return TIME_UNITS[self._options.time_unit]
            return SECONDS[stated]
        if not self._options.time_unit and stated not in (
            "",
            "utc",
            "unix",
            "epoch",
            "au",
            "no_units",
        ):
            raise UserError(
                f"{self._channel.name} is in {stated!r}: give --time-unit, or --column {TIME}=none"
                " with --rate"
            )
        return TIME_UNITS.get(self._options.time_unit or "")

    def _only_possible_unit_s(self, values: Floats, rates_hz: tuple[float, float] | None) -> float:
        """Units lie a thousand times apart, and the rates that a signal can have don't."""
        lag = max(len(values) // 8, 1)
        step = float(np.median(values[lag:] - values[:-lag])) / lag if len(values) > 1 else 0.0
        step = step or float(values[-1] - values[0]) / len(values)
        if step < 0:
            raise UserError(f"{self._channel.name} runs backwards: sort the rows by time")
        fitting = [name for name in _SMALL_UNITS if _gives_rate(step * TIME_UNITS[name], rates_hz)]
        is_brief = _gives_rate(step * DAY_S, rates_hz) and step < 0.1
        if _unix_day(values) and (values % 1).any() and is_brief:
            self._source.warn(f"{self._channel.name} has no unit: took it as day numbers")
            return DAY_S
        for name in fitting:
            if UNIX_TIMES_S[0] < np.median(values) * TIME_UNITS[name] < UNIX_TIMES_S[1]:
                return TIME_UNITS[name]
        # Whole numbers may count samples: always for beats, and in steps of one for a waveform.
        counts = fitting != ["s"] and not (values % 1).any() and (self._beats or step == 1)
        if counts and self._rate_hz:
            self._source.warn(f"{self._channel.name} counts samples at {self._rate_hz:g} Hz")
            return 1 / self._rate_hz
        if counts or len(fitting) != 1:
            raise self._no_unit(step, rates_hz, bool(counts))
        unit_s = TIME_UNITS[fitting[0]]
        self._source.warn(
            f"{self._channel.name} has no unit: took it as {fitting[0]}, the only one that gives a"
            f" possible rate ({1 / (step * unit_s):.4g} Hz)"
        )
        return unit_s

    def _no_unit(
        self, step: float, rates_hz: tuple[float, float] | None, counts: bool
    ) -> UserError:
        """Offers only the units that give a possible rate."""
        units = [
            name for name, unit_s in TIME_UNITS.items() if _gives_rate(step * unit_s, rates_hz)
        ]
        ways = [f"--time-unit {' or '.join(units)}"] * bool(units)
        ways += ["--rate if it counts samples"] * counts
        advice = f"give {', or '.join(ways)}" if ways else "in no unit is that a possible rate"
        return UserError(
            f"{self._channel.name} has no unit, and rises by {step:.6g} a row: {advice}"
        )


def stated_start(layout: TableLayout, time: Channel) -> tuple[float, bool] | None:
    """The Unix time of the first row by another time column, and whether that is local time."""
    for index, label in enumerate(layout.labels):
        cell = layout.sample[0][index]
        if index == time.index or (label.meaning() or ("",))[0] != TIME:
            continue
        with suppress(ValueError, OverflowError):
            if (found := MOMENT.fullmatch(cell)) and found["date"]:
                return moment(cell, dated=True), not found["zone"]
            for unix_s in (float(cell) * TIME_UNITS[name] for name in _SMALL_UNITS):
                if UNIX_TIMES_S[0] < unix_s < UNIX_TIMES_S[1]:
                    return unix_s, False
    return None


def _gives_rate(step_s: float, rates_hz: tuple[float, float] | None) -> bool:
    return not rates_hz or rates_hz[0] * step_s <= 1 <= rates_hz[1] * step_s


def _unix_day(values: Floats) -> int | None:
    """The number of 1 January 1970, if the values are the numbers of days in our time."""
    for day in _UNIX_DAYS:
        if UNIX_TIMES_S[0] < (np.median(values) - day) * DAY_S < UNIX_TIMES_S[1]:
            return day
    return None
