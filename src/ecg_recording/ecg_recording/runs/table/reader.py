"""Reading a table from its first line to its last."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from string import digits
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import Channel, Group
from ecg_recording.runs.names import BEAT, INTERVAL, TIME
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import ClockKind, Progress, Source
from ecg_recording.runs.table import beats
from ecg_recording.runs.table.cells import decimal_mark
from ecg_recording.runs.table.columns import find_columns
from ecg_recording.runs.table.interval_rows import IntervalRowReader, without_lists
from ecg_recording.runs.table.layout import TableLayout, find_layout, units_in_cells
from ecg_recording.runs.table.order import RowOrder
from ecg_recording.runs.table.packets import PacketStamps
from ecg_recording.runs.table.rows import RowReader, Rows
from ecg_recording.runs.table.sinks import ReadingsSink, WaveformSink
from ecg_recording.runs.table.text import Chunk, chunks
from ecg_recording.runs.table.times import TimeColumn, stated_start
from ecg_recording.runs.table.units import Units

# The rates that each topic may have where times have no unit. Judged, each under a thousandfold.
POSSIBLE_RATES_HZ: dict[topics.Topic[Any], tuple[float, float]] = {
    **dict.fromkeys(
        (topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.ECG_REFERENCE_RAW), (50.0, 5000.0)
    ),
    **dict.fromkeys((topics.IMPEDANCE_RAW, topics.IMU), (2.1, 2050.0)),
    **dict.fromkeys((topics.STEERING, topics.LANE_OFFSET), (0.9, 850.0)),
    **dict.fromkeys((topics.FIX, topics.VEL), (0.11, 105.0)),
}
# Both judged.
MOSTLY = 0.6  # a waveform that fills this share of the rows has a row for each sample
SPACING_LINES = 4  # without times, more empty lines in a row than this are missing samples


def read_table(source: Source, options: RunOptions, progress: Progress) -> None:
    read_described(source, options, progress, lambda lines: find_layout(lines, options))


def read_described(
    source: Source,
    options: RunOptions,
    progress: Progress,
    describe: Callable[[Sequence[str]], TableLayout],
) -> None:
    """`describe` makes the layout from the first lines. A device's reader brings its own."""
    rest = chunks(source.path)
    first = next(rest, Chunk(1, "", [""], 1.0))
    try:
        layout = describe(first.lines)
        table = _Table(source, options, layout)
        for chunk in chain([first.part(layout.first_row)], rest):
            table.add(_without_cut_line(chunk, source))
            progress(chunk.share)
        table.finish()
    except UserError as error:
        if example := units_in_cells(first.lines):
            hint = f"it has units in its cells, as in {example!r}, which belong in the header"
            raise type(error)(f"{error}; {hint}") from None
        raise


def _without_cut_line(chunk: Chunk, source: Source) -> Chunk:
    """A logger that was stopped leaves half a line, and half a number is still a number."""
    *before, last = (len(line) - len(line.rstrip(digits)) for line in chunk.lines[-50:])
    if chunk.unfinished and len(before) > 40 and last < min(before) == max(before):
        source.warn(f"left out its last line, which looks cut short: {chunk.lines[-1]!r}")
        return chunk.part(0, -1)
    return chunk


