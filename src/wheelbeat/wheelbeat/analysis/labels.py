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
DELIMITERS = ",;\t|"
SYNONYMS = {
    **dict.fromkeys(("driver_id", "subject", "participant"), "driver"),
    **{"start": "start_s", "end": "end_s", "group": "condition"},
}
_TIME = re.compile(r"([-+]?)(?:(?:(\d+):)?(\d+):)?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)", re.I | re.A)

Cells = dict[str, str]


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
    for place, row in _rows(path, ("run",)):
        if not row.keys() & {"driver", "condition"}:
            raise UserError(f"{path}: needs a column driver or condition, beside run")
        if not row["run"]:
            raise UserError(f"{place}: names no run")
        yield row


def _read_spans(path: Path) -> Iterator[tuple[str, NamedSpan]]:
    for place, row in _rows(path, ("label", "start_s", "end_s")):
        try:
            span = NamedSpan(row["label"], seconds(row["start_s"]), seconds(row["end_s"]))
        except UserError as error:
            raise UserError(f"{place}: {error}") from None
        if span.end_s <= span.start_s:
            raise UserError(f"{place}: the span must end after it starts")
        yield row.get("run", ""), span


def _rows(path: Path, needed: Sequence[str]) -> Iterator[tuple[str, Cells]]:
    """Each row that holds anything, with its place for a message."""
    text = read_text(path)
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    heading = next((line for line in lines if not line.lower().startswith("sep=")), "")
    delimiter = max(DELIMITERS, key=heading.count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    names: list[str] = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            place = f"{path}, line {reader.line_num}"
            if not any(cells) or cells[0].lower().startswith(("#", "sep=")):
                continue
            if not names:
                names = _column_names(path, cells, needed)
            elif any(cells[len(names) :]):
                raise UserError(f"{place}: has more cells than the heading has")
            else:
                yield place, dict(zip(names, [*cells, *[""] * len(names)], strict=False))
    except csv.Error as error:
        raise UserError(f"{path}, line {reader.line_num}: {error}") from None
    if not names:
        raise UserError(f"{path}: is empty")


def _column_names(path: Path, cells: list[str], needed: Sequence[str]) -> list[str]:
    plain = ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]
    # A synonym gives way to the name itself.
    names = [name if SYNONYMS.get(name) in plain else SYNONYMS.get(name, name) for name in plain]
    if missing := [name for name in needed if name not in names]:
        found = ", ".join(cells)[:80]
        raise UserError(f"{path}: needs a column {missing[0]}, and its heading is {found!r}")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise UserError(f"{path}: has the column {twice[0]} twice")
    return names
