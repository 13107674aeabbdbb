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

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.columns import UTC, InputFile, Label, NoSignalError, Table
from ecg_recording.runs.source import UNIX_TIMES_S
from ecg_recording.runs.table.cells import MOMENT, moment, zone_of
from ecg_recording.runs.units import DATE_TIME

MAX_BYTES = 1_000_000_000
# Speed and course are GPX 1.0's, and in 1.1 the extensions of Garmin and of most apps.
_FIELDS = ("lat", "lon", "speed", "course")
_SYNONYMS = {"bearing": "course", "heading": "course"}


def read_gpx(file: InputFile) -> Table:
    """Read the track points that have a time."""
    if file.path.stat().st_size > MAX_BYTES:
        raise UserError(f"is over {MAX_BYTES / 1e9:g} GB, which is the limit for GPX")
    numbers, zone = array("d"), UTC
    try:
        for point in _points(file.path):
            fields = {_name(child): (child.text or "").strip() for child in point.iter()}
            fields |= {new: fields[old] for old, new in _SYNONYMS.items() if old in fields}
            fields |= point.attrib
            if not numbers and (found := MOMENT.fullmatch(fields.get("time", ""))):
                zone = zone_of(found["zone"])
            numbers.append(_time_s(fields.get("time", "")))
            numbers.extend(_number(fields.get(name, "")) for name in _FIELDS)
    except (ParseError, ValueError, LookupError) as error:  # the last two are for its encoding
        if not numbers:
            raise UserError(f"not a readable GPX file: {error}") from None
        file.warn(f"is cut short or damaged, and was read up to there ({error})")
    times_s, *columns = _in_order(np.array(numbers).reshape(-1, 1 + len(_FIELDS)), file).T
    pairs = zip(_FIELDS, columns, strict=True)
    present = {Label(name): values for name, values in pairs if not np.isnan(values).all()}
    if Label("speed") not in present:
        present.pop(Label("course"), None)
    return Table.of({Label("time", DATE_TIME, zone=zone): times_s, **present})


def _in_order(rows: Floats, file: InputFile) -> Floats:
    """The points that have a time of their own, sorted by it."""
    timed = (rows[:, 0] > UNIX_TIMES_S[0]) & (rows[:, 0] < UNIX_TIMES_S[1])
    if not timed.any():
        raise NoSignalError("has no track points with times, so it is a route and not a recording")
    if not timed.all():
        file.warn(f"left out {(~timed).sum()} of {len(rows)} points, which have no time")
    rows = rows[timed]
    if (np.diff(rows[:, 0]) < 0).any():
        file.warn("its time goes back, so the points were sorted")
    firsts = np.unique(rows[:, 0], return_index=True)[1]
    if len(firsts) < len(rows):
        file.warn(f"left out {len(rows) - len(firsts)} points that share a time with another")
    return rows[firsts]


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
