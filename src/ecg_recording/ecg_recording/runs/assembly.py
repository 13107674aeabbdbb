"""From a reader's labelled columns to records, by the table of signals."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_common.topics import BEAT_TIMES
from ecg_recording.runs import beats
from ecg_recording.runs.choice import Channel, Choice
from ecg_recording.runs.columns import Stretch, Table, joined
from ecg_recording.runs.names import hinted_signals, listed, stated_unit
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.order import RowOrder, with_packet_times
from ecg_recording.runs.signals import BEAT, INTERVAL, INVALID, TIME, TOPIC_OF, VALID, Input
from ecg_recording.runs.sinks import ReadingsSink, WaveformSink, check_rate, make_block
from ecg_recording.runs.source import ClockKind, Part, Source, is_date
from ecg_recording.runs.times import TimeColumn
from ecg_recording.runs.values import ValueCheck

# All judged. The first rows decide how a table is read. Times with no unit may be a clock's
# digits, which shows only as a minute turns.
LOOK_AHEAD_ROWS, MINUTE_ROWS = 5000, 150_000
MOSTLY = 0.6  # a waveform that fills this share of the rows has a row for each sample


def add_table(source: Source, table: Table, options: RunOptions) -> None:
    """Add a table's records to the source, with a part for each of its columns."""
    choice = Choice(table.labels, options, is_recorder=bool(table.channel_rates_hz))
    choice.require_signal()
    parts = _parts(table, choice)
    source.parts += parts
    for text in choice.warnings:
        source.warn(text)
    stretches = iter(table.read({signal: each.index for signal, each in choice.channels.items()}))
    topic = choice.inputs[0].topic
    if TIME in choice.channels and topic.rate_hz and topic is not BEAT_TIMES:  # evenly spaced
        stretches = with_packet_times(stretches, lambda text: source.warn(text, TIME))
    has_bare_times = TIME in choice.channels and not stated_unit(choice.channels[TIME].label)
    if first := _look_ahead(stretches, MINUTE_ROWS if has_bare_times else LOOK_AHEAD_ROWS):
        first_values = joined(first).values
        sink = (
            _Channels(source, table, choice, options)
            if table.channel_rates_hz
            else _Rows(source, table, choice, options, first_values)
        )
        checks = _value_checks(choice, first_values, options)
        for stretch in chain(first, stretches):
            _count(parts, stretch, table, choice)
            values = {signal: checks[signal].checked(stretch.values[signal]) for signal in checks}
            sink.add(stretch._replace(values=stretch.values | values))
        sink.finish()
        for check in checks.values():
            check.report(source)
    for row in choice.inputs:
        if row.topic not in source.streams:
            source.leave_out(row.topic, f"{_main_channel(row, choice).name} has no samples")


def _count(parts: list[Part], stretch: Stretch, table: Table, choice: Choice) -> None:
    """Add to each part's count: a used column's values, or the rows of one that isn't read."""
    rates_hz = table.channel_rates_hz or [1.0] * len(parts)
    main = _main_channel(choice.inputs[0], choice)
    for part, rate_hz in zip(parts, rates_hz, strict=True):
        if part.signal:
            part.count += int(np.count_nonzero(~np.isnan(stretch.values[part.signal])))
        else:
            part.count += round(len(stretch.values[main.signal]) * rate_hz / rates_hz[main.index])


def _parts(table: Table, choice: Choice) -> list[Part]:
    parts = []
    used = {channel.index: channel.signal for channel in choice.channels.values()}
    for index, label in enumerate(table.labels):
        part = Part(label.text or f"column {index + 1}", unit=stated_unit(label))
        if index in used:
            part.signal, part.topic = used[index], TOPIC_OF.get(used[index])
        elif index in choice.reasons:
            part.reasons.append(choice.reasons[index])
        else:
            part.suggests = "".join(hinted_signals(label.text)[:1]) if label.holds is None else ""
            part.reasons.append("its name is none of our signals'")
        parts.append(part)
    return parts


def _look_ahead(stretches: Iterator[Stretch], wanted_rows: int) -> list[Stretch]:
    """The first stretches, which hold enough rows to judge by."""
    head, rows = [], 0
    for stretch in stretches:
        head.append(stretch)
        rows += max(map(len, stretch.values.values()))
        if rows >= wanted_rows:
            break
    return head if rows else []


def _value_checks(
    choice: Choice, first: Mapping[str, Floats], options: RunOptions
) -> dict[str, ValueCheck]:
    checks, named = {}, options.sensor_fields()
    for row in choice.inputs:
        for signal in (name for name in row.names if name in choice.channels and name != BEAT):
            channel = choice.channels[signal]
            if signal in choice.from_settings and named[signal].factor != 1:
                factor = named[signal].factor
            else:  # the unit of intervals is settled together with their stamps
                factor = 1.0 if signal == INTERVAL else channel.factor
            checks[signal] = ValueCheck(channel, row, first[signal], factor)
    return checks


