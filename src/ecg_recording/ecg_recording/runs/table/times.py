"""What a table's time column means."""

import math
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
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.rows import Parse

MAX_TIME_S = 1e10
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
        cells = layout.column(channel.index)
        moments = [cell for cell in cells if MOMENT.fullmatch(cell)]
        if 2 * len(moments) > len(cells):
            self._read_as_moments(moments[0], layout)
        elif not cells or DATE.fullmatch(cells[0]):
            raise UserError(
                f"{channel.name} holds no times; with --column {TIME}=none, --rate gives them"
            )

    @property
    def has_unit(self) -> bool:
        return not math.isnan(self._unit_s)

    def find_unit(self, values: Floats, rates_hz: tuple[float, float] | None) -> None:
        """`rates_hz` is the range of rates that the signal at these times can have."""
        self._unit_s = self._stated_unit_s() or self._only_possible_unit_s(values, rates_hz)
        self._wrap_s = _COUNTER * self._unit_s
        if UNIX_TIMES_S[0] < np.median(values) * self._unit_s < UNIX_TIMES_S[1]:
            self._source.clock = ClockKind.UTC

    def seconds(self, values: Floats) -> Floats:
        times_s = values / round(1 / self._unit_s, 6) if self._unit_s < 1 else values * self._unit_s
        times_s[~(np.abs(times_s) < MAX_TIME_S)] = np.nan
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
        return times_s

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
            if not found["zone"] and "utc" not in self._channel.name.lower():
                self._source.warn("its dates have no time zone, and are taken as UTC")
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
        if not self._options.time_unit and stated not in ("", "utc", "unix", "epoch", "au"):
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
        fitting = [
            name
            for name, unit_s in TIME_UNITS.items()
            if not rates_hz or rates_hz[0] * step * unit_s <= 1 <= rates_hz[1] * step * unit_s
        ]
        for name in fitting:
            if UNIX_TIMES_S[0] < np.median(values) * TIME_UNITS[name] < UNIX_TIMES_S[1]:
                return TIME_UNITS[name]
        # Whole numbers may count samples: always for beats, and in steps of one for a waveform.
        counts = fitting != ["s"] and not (values % 1).any() and (self._beats or step == 1)
        if counts and self._options.rate_hz:
            self._source.warn(f"took {self._channel.name} as sample numbers at --rate")
            return 1 / self._options.rate_hz
        if counts or len(fitting) != 1:
            raise UserError(
                f"{self._channel.name} has no unit, and rises by {step:.6g} a row: give --time-unit"
                + ", or --rate if it counts samples" * bool(counts)
            )
        unit_s = TIME_UNITS[fitting[0]]
        self._source.warn(
            f"{self._channel.name} has no unit: took it as {fitting[0]}, the only one that gives a"
            f" possible rate ({1 / (step * unit_s):.4g} Hz)"
        )
        return unit_s
