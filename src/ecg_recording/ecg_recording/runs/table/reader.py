"""A text table as labelled columns. Devices' readers bring their own layout, and share the rest."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from string import digits

from ecg_common.errors import UserError
from ecg_recording.runs import units
from ecg_recording.runs.choice import Channel, Choice
from ecg_recording.runs.columns import UTC, InputFile, Label, Start, Stretch, Table
from ecg_recording.runs.names import meaning
from ecg_recording.runs.signals import BEAT, FLAGS, INTERVAL, TIME
from ecg_recording.runs.source import is_date
from ecg_recording.runs.table import cells
from ecg_recording.runs.table.guesses import with_guesses
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.lines import Chunk, chunks, first_lines
from ecg_recording.runs.table.rows import Parse, RowReader


def read_table(file: InputFile) -> Table:
    """Read a table that no device's reader knows."""
    return text_table(file, layout_of(file))


def layout_of(file: InputFile) -> TableLayout:
    """Find a table's header and data from the look of its first lines."""
    return find_layout(first_lines(file.path), file.options)


def text_table(file: InputFile, layout: TableLayout, start: Start | None = None) -> Table:
    """The columns of a text file with this layout. `start` is what its title or name says."""
    layout = with_guesses(layout, file)
    chosen = Choice(layout.labels, file.options).channels
    labels, day_s = list(layout.labels), None
    parsers: dict[int, Parse] = {chosen[name].index: cells.flag for name in FLAGS if name in chosen}
    for channel in (chosen[signal] for signal in (BEAT, TIME) if signal in chosen):
        day_s = _day_s(layout, channel, file)
        labels[channel.index], parser = _as_time(layout, channel, day_s, file)
        if parser:
            parsers[channel.index] = parser
    if TIME in chosen:
        start = _first_rows_date(layout, chosen[TIME]) or start

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        decimal = layout.decimal or _decimal_mark(layout, wanted, file)
        reader = RowReader(layout, wanted, decimal, parsers, file.warn)
        for chunk in chunks(file.path):
            if (data := _data_of(chunk, layout, file)).lines:
                stretch = reader.read(data)
                for signal, index in wanted.items():
                    if convert := layout.conversions.get(index):
                        stretch.values[signal] = convert(stretch.values[signal])
                yield stretch
            file.progress(chunk.share)
        reader.report()

    rate_hz = layout.rate_hz or _title_rate_hz(layout, TIME in chosen, file)
    return Table(labels, read, rate_hz, start=start, day_s=day_s)


def _data_of(chunk: Chunk, layout: TableLayout, file: InputFile) -> Chunk:
    """Without the title, and without the half line that a stopped logger leaves."""
    skipped = layout.first_row if chunk.first_line == 1 else 0
    lines = chunk.lines[skipped:]
    if chunk.unfinished and len(lines) > 41:
        *before, last = (len(line) - len(line.rstrip(digits)) for line in lines[-50:])
        if last < min(before) == max(before):
            file.warn(f"left out its last line, which looks cut short: {lines.pop()!r}")
    return chunk._replace(first_line=chunk.first_line + skipped, lines=lines)


def _title_rate_hz(layout: TableLayout, has_times: bool, file: InputFile) -> float | None:
    """--rate overrules a title, unless it may be meant for another file."""
    given_hz, title_hz = file.options.rate_hz, layout.title_rate_hz
    is_overruled = given_hz and "rate_hz" not in file.options.shared
    if title_hz and title_hz != given_hz and not has_times:
        used = "--rate is used instead" if is_overruled else "this is used"
        file.warn(f"its title gives a rate of {title_hz:g} Hz, and {used}")
    return None if is_overruled else title_hz