def _main_channel(row: Input, choice: Choice) -> Channel:
    """The input's first column, which stands for it in messages."""
    return next(choice.channels[name] for name in row.names if name in choice.channels)


def _stacked(row: Input, values: Mapping[str, Floats]) -> Floats:
    """A column for each of the input's signals, with NaN for one that the table lacks."""
    length = len(next(values[name] for name in row.names if name in values))
    absent = np.broadcast_to(np.nan, length)
    return np.array([values.get(name, absent) for name in row.names]).T


def _filled(row: Input, values: Mapping[str, Floats]) -> Bools:
    """Which rows have a value for any of the input's signals."""
    return np.asarray(np.any([~np.isnan(values[s]) for s in row.names if s in values], axis=0))


def _note_start(source: Source, table: Table, first_row_s: float) -> None:
    if table.start and source.clock is ClockKind.RELATIVE and is_date(table.start.seconds):
        zero_s = table.start.seconds - (first_row_s if table.start.is_first_row else 0.0)
        source.stated_zero_s, source.zone = zero_s, table.start.zone


def _note_unused_rate(source: Source, options: RunOptions, rate_hz: float) -> None:
    is_for_this = options.rate_hz and "rate_hz" not in options.shared
    if is_for_this and abs(rate_hz / (options.rate_hz or 1) - 1) > 0.02:
        source.warn(f"--rate isn't used, as the file gives a rate of {rate_hz:.4g} Hz")


class _Channels:
    """Makes the records of channels that each declare their rate, as EDF's and WFDB's do."""

    def __init__(self, source: Source, table: Table, choice: Choice, options: RunOptions) -> None:
        self._source = source
        self._inputs: list[tuple[Input, Channel, float, ReadingsSink]] = []
        for row in choice.inputs:
            main = _main_channel(row, choice)
            rate_hz = table.channel_rates_hz[main.index]
            for other in (choice.channels[name] for name in row.names if name in choice.channels):
                if table.channel_rates_hz[other.index] != rate_hz:
                    raise UserError(f"{main.name} and {other.name} are a pair but differ in rate")
            if row.topic is BEAT_TIMES or not rate_hz > 1e-4:
                raise UserError(
                    f"{main.name} is sampled at {rate_hz:.6g} Hz, so it is no {main.signal};"
                    f" --column {main.signal}=none leaves it out"
                )
            check_rate(row, main, rate_hz)
            self._inputs.append((row, main, rate_hz, ReadingsSink(source, row, main)))
        _note_unused_rate(source, options, self._inputs[0][2])
        source.timed_by_rate = self._inputs[0][2] == options.rate_hz
        _note_start(source, table, 0.0)

    def add(self, stretch: Stretch) -> None:
        for row, main, rate_hz, readings in self._inputs:
            values, start_s = _stacked(row, stretch.values), stretch.start_s
            if len(values) and row.is_waveform:
                timing = {"time_s": start_s, "first_index": round(start_s * rate_hz)}
                timing |= {"sample_period_s": 1 / rate_hz, "nominal_rate_hz": rate_hz}
                self._source.add(row.topic, [make_block(row, main, values, **timing)])
            elif len(values):
                readings.add(start_s + np.arange(len(values)) / rate_hz, values)

    def finish(self) -> None:
        for *_, readings in self._inputs:
            readings.finish()


