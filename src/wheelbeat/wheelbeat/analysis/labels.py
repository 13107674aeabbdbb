"""What the user says of their runs, in two small tables: who drove and how, and named spans."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ecg_common.errors import UserError

MAX_BYTES = 2_000_000
MAX_SPANS = 2000  # for one run
MAX_TITLE_LINES = 50
MAX_HEADING = 10_000  # characters
DELIMITERS = ";,\t|"  # a lone column gets the first, so it may hold decimal commas
SYNONYMS = {
    **dict.fromkeys(("driver_id", "subject", "participant"), "driver"),
    **{"start": "start_s", "end": "end_s", "group": "condition"},
}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)")  # but not a spreadsheet's error, as #REF!
_TIME = re.compile(r"([-+]?)(?:(?:(\d+):)?(\d+):)?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)", re.I | re.A)

Cells = dict[str, str]


class SmallTable(NamedTuple):
    names: list[str]
    rows: list[tuple[str, Cells]]  # each that holds anything, with its place for a message


class NamedSpan(NamedTuple):
    """Its times are those of the results."""

    label: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class RunLabels:
    driver: str = ""
    condition: str = ""
    spans: tuple[NamedSpan, ...] = ()


class StudyLabels:
    """A row's `run` is a run's name, its path, or a pattern such as `ann_*`."""

    def __init__(self, run_table: Path | None = None, span_table: Path | None = None) -> None:
        self._run_table, self._span_table = run_table, span_table
        self._runs = list(_read_runs(run_table)) if run_table else []
        self._spans = list(_read_spans(span_table)) if span_table else []
        self._matched: set[str] = set()

    def of(self, name: str, path: Path) -> RunLabels:
        """Several rows may each say a part, but not different things."""
        said: dict[str, str] = {}
        for row in self._runs:
            if self._matches(row["run"], name, path):
                for column in ("driver", "condition"):
                    value = row.get(column, "")
                    if value and said.setdefault(column, value) != value:
                        raise UserError(
                            f"{self._run_table}: gives {name} the {column} {said[column]} and"
                            f" also {value}"
                        )
        spans = [span for run, span in self._spans if not run or self._matches(run, name, path)]
        if len(spans) > MAX_SPANS:
            raise UserError(f"{self._span_table}: a run may have {MAX_SPANS} spans at most")
        return RunLabels(said.get("driver", ""), said.get("condition", ""), tuple(spans))

    def unmatched(self) -> list[str]:
        """The names in the tables that no run has answered to so far."""
        names = [*(row["run"] for row in self._runs), *(run for run, _ in self._spans if run)]
        return [name for name in dict.fromkeys(names) if name not in self._matched]

    def _matches(self, pattern: str, name: str, path: Path) -> bool:
        # A path may be given from any folder above the run, and with or without its ending.
        parts = path.absolute().parts
        tails = [Path(*parts[start:]) for start in range(len(parts))]
        names = [name, *map(str, tails), *(str(tail.parent / tail.stem) for tail in tails)]
        wanted = pattern.removeprefix("./").rstrip("/")
        own = (each for each in names if each.count("/") == wanted.count("/"))
        if any(each == wanted or fnmatchcase(each, wanted) for each in own):
            self._matched.add(pattern)
            return True
        return False


def read_text(path: Path) -> str:
    """A small text file, in any encoding that a spreadsheet or an editor saves."""
    if not path.is_file():
        raise UserError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"{path}: is over the limit of {MAX_BYTES // 10**6} MB")
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise UserError(f"{path}: isn't plain text; save it as CSV or text")
    return text


def seconds(text: str) -> float:
    """A time as 83.5, 83,5, 1:23.5 or 0:01:23.5."""
    if parts := _TIME.fullmatch(text.strip().replace(",", ".")):
        sign, hours, minutes, rest = parts.groups(default="0")
        time_s = 3600 * float(hours) + 60 * float(minutes) + float(rest)
        if math.isfinite(time_s):
            return -time_s if sign == "-" else time_s
    raise UserError(f"{text[:40]!r} is no time: write seconds, or minutes:seconds")


def _read_runs(path: Path) -> Iterator[Cells]:
    for place, row in read_table(path, ("run",)).rows:
        if not row.keys() & {"driver", "condition"}:
            raise UserError(f"{path}: needs a column driver or condition, beside run")
        if not row["run"]:
            raise UserError(f"{place}: names no run")
        yield row


def _read_spans(path: Path) -> Iterator[tuple[str, NamedSpan]]:
    for place, row in read_table(path, ("label", "start_s", "end_s")).rows:
        try:
            span = NamedSpan(row["label"], seconds(row["start_s"]), seconds(row["end_s"]))
        except UserError as error:
            raise UserError(f"{place}: {error}") from None
        if span.end_s <= span.start_s:
            raise UserError(f"{place}: the span must end after it starts")
        yield row.get("run", ""), span


def read_table(path: Path, *layouts: Sequence[str]) -> SmallTable:
    """The heading is the first line with all the columns of a layout. Titles may stand above it."""
    lines = io.StringIO(read_text(path), newline=None).readlines()
    number, delimiter, names = _find_heading(path, lines, layouts)
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise UserError(f"{path}: has the column {twice[0]} twice")
    reader = csv.reader(lines[number:], delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            place = f"{path}, line {number + reader.line_num}"
            if not any(cells) or _COMMENT.match(cells[0]):
                continue
            if any(cells[len(names) :]):
                raise UserError(f"{place}: has more cells than the heading has")
            rows.append((place, dict(zip(names, [*cells, *[""] * len(names)], strict=False))))
    except csv.Error as error:
        raise UserError(f"{path}, line {number + reader.line_num}: {error}") from None
    return SmallTable(names, rows)


def _find_heading(
    path: Path, lines: Sequence[str], layouts: Sequence[Sequence[str]]
) -> tuple[int, str, list[str]]:
    """Its line's number, its delimiter and its names."""
    filled = [(n, line) for n, line in enumerate(lines, 1) if re.match(r"(?!#|sep=)\W*\w", line)]
    if not filled:
        raise UserError(f"{path}: is empty")
    misfits = []
    for number, line in filled[:MAX_TITLE_LINES]:
        delimiter = max(DELIMITERS, key=line.count)
        cells = next(csv.reader([line[:MAX_HEADING]], delimiter=delimiter, skipinitialspace=True))
        names = _column_names(cells)
        missing = [[name for name in layout if name not in names] for layout in layouts]
        if not all(missing):
            return number, delimiter, names
        misfits.append((missing, cells))
    missing, cells = min(misfits, key=lambda misfit: sum(map(len, misfit[0])))
    wanted, found = " or ".join(each[0] for each in missing), ", ".join(cells)[:80]
    raise UserError(f"{path}: needs a column {wanted}, and its heading is {found!r}")


def _column_names(cells: list[str]) -> list[str]:
    plain = ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]
    # A synonym gives way to the name itself.
    return [name if SYNONYMS.get(name) in plain else SYNONYMS.get(name, name) for name in plain]
