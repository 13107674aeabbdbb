"""GPX tracks.

Read with the standard library's streaming parser. gpxpy holds a whole file in memory, and gives
nothing of one that a logger left unfinished.
"""

import math
from array import array
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

import numpy as np

from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.names import Label
from ecg_recording.runs.options import NONE, RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, NoSignalError, Progress, Source
from ecg_recording.runs.table.cells import MOMENT, moment

MAX_BYTES = 1_000_000_000
# Speed and course are GPX 1.0's, and in 1.1 the extensions of Garmin and of most apps.
_FIELDS = {"latitude": "lat", "longitude": "lon", "speed_mps": "speed", "course_deg": "course"}
_SYNONYMS = {"bearing": "course", "heading": "course"}


def read_gpx(source: Source, options: RunOptions, progress: Progress) -> None:
    if source.path.stat().st_size > MAX_BYTES:
        raise UserError(f"is over {MAX_BYTES / 1e9:g} GB, which is the limit for GPX")
    rows = np.array(_numbers(source)).reshape(-1, 1 + len(_FIELDS))
    timed = (rows[:, 0] > UNIX_TIMES_S[0]) & (rows[:, 0] < UNIX_TIMES_S[1])
    if not timed.any():
        raise NoSignalError("has no track points with times, so it is a route and not a recording")
    if not timed.all():
        source.warn(f"left out {(~timed).sum()} of {len(rows)} points, which have no time")
    rows = rows[timed]
    if (np.diff(rows[:, 0]) < 0).any():
        source.warn("its time goes back, so the points were sorted")
    firsts = np.unique(rows[:, 0], return_index=True)[1]
    if len(firsts) < len(rows):
        source.warn(f"left out {len(rows) - len(firsts)} points that share a time with another")
    times_s, columns = rows[firsts, 0], dict(zip(_FIELDS, rows[firsts, 1:].T, strict=True))
    chosen = {
        signal: Channel(index, Label(name))
        for index, (signal, name) in enumerate(_FIELDS.items())
        if not np.isnan(columns[signal]).all() and options.columns.get(signal) != NONE
    }
    if "speed_mps" not in chosen:
        chosen.pop("course_deg", None)
    source.clock = ClockKind.UTC
    for group in channels.groups_of(chosen, source):
        values = np.column_stack([columns[signal] for signal in group.signals])
        source.add(group.topic, channels.make_readings(group, times_s, values))


def _numbers(source: Source) -> "array[float]":
    """Each point's time and `_FIELDS`, one point after the other."""
    numbers = array("d")
    try:
        for point in _points(source.path):
            fields = {_name(child): (child.text or "").strip() for child in point.iter()}
            fields |= {new: fields[old] for old, new in _SYNONYMS.items() if old in fields}
            fields |= point.attrib
            if not numbers and (found := MOMENT.fullmatch(fields.get("time", ""))):
                source.local_time = not found["zone"]
            numbers.append(_time_s(fields.get("time", "")))
            numbers.extend(_number(fields.get(name, "")) for name in _FIELDS.values())
    except (ParseError, ValueError, LookupError) as error:  # the last two are for its encoding
        if not numbers:
            raise UserError(f"not a readable GPX file: {error}") from None
        source.warn(f"is cut short or damaged, and was read up to there ({error})")
    return numbers


def _points(path: Path) -> Iterator[Element]:
    with path.open("rb") as file:
        head = file.read(65_536)
        if b"<!ENTITY" in head:
            raise UserError("defines XML entities, which no GPX writer does and which may be huge")
        file.seek(len(head) - len(head.lstrip()))  # XML allows no blank line before it starts
        for _, element in iterparse(file):
            if _name(element) == "trkpt":
                yield element
                element.clear()


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _time_s(text: str) -> float:
    try:
        return moment(text, dated=True)
    except (ValueError, OverflowError):
        return math.nan


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
