"""Joining the bags of one drive, which a recorder cut into laps."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from difflib import SequenceMatcher
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import BeatTimes, Block, Record, Series
from ecg_common.slicing import cut, rows, samples
from ecg_common.topics import INPUTS, RUN_INFO, Topic
from ecg_recording.runs.clocks import MAX_APART_S
from ecg_recording.runs.source import Lap, Part, RecordStream, Source

# All judged.
NO_PAUSE_S = 0.25  # bags that lie closer than this follow on from one another
SHORT_PAUSE_S = 10.0  # with nothing else to go by, a longer pause parts two drives
LONGEST_BREAK_S = 7200.0  # between laps of one start of the graph, as for the monitor's baseline
SAME_STAMP_S = 1e-5
COMPARED_S = 1.0  # how much of an overlap is compared
BATCH = 500  # records that are copied at a time


class SeveralDrivesError(UserError):
    """A folder's bags can't be joined."""


def join_laps(bags: Sequence[Source]) -> list[Source]:
    """Make one source of a folder's bags that hold the same signals, one after the other.

    Bags of different signals, such as the car's beside ours, stay apart.
    """
    groups: list[list[Source]] = []
    for bag in sorted(bags, key=lambda each: each.start_s):
        group = next((laps for laps in groups if _shared_topics(laps[-1], bag)), None)
        if group is None:
            groups.append([bag])
        elif objection := _objection(group[-1], bag):
            folder = bag.path.parent
            raise SeveralDrivesError(
                f"{folder}: {group[-1].path.name} and {bag.path.name} aren't laps of one drive, as"
                f" {objection}: give each drive's laps a folder of their own, or for a run each"
                f" give {folder}/*"
            )
        else:
            group.append(bag)
    return [joined(group) for group in groups]


def drives(bags: Iterable[Source]) -> list[list[Source]]:
    """Sort bags into drives, where no folder says which belong together."""
    found: list[list[Source]] = []
    for bag in sorted(bags, key=lambda each: each.start_s):
        fitting = [laps for laps in found if _continues(laps[-1], bag)]
        if fitting:
            # Simulated drives all start at the same moment, and only their paths differ.
            max(fitting, key=lambda laps: _likeness(laps[-1], bag)).append(bag)
        else:
            found.append([bag])
    return found


def joined(laps: Sequence[Source]) -> Source:
    """One source from laps in order of time. What two of them hold counts once."""
    if len(laps) == 1:
        return laps[0]
    drive = replace(laps[0], path=laps[0].path.parent, streams={}, parts=[], warnings=[])
    for topic in dict.fromkeys(topic for lap in laps for topic in lap.streams):
        records = _periodic(laps, topic) if topic.rate_hz else _sparse(laps, topic)
        _copy(records, topic, drive)
    parts: dict[tuple[str, str], Part] = {}
    for lap in laps:
        for part in lap.parts:
            whole = parts.setdefault((part.name, part.signal), replace(part, count=0, reasons=[]))
            whole.count += part.count
            whole.reasons += [text for text in part.reasons if text not in whole.reasons]
        drive.warnings += [f"{lap.path.name}: {text}" for text in lap.warnings]
    drive.parts = list(parts.values())
    for earlier, later in pairwise(laps):
        _describe_seam(earlier, later, drive)
    drive.laps = _bounds(laps)
    return drive


def _bounds(laps: Sequence[Source]) -> list[Lap]:
    """A lap ends where the next starts, or else with its own bag."""
    bounds = []
    for lap, following in zip(laps, [*laps[1:], None], strict=True):
        follows_on = following is not None and following.start_s < lap.end_s + NO_PAUSE_S
        end_s = following.start_s if following and follows_on else lap.end_s
        bounds.append(Lap(lap.path, lap.start_s, end_s))
    return bounds


def _describe_seam(earlier: Source, later: Source, drive: Source) -> None:
    pause_s = later.start_s - earlier.end_s
    if pause_s > NO_PAUSE_S:
        drive.warn(f"nothing was recorded for {pause_s:.1f} s before {later.path.name}")
    if _one_session(earlier, later) is False:
        drive.warn(
            f"the graph was started again before {later.path.name}, which is joined all the same"
            " and analysed with the first lap's settings"
        )


def _shared_topics(one: Source, other: Source) -> list[Topic[Any]]:
    """Our own signals come first, since their stamps are never corrected."""
    return [t for t in INPUTS if t.rate_hz and t in one.streams and t in other.streams]


def _one_session(one: Source, other: Source) -> bool | None:
    """Whether one start of the graph recorded both: each lap repeats the run info."""
    if RUN_INFO not in one.streams or RUN_INFO not in other.streams:
        return None
    known = {record for _, record in one.streams[RUN_INFO]}
    return any(record in known for _, record in other.streams[RUN_INFO])


def _objection(earlier: Source, later: Source) -> str:
    """Why the two can't be of one drive, if they can't."""
    pause_s = later.start_s - earlier.end_s
    if pause_s > (LONGEST_BREAK_S if _one_session(earlier, later) else MAX_APART_S):
        return f"they lie {pause_s / 60:.0f} minutes apart"
    topic = _shared_topics(earlier, later)[0]
    if not _overlap_agrees(earlier.streams[topic], later.streams[topic]):
        return f"they differ in {topic.name} for the same time"
    return ""


def _continues(earlier: Source, later: Source) -> bool:
    shared = _shared_topics(earlier, later)
    if not shared or later.end_s <= earlier.end_s or _objection(earlier, later):
        return False
    if (one_session := _one_session(earlier, later)) is not None:
        return one_session
    return later.start_s - earlier.end_s < SHORT_PAUSE_S


def _likeness(one: Source, other: Source) -> tuple[bool, float]:
    same_folder = one.path.parent == other.path.parent
    return same_folder, SequenceMatcher(None, str(one.path), str(other.path)).ratio()


def _overlap_agrees(earlier: RecordStream, later: RecordStream) -> bool:
    """Whether the later stream starts with readings that the earlier one has too."""
    _, first = next(iter(later))
    start_s = first.time_s
    if start_s > earlier.last_s - COMPARED_S:
        return True
    wanted = _readings(first).ravel()[:4]
    near = [
        _readings(record).ravel()
        for _, record in earlier
        if record.last_s > start_s - COMPARED_S and record.time_s < start_s + COMPARED_S
    ]
    return not near or wanted.tobytes() in np.concatenate(near).tobytes()


def _readings(record: Record) -> Floats:
    """One of the record's columns, without its stamps."""
    if isinstance(record, Block):
        return np.asarray(record.samples, np.float64)
    names = [field.name for field in fields(record) if not field.name.startswith(("time", "until"))]
    return np.array(getattr(record, names[0]), np.float64, ndmin=1)[:1]


