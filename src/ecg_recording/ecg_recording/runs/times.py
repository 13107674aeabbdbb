"""What a table's time column means: its unit, its clock, and where that clock starts again."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.topics import BEAT_TIMES
from ecg_recording.runs import units
from ecg_recording.runs.choice import Channel
from ecg_recording.runs.columns import LOCAL, UTC, Table, Zone
from ecg_recording.runs.options import TIME_UNITS, RunOptions
from ecg_recording.runs.signals import BEAT, TIME, Input
from ecg_recording.runs.source import ClockKind, Source, is_date
from ecg_recording.runs.units import DAY_S, HOUR_S

MAX_TIME_S = 1e10
_SMALL_UNITS = ("s", "ms", "us", "ns")
_UNIX_DAYS = (25_569, 719_529)  # the day numbers of 1 January 1970 in spreadsheets and in MATLAB
_COUNTER = 2.0**32  # where an Arduino's micros() and millis() start again
_DATED_DIGITS = (19_990_000e6, 21_000_000e6)  # YYYYMMDDHHMMSS
_LATE_S = 5.0  # judged: how far a stamp may be off where the clock changes
# How a wall clock steps while time goes on evenly, the hours at which it may, and the words for it.
_CLOCK_CHANGES = (
    (HOUR_S, range(5), "the clocks go forward"),
    (-HOUR_S, range(5), "the clocks go back"),
    (-12 * HOUR_S, (13,), "its 12-hour clock starts again"),
)


class TimeColumn:
    """Brings a column's values to seconds, and tells the source which clock they are on."""

    def __init__(
        self,
        channel: Channel,
        first: Floats,
        row: Input,
        table: Table,
        options: RunOptions,
        source: Source,
    ) -> None:
        """`first` are the first times of the input `row`, whose usual rates may tell the unit."""
        self._channel, self._row, self._table = channel, row, table
        self._options, self._source = options, source
        self._unit_s = 1.0
        self._digits_scale = 0.0  # for clock times without colons: 1, or 1000 with milliseconds
        self._wrap_s = math.inf
        self._added_s = 0.0
        self._last_s = math.nan
        unit = channel.label.unit
        steps = np.diff(first)
        # A waveform's even rate makes up for coarse times, and ratings have no rate.
        needs_seconds = not row.is_waveform and row.usual_rates_hz
        repeats = needs_seconds and len(steps) >= 10 and np.median(steps) == 0
        if repeats and not steps.any():
            raise self._too_coarse()
        if unit == units.DATE_TIME:
            self._set_clock(ClockKind.DATES)
        elif unit in (units.HOURS, units.MINUTES, units.HOURS_OR_MINUTES):
            self._read_as_clock(unit, first)
        elif not self._read_as_digits(first):
            self._read_as_numbers(first)
        if repeats:
            # Rows that share a time such as 09:58 lie in one minute, and not in one second.
            is_minutes = unit == units.HOURS_OR_MINUTES and first[0] >= 60 and not options.time_unit
            if is_minutes or np.abs(steps[steps != 0]).min() * self._unit_s > 59:
                raise self._too_coarse()

    def seconds(self, values: Floats) -> Floats:
        """The times of the next rows. NaN where a value can't be one."""
        if self._digits_scale:
            values = digits_s(values / self._digits_scale)
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        times_s = values / round(1 / self._unit_s, 6) if self._unit_s < 1 else values * self._unit_s
        times_s[~(np.abs(times_s + self._added_s) < MAX_TIME_S)] = np.nan
        known = np.flatnonzero(~np.isnan(times_s))
        if len(known):
            steps_s = np.diff(times_s[known], prepend=self._last_s)
            self._last_s = times_s[known[-1]]
            added_s = self._added_s - np.cumsum(self._jumps_s(times_s[known], steps_s))
            times_s[known] += added_s
            self._added_s = added_s[-1]
        if self._unit_s == DAY_S:  # a spreadsheet's ten decimals are steps of 9 µs
            times_s = times_s.round(4)
        return times_s

    def _jumps_s(self, times_s: Floats, steps_s: Floats) -> Floats:
        """How much of each step is the clock's own doing, and no time that passed."""
        jumps_s = np.zeros(len(steps_s))
        jumps_s[np.abs(steps_s + self._wrap_s) < min(self._wrap_s / 10, HOUR_S)] = -self._wrap_s
        jumps_s[np.abs(steps_s - self._wrap_s) < 1] = self._wrap_s  # jitter across the turn
        if self._source.clock is ClockKind.RELATIVE or not self._source.zone.is_local:
            return jumps_s
        for at in np.flatnonzero(np.abs(steps_s) > HOUR_S / 2).tolist():
            before_s = times_s[at] - steps_s[at] + self._added_s
            slack_s = float(np.clip(3 * np.nanmedian(steps_s), _LATE_S, HOUR_S / 2))
            next_hour = math.ceil((before_s - _LATE_S) / HOUR_S)
            # Ratings may really be an hour apart, so the day must be one on which clocks change.
            is_sunday = self._source.clock is ClockKind.DATES and next_hour // 24 % 7 == 3
            for jump_s, hours, words in _CLOCK_CHANGES:
                passed_s = steps_s[at] - jump_s
                on_the_hour = before_s + passed_s + _LATE_S >= next_hour * HOUR_S
                fits = -_LATE_S < passed_s < slack_s and on_the_hour and next_hour % 24 in hours
                if fits and (abs(jump_s) > HOUR_S or is_sunday or self._row.topic.rate_hz):
                    jumps_s[at] = jump_s
                    self._warn(f"steps at {next_hour % 24}:00, as {words}: took it as running on")
        return jumps_s

    def _set_clock(self, kind: ClockKind, zone: Zone = LOCAL) -> None:
        is_utc = any(word in self._channel.name.lower() for word in ("utc", "gmt"))
        self._source.clock = kind
        self._source.zone = self._channel.label.zone or (UTC if is_utc else zone)

    def _set_time_of_day(self) -> None:
        self._wrap_s, self._added_s = DAY_S, self._table.day_s or 0.0
        self._set_clock(ClockKind.DATES if self._table.day_s else ClockKind.TIME_OF_DAY)

    def _too_coarse(self) -> UserError:
        advice = "use the logger's own file, or show all the digits before saving"
        if self._row.topic is BEAT_TIMES:
            advice += f"; --column {TIME}=none reads the intervals without their times"
        return UserError(
            f"the times in {self._channel.name} have lost their seconds, as when a spreadsheet"
            f" saves them again: {advice}"
        )

    def _warn(self, text: str) -> None:
        self._source.warn(f"{self._channel.name} {text}", self._channel.signal)

    def _read_as_clock(self, unit: str, first: Floats) -> None:
        """Only a signal's rate, the user or the run's clock can tell 09:30 from 9 min 30 s."""
        is_open = unit == units.HOURS_OR_MINUTES
        if is_open and not self._row.usual_rates_hz and self._options.time_unit != "s":
            self._unit_s, unit = 60.0, units.HOURS
            if self._options.time_unit != "min":
                self._wrap_s = DAY_S
                self._set_clock(ClockKind.UNCLEAR)
                return
        elif is_open:
            self._warn("is taken as minutes and seconds")
        # A spreadsheet shows a time with a fraction as minutes and seconds alone.
        self._wrap_s = DAY_S if unit == units.HOURS else HOUR_S
        if unit == units.HOURS and (self._table.day_s or self._channel.label.zone or first[0] >= 1):
            self._set_time_of_day()

    def _read_as_digits(self, first: Floats) -> bool:
        """Whether the numbers are clock times without their colons, such as 093000."""
        is_told = self._options.time_unit and "time_unit" not in self._options.shared
        if self._channel.signal == BEAT or is_told or self._channel.unit:
            return False
        is_stated = self._channel.label.unit == units.DIGITS
        for scale in (1.0, 1000.0):
            clock = first / scale
            times_s = digits_s(clock)
            is_dated = is_date(times_s[0])
            if np.isnan(times_s).mean() <= 0.001 and (
                is_stated or is_dated or _skips_at_minutes(clock)
            ):
                self._digits_scale = scale
                if is_dated:
                    self._set_clock(ClockKind.DATES)
                else:
                    self._set_time_of_day()
                if not is_stated:
                    self._warn(f"has no unit: took it as {'YYYYMMDD' if is_dated else ''}HHMMSS")
                return True
        return False

    def _read_as_numbers(self, first: Floats) -> None:
        self._unit_s = self._find_unit_s(first)
        self._wrap_s = _COUNTER * self._unit_s
        if self._unit_s == DAY_S and (unix_day := _unix_day(first)):
            self._added_s = -unix_day * DAY_S
            self._set_clock(ClockKind.DATES)
        elif is_date(float(np.median(first)) * self._unit_s):
            self._set_clock(ClockKind.DATES, UTC)

    def _find_unit_s(self, first: Floats) -> float:
        """A stated unit that gives a usual rate comes first, then --time-unit, then a guess.

        A --time-unit for all of a folder's files comes last, as another file may be meant.
        """
        lag = max(len(first) // 8, 1)
        step = float(np.median(first[lag:] - first[:-lag])) / lag if len(first) > 1 else 0.0
        step = step or float(first[-1] - first[0]) / len(first)
        stated_s = units.SECONDS.get(self._channel.unit)
        given_s = TIME_UNITS.get(self._options.time_unit or "")
        is_shared = "time_unit" in self._options.shared
        if stated_s and given_s and stated_s != given_s:
            may_overrule = not is_shared or self._is_usual(step * given_s)
            if may_overrule and not self._is_usual(step * stated_s):
                self._warn(f"is read in {self._options.time_unit}")
                return given_s
            if not is_shared:
                self._warn("states its unit, so --time-unit isn't used")
        if stated_s:
            return stated_s
        if given_s and not is_shared:
            return given_s
        try:
            return self._only_possible_unit_s(first, step)
        except UserError:
            if given_s:
                return given_s
            raise

    def _is_usual(self, step_s: float) -> bool:
        rates_hz = self._row.usual_rates_hz
        return not rates_hz or rates_hz[0] * step_s <= 1 <= rates_hz[1] * step_s

    def _only_possible_unit_s(self, first: Floats, step: float) -> float:
        """Units lie a thousand times apart, and the rates that a signal can have don't."""
        if step < 0:
            raise UserError(f"{self._channel.name} runs backwards: reverse the order of the rows")
        possible = [name for name, unit_s in TIME_UNITS.items() if self._is_usual(step * unit_s)]
        fitting = [name for name in possible if name in _SMALL_UNITS]
        if _unix_day(first) and (first % 1).any() and "days" in possible and step < 0.1:
            self._warn("has no unit: took it as day numbers")
            return DAY_S
        for name in fitting:
            if is_date(float(np.median(first)) * TIME_UNITS[name]):
                return TIME_UNITS[name]
        # Whole numbers may count samples: always for beats, and in steps of one for a waveform.
        may_count = self._channel.signal == BEAT or step == 1
        counts = may_count and fitting != ["s"] and not (first % 1).any()
        if counts and (rate_hz := self._table.rate_hz or self._options.rate_hz):
            self._warn(f"counts samples at {rate_hz:g} Hz")
            self._source.timed_by_rate = not self._table.rate_hz
            return 1 / rate_hz
        if len(fitting) == 1 and not counts:
            unit_s = TIME_UNITS[fitting[0]]
            self._warn(
                f"has no unit: took it as {fitting[0]}, the only one that gives a possible rate"
                f" ({1 / (step * unit_s):.4g} Hz)"
            )
            return unit_s
        ways = [f"--time-unit {' or '.join(possible)}"] if possible else []
        if counts:
            ways.append("--rate if it counts samples")
        advice = f"give {', or '.join(ways)}" if ways else "in no unit is that a possible rate"
        raise UserError(
            f"{self._channel.name} has no unit, and rises by {step:.6g} a row: {advice}"
        )


def digits_s(clock: Floats) -> Floats:
    """From 093000.25, seconds since midnight; from 20250314093000, since 1970; otherwise NaN."""
    days, time = np.divmod(clock, 1e6)
    hours, minutes, seconds = time // 10_000, time // 100 % 100, time % 100
    valid = (hours < 24) & (minutes < 60) & (seconds <= 60)
    times_s = np.where(valid, hours * 3600 + minutes * 60 + seconds, np.nan)
    year, month, day = days // 10_000, days // 100 % 100, days % 100
    dated = (clock > _DATED_DIGITS[0]) & (clock < _DATED_DIGITS[1])
    dated &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(dated, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first_days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    midnight_s = np.where(dated, (first_days + day - 1) * DAY_S, np.where(days == 0, 0.0, np.nan))
    whole_s: Floats = midnight_s + times_s
    return whole_s


def _skips_at_minutes(clock: Floats) -> bool:
    """Whether the numbers jump from 59 to 100 where a minute turns, and the times go on evenly."""
    steps_s = np.diff(digits_s(clock))
    turning = np.abs(np.diff(clock) - steps_s) > 1
    if not turning.any() or turning.mean() > 0.5 or clock[0] < 100:
        return False
    usual_s = max(float(np.median(steps_s[~turning])), 1.0)
    return bool(np.median(steps_s[turning] % DAY_S) < min(3 * usual_s, 40))


def _unix_day(values: Floats) -> int | None:
    """The number of 1 January 1970, if the values are the numbers of days in our time."""
    return next((day for day in _UNIX_DAYS if is_date((np.median(values) - day) * DAY_S)), None)
