"""What the user says of their runs, in two small tables: who drove and how, and named spans."""

import copy
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from drowsiness_monitor.monitor.local_time import local_time
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.errors import UserError
from ecg_recording.runs import Run
from wheelbeat.analysis.typed_files import Cells, TimeReader, read_table
from wheelbeat.configuration import Configuration

MAX_SPANS = 2000  # for one run
SETTINGS = ("slept", "start_time", "time_zone")  # columns of the run table that the monitor takes
_OF_BOTH = {
    **dict.fromkeys(("driver_id", "subject", "participant"), "driver"),
    "group": "condition",
}
_RUN_SYNONYMS = {**_OF_BOTH, "timezone": "time_zone"}
SYNONYMS = {**_OF_BOTH, "start": "start_s", "end": "end_s"}


class NamedSpan(NamedTuple):
    """A stretch that the user wants measured. Its times are those of the results."""

    label: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class RunLabels:
    """What the two tables say of one run."""

    driver: str = ""
    condition: str = ""
    spans: tuple[NamedSpan, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # the run table's other cells
    # Each span's start and end as they were typed, until `on_clock_of` has settled their meaning.
    typed_times: tuple[str, ...] = field(default=(), compare=False)

    def on_clock_of(self, run: Run, configuration: Configuration) -> "RunLabels":
        """With the spans that were typed as times of day on the clock of the run's results."""
        if not self.typed_times:
            return self
        recorded = self.applied_to(configuration).under_run_info(run.run_info)
        monitor, wall_clock_s = recorded.settings(MonitorSettings), None
        shown = local_time(run.start_s, monitor.time_zone, monitor.start_time)
        if shown and not run.local_start:
            wall_clock_s = 3600 * shown.hour + 60 * shown.minute + shown.second + run.start_s % 1
        reader = TimeReader(".,").for_run(self.typed_times, run, "the span table", wall_clock_s)
        spans = []
        for span, start, end in zip(
            self.spans, self.typed_times[::2], self.typed_times[1::2], strict=True
        ):
            spans.append(NamedSpan(span.label, reader.seconds(start), reader.seconds(end)))
            if spans[-1].end_s <= spans[-1].start_s:
                raise UserError(f"the span table: {span.label} must end after it starts")
        return replace(self, spans=tuple(spans), typed_times=())

    @property
    def has_row(self) -> bool:
        """Whether the run table says anything of the run."""
        return bool(self.driver or self.condition or self.columns)

    def applied_to(self, configuration: Configuration) -> Configuration:
        """A copy of the configuration, with the run's own sleep, start time and time zone."""
        own = copy.deepcopy(configuration)
        for name in SETTINGS:
            if name in self.columns:
                own.set(f"monitor.{name}", self.columns[name])
        return own


class _SpanRow(NamedTuple):
    run: str
    span: NamedSpan
    typed: tuple[str, str]


class StudyLabels:
    """The run table and the span table.

    A row's `run` is a run's name, its path, or a pattern such as `ann_*`.
    """

    def __init__(self, run_table: Path | None = None, span_table: Path | None = None) -> None:
        self._run_table, self._span_table = run_table, span_table
        self._runs = list(_read_runs(run_table)) if run_table else []
        self._spans = list(_read_spans(span_table)) if span_table else []
        self._matched: set[str] = set()

    def of(self, name: str, path: Path) -> RunLabels:
        """What the tables say of a run. Several rows may each say a part."""
        said: dict[str, list[str]] = {}
        for row in self._runs:
            if self._matches(row["run"], name, path):
                for column, value in row.items():
                    if value and column not in ("run", "") and value not in said.get(column, ()):
                        said.setdefault(column, []).append(value)
        for column in ("driver", "condition", *SETTINGS):
            if len(values := said.get(column, [])) > 1:
                raise UserError(
                    f"{self._run_table}: gives {name} the {column} {values[0]} and also {values[1]}"
                )
        cells = {column: "; ".join(values) for column, values in said.items()}
        own = [each for each in self._spans if not each.run or self._matches(each.run, name, path)]
        if len(own) > MAX_SPANS:
            raise UserError(f"{self._span_table}: a run may have {MAX_SPANS} spans at most")
        spans = tuple(each.span for each in own)
        typed = tuple(time for each in own for time in each.typed)
        return RunLabels(cells.pop("driver", ""), cells.pop("condition", ""), spans, cells, typed)

    def unmatched(self) -> list[str]:
        """The names in the tables that no run has answered to so far."""
        names = [
            *(row["run"] for row in self._runs),
            *(each.run for each in self._spans if each.run),
        ]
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
    for place, row in read_table(path, _RUN_SYNONYMS, ("run",)).rows:
        if not row.keys() - {"run", ""}:
            raise UserError(f"{path}: needs another column beside run, such as driver or condition")
        if not row["run"]:
            raise UserError(f"{place}: names no run")
        try:
            MonitorSettings.from_values({name: row[name] for name in SETTINGS if row.get(name)})
        except UserError as error:
            raise UserError(f"{place}: {error}") from None
        yield row


def _read_spans(path: Path) -> Iterator[_SpanRow]:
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
        typed = row["start_s"], row["end_s"]
        if end_s <= start_s and not all(":" in time for time in typed):  # those may cross midnight
            raise UserError(f"{place}: the span must end after it starts")
        yield _SpanRow(row.get("run", ""), NamedSpan(row["label"], start_s, end_s), typed)