class _Table:
    def __init__(self, source: Source, options: RunOptions, layout: TableLayout) -> None:
        self._source = source
        self._chosen = chosen = find_columns(layout, options, source)
        self._groups = channels.groups_of(chosen, source)
        self._beats = next((signal for signal in (BEAT, INTERVAL) if signal in chosen), None)
        if not self._groups and not self._beats:
            raise channels.no_signal(layout.labels)
        if self._beats == BEAT and not self._groups:
            chosen.pop(TIME, None)
        source.origins |= {s: chosen[s].name for s in (TIME, BEAT, INTERVAL) if s in chosen}
        self._times = {
            signal: TimeColumn(signal, chosen[signal], layout, options, source)
            for signal in (TIME, BEAT)
            if signal in chosen
        }
        self._given_rate_hz = options.rate_hz
        self._rate_hz = self._rate_without_times(options, layout)
        self._signals = list(source.origins)
        columns = [chosen[signal].index for signal in self._signals]
        parsers = {chosen[s].index: time.parser for s, time in self._times.items() if time.parser}
        decimal = options.decimal or layout.decimal or self._decimal_mark(layout, columns)
        self._reader = RowReader(layout, columns, decimal, parsers)
        if self._beats == INTERVAL:
            self._reader = IntervalRowReader(layout, columns, decimal, parsers, chosen[INTERVAL])
        self._conversions = [layout.conversions.get(index) for index in columns]
        self._packets = None
        if TIME in chosen and self._groups:
            self._packets = PacketStamps(self._signals.index(TIME), source)
        self._start = stated_start(layout, chosen[TIME]) if TIME in chosen else None
        self._untimed = 0
        channels.note_unused(layout.labels, chosen, source)
        self._sinks = [
            WaveformSink(source, group, chosen[group.signals[0]])
            if group.is_waveform
            else ReadingsSink(source, group)
            for group in self._groups
        ]
        self._units = Units(source, chosen)
        self._orders = [RowOrder(source) for _ in self._groups]
        self._beat_rows: list[tuple[Floats, Floats, Floats]] = []
        self._count = 0
        self._uses_every_column = len(columns) == len(layout.labels)

    def _decimal_mark(self, layout: TableLayout, columns: list[int]) -> str:
        by_column = {index: layout.column(index) for index in columns}
        if self._beats == INTERVAL:
            index = self._chosen[INTERVAL].index
            by_column[index] = without_lists(by_column[index])
        cells = {cell for column in by_column.values() for cell in column}
        if layout.splitter.separator == "," and not any("," in cell for cell in cells):
            return "."
        if self._beats == INTERVAL and TIME in self._chosen and not self._groups:
            # Intervals that are read wrongly don't add up to the times, so the times may decide.
            marked = [cell for cell in by_column[self._chosen[TIME].index] if not cell.isdigit()]
            return decimal_mark(marked or cells)
        return decimal_mark(cells)

    def _rate_without_times(self, options: RunOptions, layout: TableLayout) -> float:
        if TIME in self._times or not self._groups:
            return math.nan
        if layout.rate_hz:
            if options.rate_hz and not math.isclose(options.rate_hz, layout.rate_hz, rel_tol=1e-3):
                declared = f"the file declares a rate of {layout.rate_hz:g} Hz"
                self._source.warn(f"--rate isn't used, as {declared}")
            return layout.rate_hz
        if layout.title_rate_hz and layout.title_rate_hz != options.rate_hz:
            used = "--rate is used instead" if options.rate_hz else "this is used"
            self._source.warn(f"its title gives a rate of {layout.title_rate_hz:g} Hz, and {used}")
        if rate_hz := options.rate_hz or layout.title_rate_hz:
            self._source.timed_by_rate = bool(options.rate_hz)
            return rate_hz
        raise UserError(
            f"has no time column among {channels.listed(layout.labels)}: give its sample rate with"
            f" --rate, or name the column with --column {TIME}=NAME"
        )

    def add(self, chunk: Chunk) -> None:
        rows = self._reader.read(chunk)
        for column, convert in enumerate(self._conversions):
            if convert:
                rows.values[:, column] = convert(rows.values[:, column])
        self._add_rows(self._packets.fill(rows) if self._packets else rows)

    def _add_rows(self, rows: Rows) -> None:
        if not len(rows.lines):
            return
        if self._groups and TIME not in self._times:
            rows = self._without_spacing(rows)
        columns = dict(zip(self._signals, rows.values.T, strict=True))
        filled: list[Any] = [
            ~np.isnan(_stacked(group, columns)).all(axis=1) for group in self._groups
        ]
        times_s = self._row_times(columns, filled)
        measured = {s: values for s, values in columns.items() if s not in (TIME, BEAT, INTERVAL)}
        measured = self._units.convert(times_s, measured)
        empty = ~np.any(filled, axis=0) & self._uses_every_column
        for number, keep in enumerate(filled):
            # A row with a time and nothing else is a sample of the signal that fills the others.
            keep = keep | empty & (self._groups[number].is_waveform and keep.mean() > MOSTLY)
            keep &= ~np.isnan(times_s)
            if keep.any():
                keep[keep] = self._orders[number].keep(times_s[keep], rows.lines[keep])
            if keep.any():
                values = _stacked(self._groups[number], measured)
                self._sinks[number].add(times_s[keep], values[keep])
        if self._beats:
            keep = ~rows.blank & (~np.isnan(columns[self._beats]) | (not self._groups))
            self._beat_rows.append((times_s[keep], columns[self._beats][keep], rows.lines[keep]))
            if sum(len(part[0]) for part in self._beat_rows) > beats.MAX_BEATS:
                raise UserError(f"holds over {beats.MAX_BEATS} beats, which is the limit")

    def finish(self) -> None:
        if self._packets and (rest := self._packets.finish()):
            self._add_rows(rest)
        if self._untimed:
            self._source.warn(f"left out {self._untimed} rows that have values but no time")
        for sink in self._sinks:
            sink.finish()
        if self._beats:
            self._add_beats(self._chosen[self._beats])
        self._reader.report(self._source)

    def _without_spacing(self, rows: Rows) -> Rows:
        keep = ~rows.blank
        for start, stop in _runs(rows.blank):
            keep[start:stop] = stop - start > SPACING_LINES and stop < len(keep)
        if 0 < (~keep[: np.flatnonzero(keep).max(initial=0)]).sum() < 0.4 * len(keep):
            self._source.warn("has single empty lines, which aren't counted as samples")
        return rows[keep]

    def _row_times(self, columns: dict[str, Floats], filled: list[Bools]) -> Floats:
        count = len(next(iter(columns.values())))
        self._count += count
        if TIME not in self._times:
            return np.arange(self._count - count, self._count) / self._rate_hz
        time, raw = self._times[TIME], columns[TIME]
        known = np.isfinite(raw)
        rates_hz = (
            POSSIBLE_RATES_HZ.get(self._groups[0].topic) if self._groups else beats.ROW_RATES_HZ
        )
        for group, rows in reversed(list(zip(self._groups, filled, strict=True))):
            if group.topic in POSSIBLE_RATES_HZ and (rows & np.isfinite(raw)).sum() > 1:
                rates_hz, known = POSSIBLE_RATES_HZ[group.topic], rows & np.isfinite(raw)
        if not time.has_unit and known.any():
            time.find_unit(raw[known], rates_hz)
        times_s = time.seconds(raw)
        self._untimed += int((np.isnan(times_s) & np.any(filled, axis=0)).sum())
        if self._start and self._source.clock is ClockKind.RELATIVE and known.any():
            first_unix_s, local_time = self._start
            self._source.starts_at(first_unix_s - times_s[np.isfinite(raw)][0], local_time)
            self._start = None
        if self._given_rate_hz and self._groups and self._groups[0].is_waveform and known.sum() > 1:
            rate_hz = (known.sum() - 1) / (np.ptp(times_s[known]) or np.nan)
            if abs(rate_hz / self._given_rate_hz - 1) > 0.05:
                self._source.warn(f"--rate isn't used, as its times give {rate_hz:.3g} Hz")
            self._given_rate_hz = None
        return times_s

    def _add_beats(self, channel: Channel) -> None:
        if not self._beat_rows:
            return
        stamps_s, values, lines = map(np.concatenate, zip(*self._beat_rows, strict=True))
        if self._beats == BEAT:
            time, known = self._times[BEAT], np.isfinite(values)
            if not time.has_unit:
                time.find_unit(values[known], beats.BEAT_RATES_HZ)
            stamps_s = time.seconds(values)
        elif TIME not in self._times:
            beats.add_intervals(self._source, channel, values, None)
            return
        keep = ~np.isnan(stamps_s)
        if untimed := int((~keep & ~np.isnan(values)).sum()):
            self._source.warn(f"left out {untimed} rows of {channel.name} that have no time")
        if keep.any():
            keep[keep] = RowOrder(self._source).keep(stamps_s[keep], lines[keep])
            if self._beats == BEAT:
                beats.add_beat_times(self._source, channel, stamps_s[keep])
            else:
                beats.add_intervals(self._source, channel, values[keep], stamps_s[keep])


def _stacked(group: Group, columns: dict[str, Floats]) -> Floats:
    absent = np.full(len(next(iter(columns.values()))), np.nan)
    return np.column_stack([columns.get(signal, absent) for signal in group.signals])


def _runs(marked: Bools) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
