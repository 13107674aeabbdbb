"""What the user says of their runs, in two small tables: who drove and how, and named spans."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ecg_common.errors import UserError
from wheelbeat.analysis.typed_files import Cells, TimeReader, read_table

MAX_SPANS = 2000  # for one run
SYNONYMS = {
    **dict.fromkeys(("driver_id", "subject", "participant"), "driver"),
    **{"start": "start_s", "end": "end_s", "group": "condition"},
}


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
        level = (each for each in names if each.count("/") == wanted.count("/"))
        own = (unicodedata.normalize("NFC", each) for each in level)  # macOS takes accents apart
        if any(each == wanted or fnmatchcase(each, wanted) for each in own):
            self._matched.add(pattern)
            return True
        return False


def _read_runs(path: Path) -> Iterator[Cells]:
    for place, row in read_table(path, SYNONYMS, ("run",)).rows:
        if not row.keys() & {"driver", "condition"}:
            raise UserError(f"{path}: needs a column driver or condition, beside run")
        if not row["run"]:
            raise UserError(f"{place}: names no run")
        yield row


def _read_spans(path: Path) -> Iterator[tuple[str, NamedSpan]]:
    rows = read_table(path, SYNONYMS, NamedSpan._fields).rows
    if not rows:
        raise UserError(f"{path}: has a heading, and no spans")
    reader = TimeReader.for_file(row[end] for _, row in rows for end in ("start_s", "end_s"))
    for place, row in rows:
        try:
            start_s, end_s = reader.seconds(row["start_s"]), reader.seconds(row["end_s"])
        except UserError as error:
            raise UserError(f"{place}: {error}") from None
        if not row["label"]:
            raise UserError(f"{place}: the span has no label")
        if end_s <= start_s:
            raise UserError(f"{place}: the span must end after it starts")
        yield row.get("run", ""), NamedSpan(row["label"], start_s, end_s)