def _periodic(laps: Sequence[Source], topic: Topic[Any]) -> Iterator[tuple[int, Record]]:
    reached = (0, -math.inf)  # epoch and time
    for lap, first_epoch in zip(laps, _first_epochs(laps), strict=True):
        seen = reached
        for epoch, record in lap.streams.get(topic, ()):
            epoch += first_epoch
            new = _after(record, seen[1]) if epoch == seen[0] else record
            if new:
                reached = max(reached, (epoch, new.last_s))
                yield epoch, new


def _sparse(laps: Sequence[Source], topic: Topic[Any]) -> Iterator[tuple[int, Record]]:
    seen: set[Record] = set()
    for lap, first_epoch in zip(laps, _first_epochs(laps), strict=True):
        own = list(lap.streams.get(topic, ()))
        yield from ((first_epoch + epoch, record) for epoch, record in own if record not in seen)
        seen.update(record for _, record in own)


def _first_epochs(laps: Sequence[Source]) -> Iterator[int]:
    """Each bag counts the steps of its clock from 0, and the drive counts on."""
    epoch = 0
    for lap in laps:
        yield epoch
        epoch += max(stream.last_epoch for stream in lap.streams.values())


def _after(record: Record, seen_s: float) -> Record | None:
    """What the record holds that is later than a time."""
    seen_s += record.sample_period_s / 2 if isinstance(record, Block) else SAME_STAMP_S
    if record.last_s <= seen_s:
        return None
    if record.time_s > seen_s:
        return record
    if isinstance(record, Block):
        return samples(record, int(np.searchsorted(record.times_s, seen_s)), len(record.samples))
    if isinstance(record, Series):
        return rows(record, record.times_s > seen_s)
    return cut(record, seen_s)[1] if isinstance(record, BeatTimes) else record


def _copy(records: Iterable[tuple[int, Record]], topic: Topic[Any], drive: Source) -> None:
    for epoch, pairs in groupby(records, key=itemgetter(0)):
        batch: list[Record] = []
        for _, record in pairs:
            batch.append(record)
            if len(batch) == BATCH or isinstance(record, Series):
                drive.add(topic, batch, epoch)
                batch = []
        drive.add(topic, batch, epoch)