def _decimal_mark(layout: TableLayout, wanted: Mapping[str, int], file: InputFile) -> str:
    by_signal = {signal: layout.column(index) for signal, index in wanted.items()}
    if INTERVAL in wanted:
        commas = cells.has_comma_lists(by_signal[INTERVAL])
        single = (c for c in by_signal[INTERVAL] if len(cells.listed_numbers(c, commas)) == 1)
        by_signal[INTERVAL] = list(single)
    numbers = {cell for column in by_signal.values() for cell in column}
    if layout.splitter.separator == "," and not any("," in cell for cell in numbers):
        return "."
    if wanted.keys() == {INTERVAL, TIME}:
        # Intervals that are read wrongly don't add up to the times, so the times may decide.
        marked = {cell for cell in by_signal[TIME] if not cell.isdigit() and ":" not in cell}
        numbers = marked or numbers
    return cells.decimal_mark(numbers, file.options.decimal)


def _day_s(layout: TableLayout, time: Channel, file: InputFile) -> float | None:
    """The midnight before the first row, by a date in its time's cell or in another."""
    found = cells.MOMENT.fullmatch("".join(layout.column(time.index)[:1]))
    day = (found and found["date"]) or next(filter(cells.DATE.fullmatch, layout.sample[0]), "")
    try:
        return cells.day_s(day) if day else None
    except ValueError:
        file.warn(f"its date {day} can't be read in just one way, so only times are used")
        return None


def _as_time(
    layout: TableLayout, time: Channel, day_s: float | None, file: InputFile
) -> tuple[Label, Parse | None]:
    """A time column's label, with the way that its cells are written as the unit."""
    label, column = time.label, layout.column(time.index)
    heading = f"{label.text} {label.unit}".lower()
    moments = [found for cell in column if (found := cells.MOMENT.fullmatch(cell))]
    if not column or cells.DATE.fullmatch(column[0]):
        raise UserError(
            f"{time.name} holds no times, but cells such as {layout.sample[0][time.index][:40]!r};"
            " write bare numbers with their unit in the heading, or for a waveform give"
            f" --column {TIME}=none with --rate"
        )
    if 2 * len(moments) <= len(column):
        if "hhmmss" in heading.replace(":", ""):
            return replace(label, unit=units.DIGITS), None
        is_padded = all(re.fullmatch(r"0(?!000)\d{5}(?:[.,]\d+)?", cell) for cell in column)
        if is_padded and time.signal == TIME and not time.unit and not file.options.time_unit:
            file.warn(f"{time.name} has no unit: took it as HHMMSS")
            return replace(label, unit=units.DIGITS), None
        return label, None
    first = moments[0]
    label = replace(label, zone=cells.zone_of(first["zone"]) if first["zone"] else label.zone)
    if first["date"] and day_s is not None:
        return replace(label, unit=units.DATE_TIME), partial(cells.moment, dated=True)
    parse = partial(cells.moment, dated=False)
    if first["hour"] or first["date"] or first["half"]:
        return replace(label, unit=units.HOURS), parse
    if "m:s" in heading or any(
        m["hour"] or m["fraction"] or int(m["minute"]) > 23 for m in moments
    ):
        return replace(label, unit=units.MINUTES), parse
    if "h:m" in heading or day_s:
        return replace(label, unit=units.HOURS), lambda cell: 60 * parse(cell)
    return replace(label, unit=units.HOURS_OR_MINUTES), parse


def _first_rows_date(layout: TableLayout, time: Channel) -> Start | None:
    """By a second time column, such as a phone's beside a strap's."""
    for index, (label, cell) in enumerate(zip(layout.labels, layout.sample[0], strict=True)):
        if index == time.index or meaning(label).signal != TIME:
            continue
        with suppress(ValueError, OverflowError):
            if (found := cells.MOMENT.fullmatch(cell)) and found["date"]:
                return Start(cells.moment(cell, dated=True), cells.zone_of(found["zone"]), True)
            for unix_s in (float(cell) / scale for scale in (1, 1e3, 1e6, 1e9)):
                if is_date(unix_s):
                    return Start(unix_s, UTC, True)
    return None