class _Rows:
    """Makes the records of a table whose rows each have a time, by a column or by a rate."""

    def __init__(
        self,
        source: Source,
        table: Table,
        choice: Choice,
        options: RunOptions,
        first: Mapping[str, Floats],
    ) -> None:
        self._source, self._table, self._choice, self._options = source, table, choice, options
        self._inputs = [row for row in choice.inputs if row.topic is not BEAT_TIMES]
        self._beats = next((row for row in choice.inputs if row.topic is BEAT_TIMES), None)
        self._sinks = [
            (WaveformSink if row.is_waveform else ReadingsSink)(
                source, row, _main_channel(row, choice)
            )
            for row in self._inputs
        ]
        self._orders = [RowOrder(source, row) for row in self._inputs]
        self._time = self._time_column(first) if TIME in first else None
        self._rate_hz = table.rate_hz or options.rate_hz or np.nan
        if not self._time and self._inputs:
            self._require_rate()
        self._beat_rows: list[Stretch] = []
        self._count = 0
        self._untimed = 0

    def add(self, stretch: Stretch) -> None:
        values = stretch.values
        numbers = self._count + np.arange(len(next(iter(values.values()))))
        if not len(numbers):
            return
        lines = numbers + 1 if stretch.lines is None else stretch.lines
        times_s = self._time.seconds(values[TIME]) if self._time else numbers / self._rate_hz
        if not self._count:
            self._note_first(times_s, values)
        self._count += len(numbers)
        filled = [_filled(row, values) for row in self._inputs]
        any_filled = np.any(filled, axis=0)
        self._untimed += int((np.isnan(times_s) & any_filled).sum())
        has_no_others = len(self._choice.channels) == len(self._table.labels)
        for row, keep, order, sink in zip(
            self._inputs, filled, self._orders, self._sinks, strict=True
        ):
            # A row with a time and nothing else is a sample of the signal that fills the others.
            if row.keeps_empty or (row.is_waveform and has_no_others and keep.mean() > MOSTLY):
                keep = keep | ~any_filled
            keep &= ~np.isnan(times_s)
            if keep.any():
                keep[keep] = order.keep(times_s[keep], lines[keep])
            if keep.any():
                sink.add(times_s[keep], _stacked(row, values)[keep])
        if self._beats:
            self._keep_beats(self._beats, Stretch(values | {TIME: times_s}, lines))

    def finish(self) -> None:
        if self._untimed:
            self._source.warn(f"left out {self._untimed} rows that have values but no time", TIME)
        for sink in self._sinks:
            sink.finish()
        if self._beats:
            self._add_beats(self._beats, joined(self._beat_rows))

    def _time_column(self, first: Mapping[str, Floats]) -> TimeColumn:
        """The unit is judged by the rows of the first input that has a usual rate."""
        channel, timed = self._choice.channels[TIME], np.isfinite(first[TIME])
        if not timed.any():
            raise UserError(f"{channel.name} holds no times")
        row, rows = self._choice.inputs[0], timed
        for each in self._inputs:
            if each.usual_rates_hz and (own := timed & _filled(each, first)).sum() > 1:
                row, rows = each, own
                break
        return TimeColumn(channel, first[TIME][rows], row, self._table, self._options, self._source)

    def _require_rate(self) -> None:
        if np.isnan(self._rate_hz):
            raise UserError(
                f"has no time column among {listed(self._table.labels)}: give its sample rate with"
                f" --rate, or name the column with --column {TIME}=NAME"
            )
        self._source.timed_by_rate = not self._table.rate_hz

    def _note_first(self, times_s: Floats, values: Mapping[str, Floats]) -> None:
        known_s = times_s[~np.isnan(times_s)]
        _note_start(self._source, self._table, known_s[0] if len(known_s) else 0.0)
        if self._inputs and self._inputs[0].is_waveform:
            own_s = times_s[_filled(self._inputs[0], values) & ~np.isnan(times_s)]
            if len(own_s) > 1 and not self._source.timed_by_rate:
                _note_unused_rate(self._source, self._options, (len(own_s) - 1) / np.ptp(own_s))

    def _keep_beats(self, row: Input, stretch: Stretch) -> None:
        """Beats are few, and are judged all together."""
        kept = {name: stretch.values[name] for name in (TIME, *row.names) if name in stretch.values}
        rows = Stretch(kept, stretch.lines)
        self._beat_rows.append(rows.rows(~np.isnan(kept[row.names[0]])) if self._inputs else rows)
        if sum(len(each.values[TIME]) for each in self._beat_rows) > beats.MAX_BEATS:
            raise UserError(f"holds over {beats.MAX_BEATS} beats, which is the limit")

    def _add_beats(self, row: Input, rows: Stretch) -> None:
        source, channel = self._source, _main_channel(row, self._choice)
        values, stamps_s = rows.values[channel.signal], rows.values[TIME]
        unsaid = np.full(len(values), np.nan)
        flagged = (rows.values.get(INVALID, unsaid) > 0) | (rows.values.get(VALID, unsaid) == 0)
        if not np.isfinite(values).any():
            return
        if channel.signal == BEAT:
            known = values[np.isfinite(values)]
            time = TimeColumn(channel, known, row, self._table, self._options, source)
            stamps_s = time.seconds(values)
        elif not self._time:
            beats.add_intervals(source, channel, values, None, flagged)
            return
        keep = ~np.isnan(stamps_s)
        if untimed := int((~keep & ~np.isnan(values)).sum()):
            source.warn(f"left out {untimed} rows of {channel.name} that have no time", BEAT_TIMES)
        if not keep.any() or rows.lines is None:
            return
        if channel.signal == BEAT:
            keep[keep] = RowOrder(source, row).keep(stamps_s[keep], rows.lines[keep])
            beats.add_beat_times(source, channel, stamps_s[keep])
        else:
            order = RowOrder(source, row, beats.MAX_BATCH_S)
            keep[keep] = order.keep(stamps_s[keep], rows.lines[keep])
            beats.add_intervals(source, channel, values[keep], stamps_s[keep], flagged[keep])
