"""The small files that users type, or save from a spreadsheet: their text, rows and times."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from ecg_common import text as saved_text
from ecg_common.errors import UserError
from ecg_recording.runs import Run
from ecg_recording.runs.clocks import too_long_for
from ecg_recording.runs.units import DAY_S

MAX_BYTES = 2_000_000
MAX_TITLE_LINES = 50  # above a table's heading
FORMAT_VERSION = 1  # of the tables of runs and of spans
DELIMITERS = ";,\t|"  # a lone column gets the first, so it may hold decimal commas
_TIME = re.compile(r"([-+]?)(?:(?:(\d+):)?(\d+):)?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)", re.I | re.A)
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.A)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_VERSION = re.compile(r"""^["'# \t]*version[ \t:=]+(\d[\w.]*)[\s"',;|]*(?:#.*)?$""", re.I | re.M)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{3,}$)")

Cells = dict[str, str]


class SmallTable(NamedTuple):
    """A typed table's column names, in lower case, and its rows."""

    names: list[str]
    rows: list[tuple[str, Cells]]  # each that holds anything, with its place for a message


def read_text(path: Path, newest_version: int = FORMAT_VERSION) -> str:
    """A typed file's text. The line that gives its version, if any, is checked and emptied."""
    if not path.is_file():
        raise UserError(f"{path}: no such file")
    try:
        text = saved_text.read_text(path, MAX_BYTES).rstrip("\0\x1a")
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    if "\0" in text or text.startswith("{\\rtf"):
        raise UserError(f"{path}: isn't plain text; save it as CSV or text")
    lines = text.split("\n")
    for number, line in enumerate(lines):
        if version := _VERSION.match(line):
            if version[1] not in map(str, range(1, newest_version + 1)):
                raise UserError(
                    f"{path}: is of version {version[1][:20]}, and this release reads none later"
                    f" than version {newest_version}"
                )
            lines[number] = ""
    return "\n".join(lines)


@dataclass(frozen=True)
class TimeReader:
    """Reads 83.5, 83,5, 1:23.5 and 0:01:23.5 as seconds."""

    decimal_marks: str
    # Set if times with a colon are times of day: when the run starts by its clock, and in results.
    start_s: tuple[float, float] | None = None

    @classmethod
    def for_file(cls, times: Iterable[str], sure: str = "") -> "TimeReader":
        """1,200 may be 1.2 or 1200, unless another of the file's times shows a decimal comma."""
        valid = (time for time in times if _TIME.fullmatch(time.replace(",", ".")))
        telling = " ".join(time for time in valid if not _MAYBE_THOUSANDS.fullmatch(time))
        return cls(sure + "".join(sorted(set(re.findall(r"([.,])\d", telling)))) or ".")

    def for_run(
        self, times: Iterable[str], run: Run, name: str, wall_clock_s: float | None = None
    ) -> "TimeReader":
        """Settle whether 09:30 in the file `name` is a time of day, by the run's clock and length.

        `wall_clock_s` is the time of day at which the run starts, if settings tell and its files
        don't. The choice goes into the run's warnings, and an open question is refused.
        """
        clocks = [time for time in times if time]
        if not clocks or not all(map(_CLOCK.fullmatch, clocks)):
            return self  # beside plain seconds, 2:00 is minutes and seconds
        first_s, last_s = run.start_s - run.origin_s, run.end_s - run.origin_s
        is_local = run.local_start is not None or wall_clock_s is not None
        day_s = run.start_time_of_day_s if wall_clock_s is None else wall_clock_s
        shown = _shown(day_s, is_utc=run.start_utc is not None and not is_local)
        by_clock = replace(self, start_s=(day_s or 0.0, first_s))
        of_day_s, elapsed_s = ([r.seconds(time) for time in clocks] for r in (by_clock, self))
        fits_elapsed = min(elapsed_s) <= last_s and max(elapsed_s) >= first_s
        fits_clock = day_s is not None and min(of_day_s) <= last_s and max(of_day_s) >= first_s
        is_long = too_long_for(max(of_day_s) - min(of_day_s), last_s - first_s)
        short = [time for time in clocks if time.count(":") == 1]
        if fits_clock and not is_long and (short or not fits_elapsed):
            run.warnings.append(f"{name}: {clocks[0]} is taken as a time of day{shown}")
            return by_clock
        if not short:
            return self
        # A clock shows two digits for the hour.
        looks_like_clock = all(time.find(":") == 2 for time in clocks) and not is_long
        is_on_clock = day_s is not None and any(first_s <= s <= last_s for s in of_day_s)
        if not is_on_clock and (not looks_like_clock or (is_local and fits_elapsed)):
            run.warnings.append(f"{name}: {short[0]} is taken as minutes and seconds")
            return self
        raise UserError(
            f"{name}: {short[0]} may be a time of day, or minutes and seconds{shown}: write"
            " the time in the results as seconds, or with hours as in 0:09:30"
        )

    def seconds(self, text: str) -> float:
        """One time, on the clock of the results."""
        if self.start_s and (clock := _CLOCK.fullmatch(text)):
            hour, minute, second = (float(part.replace(",", ".")) for part in clock.groups("0"))
            since_s = 3600 * hour + 60 * minute + second - self.start_s[0]
            return self.start_s[1] + (since_s + DAY_S / 4) % DAY_S - DAY_S / 4  # over midnight too
        if _MAYBE_THOUSANDS.fullmatch(text) and text[-4] not in self.decimal_marks:
            whole, decimal = text[:-4] + text[-3:], text[:-4] + self.decimal_marks[0] + text[-3:]
            raise UserError(f"{text} may be read in two ways: write {whole} or {decimal}")
        if parts := _TIME.fullmatch(text.replace(",", ".").replace("−", "-")):
            sign, hours, minutes, rest = parts.groups(default="0")
            time_s = 3600 * float(hours) + 60 * float(minutes) + float(rest)
            if math.isfinite(time_s):
                return -time_s if sign == "-" else time_s
        raise UserError(f"{text[:40]!r} is no time: write seconds, or hours:minutes:seconds")


def _shown(day_s: float | None, is_utc: bool) -> str:
    """What the run's clock shows at its start, for a message."""
    if day_s is None:
        return ", and the run has no clock that tells"
    return f"; the run starts at {timedelta(seconds=int(day_s))}{' UTC' if is_utc else ''}"


def read_table(path: Path, synonyms: Mapping[str, str], *layouts: Sequence[str]) -> SmallTable:
    """The heading is the first line with all the columns of a layout. Titles may stand above it."""
    lines = read_text(path).split("\n")
    heading_line, delimiter, names = _find_heading(path, lines, layouts, synonyms)
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise UserError(f"{path}: has the column {twice[0]} twice")
    body = io.StringIO("\n".join(line.rstrip(" ") for line in lines[heading_line:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            # Names that look alike must be alike, or one driver would count as two.
            cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row]
            place = f"{path}, line {heading_line + reader.line_num}"
            if not any(cells) or _is_comment(cells):
                continue
            if any(cells[len(names) :]):
                raise UserError(f"{place}: has more cells than the heading has")
            rows.append((place, dict(zip(names, [*cells, *[""] * len(names)], strict=False))))
    except csv.Error as error:
        raise UserError(f"{path}, line {heading_line + reader.line_num}: {error}") from None
    return SmallTable(names, rows)


def _is_comment(cells: Sequence[str]) -> bool:
    """A label may well be `#1`, and a spreadsheet's error, as `#REF!`, must not pass unseen."""
    if _SPREADSHEET_ERROR.match(cells[0]):
        return False
    return cells[0].startswith("# " if any(cells[1:]) else "#")


def _find_heading(
    path: Path, lines: Sequence[str], layouts: Sequence[Sequence[str]], synonyms: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    """Its line's number, its delimiter and its names."""
    candidates = []
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        delimiter = max(DELIMITERS, key=line.count)
        plain = ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in _split(line, delimiter)]
        # A synonym gives way to the name itself.
        names = [
            name if synonyms.get(name) in plain else synonyms.get(name, name) for name in plain
        ]
        missing = [[name for name in layout if name not in names] for layout in layouts]
        if not all(missing):
            return number, delimiter, names
        if any(names):
            wanted = " or ".join(each[0] for each in missing)
            candidates.append((sum(map(len, missing)), line.startswith("#"), number, wanted, line))
    if not candidates:
        raise UserError(f"{path}: is empty")
    *_, wanted, line = min(candidates)
    raise UserError(f"{path}: needs a column {wanted}, and its heading is {line[:80]!r}")


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
