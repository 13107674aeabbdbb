"""`wheelbeat inspect`: what would be read of a run, without analysing it."""

import argparse
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_common.records import BeatTimes, Block, Record, Series
from ecg_common.streams.notices import Notice
from ecg_common.topics import CAR_SENSORS, Topic
from ecg_recording.runs import Run, open_run
from ecg_recording.runs.account import Entry, account
from ecg_recording.runs.opening import main_file
from ecg_recording.runs.options import add_run_options, run_options
from ecg_recording.runs.source import ClockKind, Part, Source
from wheelbeat.configuration import add_setting_options, from_options

MAX_ROWS = 60  # of one file's unused columns or topics
_HEADINGS = ("part", "status", "as", "unit", "count", "rate", "span")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "runs", nargs="+", type=Path, metavar="RUN", help="a file or folder, as for analyze"
    )
    add_run_options(parser)
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Print the account of each run. A run that is refused doesn't stop the others."""
    options, status = run_options(arguments), 0
    if arguments.set or arguments.params_file:
        from wheelbeat.analysis.pipeline import reading_options  # slow to import

        options = reading_options(options, from_options(arguments))
    for number, path in enumerate(dict.fromkeys(map(main_file, arguments.runs))):
        try:
            run = open_run(path, options)
            lines = describe(run, _sensor_notices(run))
        except UserError as error:
            print(_printable(f"wheelbeat: {error}"), file=sys.stderr)
            status = BAD_INPUT
        else:
            print(*map(_printable, ["", *lines] if number else lines), sep="\n")
    return status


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


def _sensor_notices(run: Run) -> list[Notice]:
    """What the checks against physics would put right, such as a unit that the file leaves out."""
    if run.topics.isdisjoint(CAR_SENSORS):
        return []
    from drowsiness_monitor.context.checks.motion import MotionCheck  # these are slow to import
    from ecg_common.streams.admission import Admission
    from wheelbeat.analysis.pipeline import sensor_names

    admission = Admission(sensor_names(run))
    check = MotionCheck(notices=admission.notices)
    for items in run.slices():
        check.admit(admission.admit(items))
    return admission.notices.said()


def _printable(line: str) -> str:
    """Names come from files, which mustn't be able to steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)
