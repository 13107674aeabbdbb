"""What was read of a run, in the lines of text that `wheelbeat inspect` prints."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import BeatTimes, Block, Record, Series
from ecg_common.streams.notices import Notice
from ecg_common.topics import Topic
from ecg_recording.runs.account import Entry, account
from ecg_recording.runs.run import Run
from ecg_recording.runs.source import ClockKind, Part, Source

MAX_ROWS = 60  # of one file's unused columns or topics
_HEADINGS = ("part", "status", "as", "unit", "count", "rate", "span")


def describe(run: Run, notices: Sequence[Notice] = ()) -> list[str]:
    """The run's start, the account of each file, and the warnings."""
    starts = [f"{run.local_start.isoformat()} local time"] if run.local_start else []
    starts += [run.start_utc] if run.start_utc else []
    start = f", from {', which is '.join(starts)}" if starts else ""
    lines = [f"{run.name}: {run.end_s - run.start_s:.1f} s{start}"]
    entries = iter(account(run, notices))
    for source in run.files:
        whole, *parts = (next(entries) for _ in range(1 + len(source.parts)))
        lines += ["", f"{whole.file}: {source.format_name}, {whole.status.value}"]
        lines += [f"  {line}" for line in _file(source, parts, run.origin_s)]
    left_out = [f"left out {entry.file}: {entry.reason}" for entry in entries]
    warnings = [text for text in (*run.warnings, *map(str, notices)) if text not in left_out]
    for block in (left_out, [f"warning: {text}" for text in warnings]):
        lines += ["", *block] if block else []
    return lines


def _file(source: Source, entries: Sequence[Entry], origin_s: float) -> Iterator[str]:
    yield f"clock: {_clock(source)}"
    if source.reference_streams:
        yield "holds the reference for the ECG, which the analysis aligns by its beats"
    timing = {topic: _timing(source, topic, origin_s) for topic in source.streams}
    used, unused = [], []
    for part, entry in zip(source.parts, entries, strict=True):
        row = (entry.part, entry.status.value, entry.signal, _unit(part), str(entry.count))
        if part.signal:
            used.append((*row, *timing.get(part.topic or topics.EVENTS, ("", ""))))
        else:
            unused.append((*row, entry.reason))
    yield from _aligned([_HEADINGS, *used, *unused[:MAX_ROWS]])
    if len(unused) > MAX_ROWS:
        yield f"and {len(unused) - MAX_ROWS} more that are left out"
    for lap in source.laps:
        start_s, end_s = (t + source.shift_s - origin_s for t in (lap.start_s, lap.end_s))
        yield f"lap: {lap.path.name}, {start_s:.1f} to {end_s:.1f} s"


def _clock(source: Source) -> str:
    words = source.clock.value
    if source.clock is ClockKind.RELATIVE:
        if source.stated_zero_s is None:
            return words
        words += " with a stated start"
    return f"{words}, in {'local time' if source.zone.is_local else 'UTC'}"


def _unit(part: Part) -> str:
    """One that is only assumed stands in brackets."""
    columns = part.topic.columns if isinstance(part.topic, topics.SeriesTopic) else ()
    assumed = [
        f"({column.unit})" for column in columns if column.name == part.signal and column.unit
    ]
    return part.unit or "".join(assumed)


def _timing(source: Source, topic: Topic[Any], origin_s: float) -> tuple[str, str]:
    """A topic's rate and span."""
    first_s, last_s, steps_s = math.inf, -math.inf, []
    for _, record in source.streams[topic]:
        if len(times_s := _times_s(record)):
            steps_s.append(np.median(np.diff(times_s)) if len(times_s) > 1 else times_s[0] - last_s)
            first_s, last_s = min(first_s, times_s[0]), max(last_s, times_s[-1])
    rate = ""
    if topic.rate_hz and (steps_s := [step_s for step_s in steps_s if 0 < step_s < math.inf]):
        rate_hz = 1 / float(np.median(steps_s))
        rate = f"{60 * rate_hz:.0f} a minute" if topic.record is BeatTimes else f"{rate_hz:.4g} Hz"
    first_s, last_s = (time_s + source.shift_s - origin_s for time_s in (first_s, last_s))
    return rate, f"{first_s:.1f} to {last_s:.1f} s" if first_s <= last_s else ""


def _times_s(record: Record) -> Floats:
    if isinstance(record, BeatTimes):
        return record.time_s + record.offsets_s
    return record.times_s if isinstance(record, Block | Series) else np.array([record.time_s])


def _aligned(rows: Iterable[tuple[str, ...]]) -> Iterator[str]:
    """A row's last cell may be as long as it likes."""
    rows = list(rows)
    widths = [
        max(len(row[n]) for row in rows if n < len(row) - 1) for n in range(len(_HEADINGS) - 1)
    ]
    for row in rows:
        yield "  ".join(cell.ljust(n) for cell, n in zip(row, [*widths, 0], strict=False)).rstrip()
