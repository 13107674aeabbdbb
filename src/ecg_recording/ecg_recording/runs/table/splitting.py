"""How a table's lines fall into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ecg_recording.runs.names import meaning
from ecg_recording.runs.signals import INTERVAL
from ecg_recording.runs.table.cells import MOMENT, bare, is_value

SPACES = " "  # any run of white space
ONE_COLUMN = "\n"
# What a serial monitor puts before each line: "12:34:56.789 -> " or "[12:34:56.789] ".
_STAMP = re.compile(r"\s*(?:(\d[\d:.\-/T ]{6,30}?) ?(?:->|>)|\[(\d[\d:.\-/T ]{6,30})\])[ \t]?")
_PAIR = re.compile(r"([^\W\d][\w ()\[\]/]{0,40}?) ?[:=][ \t]*([-+]?[\d.]+(?:[eE][-+]?\d+)?|nan)")
_JOINING = re.compile(r'["(\[:]')
_QUOTED = re.compile(r'"[^"]*"')
_WHOLE_SENTENCE = re.compile(r"\$[A-Z]{4,6},[^*$]*\*[\dA-Fa-f]{2}")
_COMMA_NUMBER = r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Splitter:
    """The way in which one table's lines are split."""

    separator: str
    stamped: bool = False  # the first cell is a serial monitor's time
    keys: tuple[str, ...] = ()  # the names in lines such as "ecg:512,resp:300"

    def split(self, line: str) -> list[str]:
        """The line's cells, with their padding."""
        stamp = []
        if self.stamped:
            found = _STAMP.match(line)
            stamp, line = ([found[1] or found[2]], line[found.end() :]) if found else ([""], line)
        if self.keys:
            pairs = dict(_PAIR.findall(line))
            return stamp + [pairs.get(key, "") for key in self.keys]
        if self.separator == SPACES:
            return stamp + _words(line)
        if "$" in line and self.separator == ",":  # raw NMEA is one cell, in quotes or not
            line = _WHOLE_SENTENCE.sub(lambda sentence: sentence[0].replace(",", " "), line)
        if '"' in line and self.separator != ONE_COLUMN:
            # Line by line, so that a stray quote can't swallow the rest of the file.
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            whole_line_quoted = len(cells) == 1 and not cells[0].startswith(("(", "["))
            return stamp + (cells[0].split(self.separator) if whole_line_quoted else cells)
        return stamp + line.split(self.separator)


def _words(line: str) -> list[str]:
    """A unit stays with its name, and a time with its date."""
    if not _JOINING.search(line):
        return line.split()
    return re.findall(r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:\S+|\S+(?: ?[(\[][^)\]]*[)\]])?', line)


def find_splitter(lines: Sequence[str], decimal: str | None) -> Splitter:
    """From a table's first lines, and the decimal mark if the user has given one."""
    lines = [line for line in lines if line.strip() and not line.lower().startswith("sep=")]
    stamps = [_STAMP.match(line) for line in lines]
    stamped = 2 * sum(bool(s and MOMENT.fullmatch(s[1] or s[2])) for s in stamps) > len(lines)
    if stamped:
        lines = [line[s.end() :] if s else line for line, s in zip(lines, stamps, strict=True)]
    numeric = [line for line in lines if re.search(r"\d", line) and line.lstrip()[0] != "#"]
    numeric = numeric[len(numeric) // 2 :]  # past any title
    if keys := _keys(numeric):
        return Splitter(ONE_COLUMN, stamped, keys)
    return Splitter(_separator(lines, numeric, decimal), stamped)


def _keys(lines: Sequence[str]) -> tuple[str, ...]:
    labelled = [line for line in lines if not _PAIR.sub("", line).strip(" \t,;|>")]
    if len(labelled) < 3 or 2 * len(labelled) <= len(lines):
        return ()
    counts = Counter(key for line in labelled for key, _ in _PAIR.findall(line))
    return tuple(key for key, count in counts.items() if count > 1)


def _separator(lines: Sequence[str], numeric: Sequence[str], decimal: str | None) -> str:
    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in numeric) > len(numeric)

    # A message's intervals may share a cell: in quotes, or as FIT's converters write 0.81|0.79.
    is_list = any("|" in line or _QUOTED.fullmatch(line) for line in numeric)
    if is_list and meaning(bare(lines[0])).signal == INTERVAL:
        return ONE_COLUMN
    # A tab may be mere padding after another separator.
    for separator, pattern in ((";", ";"), ("\t", r"(?<!,)\t"), ("|", r"\|")):
        if in_most(pattern) and _splits_values(numeric, separator):
            return separator
    if in_most(rf"^\s*{_COMMA_NUMBER}(?:\s+{_COMMA_NUMBER})+\s*$"):
        return SPACES
    if in_most(",") and not _is_one_column(lines, numeric, decimal):
        return ","
    return SPACES if in_most(r"\S\s+\S") and _splits_values(numeric, SPACES) else ONE_COLUMN


def _splits_values(lines: Sequence[str], separator: str) -> bool:
    """Whether splitting there leaves values, which it doesn't if the mark is part of a note."""
    rows = [[bare(cell) for cell in Splitter(separator).split(line)] for line in lines[:200]]
    return 2 * sum(len(row) > 1 and any(map(is_value, row)) for row in rows) > len(rows)


def _is_one_column(lines: Sequence[str], numeric: Sequence[str], decimal: str | None) -> bool:
    """Whether the commas are inside numbers."""
    cells = [bare(line) for line in numeric]
    single = rf"{_COMMA_NUMBER}|[-+]?\d{{1,3}}(?:[.,]\d{{3}})+(?:[.,]\d+)?"
    if sum(bool(re.fullmatch(single, cell)) for cell in cells) < 0.9 * len(cells):
        return False
    if any(re.match(r"-0,\d|-[1-9]\d*,0\d", cell) for cell in cells):
        return True  # whatever the title has: no two whole numbers are written as -0,5 or -12,05
    first = next(number for number, line in enumerate(lines) if re.fullmatch(single, bare(line)))
    if any("," in line for line in lines[max(first - 2, 0) : first]) and decimal != ",":
        return False
    leading_zeros = any(re.search(r",0\d", cell) for cell in cells)
    named = first > 0 and re.fullmatch(r"[\w ()\[\]]{1,24}", bare(lines[first - 1]))
    return bool(decimal == "," or leading_zeros or (named and _is_name(lines[:first])))


def _is_name(lines: Sequence[str]) -> bool:
    return any(len(line.split()) <= 2 and meaning(bare(line)).signal for line in lines[-2:])
