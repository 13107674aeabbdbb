"""An account of what was read of a run, in lines of text."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import BeatTimes, Block, Record, Series
from ecg_common.topics import Topic
from ecg_recording.runs import folders
from ecg_recording.runs.channels import GROUPS, MAX_LISTED
from ecg_recording.runs.names import BEAT, INTERVAL, TIME
from ecg_recording.runs.run import Run
from ecg_recording.runs.source import ClockKind, Source

_HEADINGS = ("signal", "from", "unit", "rate", "count", "span")
# What is assumed where a file states no unit.
_USUAL_UNITS: dict[Topic[Any], str] = {
    topics.FIX: "deg",
    topics.VEL: "m/s, deg",
    topics.IMU: "m/s2, rad/s",
    topics.STEERING: "deg",
    topics.LANE_OFFSET: "m",
}


def describe(run: Run, path: Path) -> list[str]:
    start = f", from {run.start_utc}" if run.start_utc else ""
    lines = [f"{run.name}: {run.end_s - run.start_s:.1f} s{start}"]
    for source in run.sources:
        lines += ["", *_file(source, run)]
    # The run's other warnings are each about one file, and stand under it.
    shown = {f"{source.path.name}: {text}" for source in run.sources for text in source.warnings}
    notes = [text for text in run.warnings if text not in shown]
    if path.is_dir() and not folders.is_bag(path):
        for other in folders.passed_over(path):
            why = "subfolders other than bags aren't read" if other.is_dir() else "not a recording"
            notes.append(f"left out {other.name}: {why}")
    return lines + [""] * bool(notes) + notes


def _file(source: Source, run: Run) -> Iterator[str]:
    yield f"{source.path.name}: {source.format_name or 'recording'}"
    yield f"  clock: {_clock(source)}"
    rows = [_signal(source, topic, run.origin_s) for topic in source.streams]
    yield from (f"  {line}" for line in _aligned([_HEADINGS, *rows]))
    for lap in source.laps:
        start_s, end_s = (t + source.shift_s - run.origin_s for t in (lap.start_s, lap.end_s))
        yield f"  lap: {lap.path.name}, {start_s:.1f} to {end_s:.1f} s"
    if source.unused:
        more = f", and {len(source.unused) - MAX_LISTED} more" * (len(source.unused) > MAX_LISTED)
        yield f"  not used: {', '.join(source.unused[:MAX_LISTED])}{more}"
    yield from (f"  warning: {text}" for text in source.warnings)


def _clock(source: Source) -> str:
    words = source.clock.value
    if source.clock is ClockKind.RELATIVE and source.zero_unix_s is not None:
        words += " with a stated start"
    if source.clock is ClockKind.UTC or source.zero_unix_s is not None:
        words += ", in local time" if source.local_time else ", in UTC"
    if TIME in source.origins:
        words += f", from '{source.origins[TIME]}'"
    return words


def _signal(source: Source, topic: Topic[Any], origin_s: float) -> tuple[str, ...]:
    known = [signal for group in GROUPS if group.topic is topic for signal in group.signals]
    if topic is topics.BEAT_TIMES:
        known = [BEAT, INTERVAL]
    signals = [signal for signal in dict.fromkeys([*known, topic.name]) if signal in source.origins]
    units = [source.units[signal] for signal in signals if source.units.get(signal)]
    count, first_s, last_s, steps_s = 0, math.inf, -math.inf, []
    for _, record in source.streams[topic]:
        if len(times_s := _times_s(record)):
            steps_s.append(_usual_step_s(times_s, last_s))
            count += len(times_s)
            first_s, last_s = min(first_s, times_s[0]), max(last_s, times_s[-1])
        if isinstance(record, Block):
            units = [record.unit]
    first_s, last_s = (time_s + source.shift_s - origin_s for time_s in (first_s, last_s))
    assumed = f"({_USUAL_UNITS[topic]})" if topic in _USUAL_UNITS else "-"
    return (
        topic.name,
        ", ".join(source.origins[signal] for signal in signals),
        ", ".join(dict.fromkeys(units)) or assumed,
        _rate(topic, [step_s for step_s in steps_s if 0 < step_s < math.inf]),
        str(count),
        f"{first_s:.1f} to {last_s:.1f} s" if count else "-",
    )


def _times_s(record: Record) -> Floats:
    if isinstance(record, BeatTimes):
        return record.time_s + record.offsets_s
    return record.times_s if isinstance(record, Block | Series) else np.array([record.time_s])


def _usual_step_s(times_s: Floats, before_s: float) -> float:
    return float(np.median(np.diff(times_s)) if len(times_s) > 1 else times_s[0] - before_s)


def _rate(topic: Topic[Any], steps_s: list[float]) -> str:
    if not steps_s or not topic.rate_hz:
        return "-"
    rate_hz = 1 / float(np.median(steps_s))
    return f"{60 * rate_hz:.0f} a minute" if topic is topics.BEAT_TIMES else f"{rate_hz:.4g} Hz"


def _aligned(rows: Iterable[tuple[str, ...]]) -> Iterator[str]:
    """The names come last, since they may be long."""
    cells = [(first, *rest, names) for first, names, *rest in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
