"""Where a table's header, units and data are."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.columns import Label, NoSignalError
from ecg_recording.runs.names import meaning, plain_unit
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.signals import INTERVAL, TIME
from ecg_recording.runs.table.cells import bare, is_missing, is_value
from ecg_recording.runs.table.splitting import SPACES, Splitter, find_splitter
from ecg_recording.runs.units import KNOWN_UNITS

# All judged.
SAMPLE_LINES = 300
MAX_TITLE_LINES = 1000
MAX_COLUMNS = 1000
MAX_HEADINGS = 300  # lines of text that are tried as the header
_RATE = re.compile(
    r"(?i)\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)\b[\s\"':=,;]*(?:[(\[]hz[)\]])?[\s\"':=,;]*"
    r"(\d+(?:\.\d+)?)\s*(?:hz|hertz|sps|[\s\"',;]*$)"
)
_DATA_START = re.compile(r"\W*\d")
# A log may start with minutes of these, before the driver takes the wheel.
_NO_VALUE = re.compile(r'(?i)(?:^|> )(?:!|nan|"")\s*$')
Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class TableLayout:
    """What the first lines of a table show of it."""

    splitter: Splitter
    labels: list[Label]  # without text where there is no header
    first_row: int  # of data, counting from 0
    sample: Rows  # the first rows of data, each with a cell for every label
    title_rate_hz: float | None
    title: Sequence[str] = ()  # the lines above the data
    # What only a device's own reader knows.
    rate_hz: float | None = None
    decimal: str | None = None
    conversions: Mapping[int, Callable[[Floats], Floats]] = field(default_factory=dict)  # by column

    def holding(self, signals: Mapping[int, str]) -> "TableLayout":
        """With the signal in each of these columns given, or "" for none of ours."""
        labels = [
            replace(label, holds=signals.get(index, label.holds))
            for index, label in enumerate(self.labels)
        ]
        return replace(self, labels=labels)

    def column(self, index: int) -> list[str]:
        """The values in a column of the sample."""
        return [row[index] for row in self.sample if is_value(row[index])]


def known_layout(
    lines: Sequence[str], first_row: int, separator: str, labels: list[Label]
) -> TableLayout:
    """For a format whose header its reader has read."""
    if not 0 < len(labels) <= MAX_COLUMNS:
        raise UserError(f"names {len(labels)} columns, and a table may have 1 to {MAX_COLUMNS}")
    splitter, padding = Splitter(separator), [""] * len(labels)
    data = islice((line for line in lines[first_row:] if line.strip()), SAMPLE_LINES)
    sample = [[*map(bare, splitter.split(line)), *padding][: len(labels)] for line in data]
    if not sample:
        raise NoSignalError("holds no rows of numbers")
    return TableLayout(splitter, labels, first_row, sample, None)


def find_layout(all_lines: Sequence[str], options: RunOptions) -> TableLayout:
    """From the first lines of a table whose format isn't known."""
    places = _sample(all_lines)
    lines = [all_lines[place] for place in places]
    splitter = find_splitter(lines, options.decimal)
    rows = [_cells(splitter, line) for line in lines]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise UserError(f"has over {MAX_COLUMNS} columns; a table needs a row for each sample")
    skip = int(splitter.stamped)  # a serial monitor stamps the header too
    body = [row[skip:] for row in rows]
    data = _data_rows(body, lines)
    if not data:
        last = next((line.strip() for line in reversed(lines) if line.strip()), "")
        raise NoSignalError(f"holds no rows of bare numbers, but lines such as {last[:60]!r}")
    header = None if splitter.keys else _find_header(body, data, options)
    data = [number for number in data if header is None or number > header]
    labels = [Label(key) for key in splitter.keys] or _labels(body, header, data, splitter)
    labels = [Label("host time"), *labels] if skip else labels
    sample = [[*rows[number], *[""] * len(labels)][: len(labels)] for number in data]
    title_rate = next(filter(None, map(_RATE.search, lines[: data[0]])), None)
    # Rows that are empty or garbled from the start still stand for samples.
    first_row = places[data[0]]
    while first_row and _NO_VALUE.search(all_lines[first_row - 1]):
        first_row -= 1
    if header is not None:
        first_row = places[header + bool(_units(body, header, data))] + 1
    title_rate_hz = float(title_rate[1]) if title_rate else None
    return TableLayout(splitter, labels, first_row, sample, title_rate_hz, lines[: data[0]])


def _sample(lines: Sequence[str]) -> list[int]:
    """Which lines to look at: enough of the first to be mostly data, and to show a decimal mark."""
    telling = (place for place, line in enumerate(lines) if not _NO_VALUE.search(line))
    places = list(islice(telling, SAMPLE_LINES))
    data = (count for count, place in enumerate(places) if _DATA_START.match(lines[place]))
    places += islice(telling, 2 * next(islice(data, 20, None), MAX_TITLE_LINES))
    if not any(_has_mark(lines[place]) for place in places[len(places) // 2 :]):
        places += islice((place for place in telling if _has_mark(lines[place])), 20)
    return places


def _has_mark(line: str) -> bool:
    return "." in line or "," in line


def _cells(splitter: Splitter, line: str) -> list[str]:
    """A header may be written as a comment."""
    cells = [bare(cell) for cell in splitter.split(re.sub(r"^\s*(?:#+|%|//) *", "", line))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _data_rows(rows: Rows, lines: Sequence[str]) -> list[int]:
    """The rows with a value, and no text in the columns that mostly hold values."""
    values = [{i for i, cell in enumerate(row) if is_value(cell)} for row in rows]
    texts = [
        {i for i, cell in enumerate(row) if not is_missing(cell)} - found
        for row, found in zip(rows, values, strict=True)
    ]
    valued = [n for n, found in enumerate(values) if found and not lines[n].startswith("#")]
    later = valued[len(valued) // 2 :]
    balance = Counter(index for number in later for index in values[number])
    balance.subtract(index for number in later for index in texts[number])
    numeric = {index for index, count in balance.items() if count > 0}
    return [number for number in valued if values[number] & numeric and not texts[number] & numeric]


def _find_header(rows: Rows, data: list[int], options: RunOptions) -> int | None:
    """The row that names the most signals, or failing that the row just above the data."""
    numeric = {i for number in data for i, cell in enumerate(rows[number]) if is_value(cell)}
    given = {column.casefold() for column in options.columns.values() if not column.isdecimal()}
    width = _usual_width(rows, data)

    def score(number: int) -> tuple[bool, int, bool, int]:
        row = rows[number]
        cells = [cell for index, cell in enumerate(row) if index in numeric]
        named = sum(cell.casefold() in given or bool(meaning(cell).signal) for cell in cells)
        if _is_units(row) and not (len(row) > 1 and number + 1 == data[0] == 1):
            named = 0
        # A title may name a signal too, and comes first. A repeated header comes among the data.
        return named > 0 and len(row) >= width, named, number < data[0], -abs(data[0] - number)

    texts = [n for n in range(data[-1]) if rows[n] and not any(map(is_value, rows[n]))]
    best = max(texts[:MAX_HEADINGS], key=score, default=None)
    if best is not None and score(best)[1] and (score(best)[0] or _is_heading(rows[best])):
        return best
    above = [n for n in texts if n < data[0] and not _is_units(rows[n])][-1:]
    return next((n for n in above if len(rows[n]) == width and _is_heading(rows[n])), None)


def _is_heading(row: Sequence[str]) -> bool:
    """Not a sentence, such as a board prints when it starts."""
    return len(row) > 1 or bool(re.fullmatch(r"[\w/-]+(?: ?[(\[].*[)\]])?", row[0]))


def _usual_width(rows: Rows, data: list[int]) -> int:
    return Counter(len(rows[number]) for number in data).most_common(1)[0][0]


def _is_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    units = [cell for cell in filled if plain_unit(cell) in KNOWN_UNITS or cell[0] in "(["]
    others = [cell for cell in filled if cell not in units]
    if any(is_value(cell) or meaning(cell).signal not in ("", TIME) for cell in others):
        return False
    return len(units) >= max(len(others), 1)


def _units(rows: Rows, header: int, data: list[int]) -> Sequence[str]:
    between = rows[header + 1 : data[0]]
    dashes = len(between) == 1 and set(between[0]) == {"-"}
    return next((row for row in between if dashes or _is_units(row)), ())


def _labels(rows: Rows, header: int | None, data: list[int], splitter: Splitter) -> list[Label]:
    width = _usual_width(rows, data)
    if header is None:
        return [Label("")] * width
    names = rows[header]
    if names and meaning(names[-1]).signal == INTERVAL:
        width = min(len(rows[number]) for number in data)  # further intervals may follow
    if width > len(names) or (splitter.separator == SPACES and width != len(names)):
        hint = ": are commas both separators and decimal marks?"
        raise UserError(
            f"its header, which starts with {names[0][:30]!r}, has {len(names)} names, and its rows"
            f" have {width} cells, as in {' | '.join(rows[data[0]])[:60]!r}"
            f"{hint if splitter.separator == ',' else ''}"
        )
    units = _units(rows, header, data)[: len(names)]
    return [Label(name, unit) for name, unit in zip_longest(names, units, fillvalue="")]
