"""Reading a bag together with the journal beside it, for analysis and replay.

Every entry belongs to one lap, so it counts once whether the laps are read together or alone.
"""

import json
import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ecg_common.errors import UserError
from ecg_common.records import JournalEntry, RunInfo, SettingChange
from ecg_common.topics import BY_HAND, INPUTS, RUN_INFO, SETTING_CHANGES, STANDING, Item
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.writer import METADATA
from ecg_recording.journal.entries import (
    DRIVER_FOUND,
    DRIVER_KINDS,
    ENTERED_KINDS,
    SLEEP_FOUND,
    SLEPT,
    START_RECORDING,
    Journal,
    as_input,
)
from ecg_recording.journal.file import FILE_NAME, read_entries

# The topics on which the journal has the last word.
JOURNAL_TOPICS = (*BY_HAND, *STANDING)
# Both judged.
REACH_S = 2 * 3600.0  # an entry that lies further from every bag belongs to none
TAKEN_UP_S = 60.0  # the monitor and the journal tell of one driver or sleep within this time


@dataclass(frozen=True)
class LapInput:
    """What a lap's `JOURNAL_TOPICS` hold once the journal has been applied."""

    items: list[Item]  # each topic's in order of time
    entries: list[JournalEntry]  # all that people entered, each with its driver
    warnings: list[str]


class _Span(NamedTuple):
    start_s: float
    end_s: float


def apply_journal(bag: Path, recorded: Sequence[Item]) -> LapInput | None:
    """Complete and correct what a bag has `recorded` on the `JOURNAL_TOPICS`.

    Returns None for a bag that has no journal, such as one from before there were any.
    """
    folder = bag.resolve() if bag.is_dir() else bag.resolve().parent
    path = folder.parent / FILE_NAME
    if not path.is_file() or not (span := _span_of(folder)):
        return None
    entries, damaged = read_entries(path)
    warnings = [f"{FILE_NAME} has damaged lines, which are left out: {damaged}"] if damaged else []
    if not any(span.start_s - REACH_S < each.time_s < span.end_s + REACH_S for each in entries):
        return LapInput(list(recorded), [], warnings) if damaged else None
    journal = Journal(entries)

    # A message that the journal missed is an entry all the same.
    in_bag = [JournalEntry.of(record) for topic, record in recorded if topic in BY_HAND]
    missed = {new.id for entry in in_bag if (new := journal.enter(entry))}
    standing = journal.standing()
    from_s, to_s = _share_of(folder, span, standing)

    def is_own(entry: JournalEntry) -> bool:
        return from_s <= entry.time_s < to_s or entry.id in missed

    own = list(filter(is_own, standing))
    items = [item for entry in own if (item := as_input(entry))]
    items += [(t, _with_right_driver(info, standing)) for t, info in recorded if t is RUN_INFO]
    changes = [change for topic, change in recorded if topic is SETTING_CHANGES]
    items += [(SETTING_CHANGES, each) for each in _with_right_sleep(changes, own, journal)]

    if amended := sum(bool(each.replaces) for each in journal.entries.values() if is_own(each)):
        warnings.append(f"entries left out, as a correction or withdrawal followed: {amended}")
    drivers = journal.drivers()
    first = next((entry for entry in own if entry.kind in DRIVER_KINDS), None)
    if first and first.kind == DRIVER_FOUND and first.time_s < span.start_s + TAKEN_UP_S:
        # What was tapped before the graph started is the driver's with whom it then started.
        drivers |= {entry.id: first.text for entry in own if entry.time_s < first.time_s}
    entered = [replace(e, driver_id=drivers[e.id]) for e in own if e.kind in ENTERED_KINDS]
    return LapInput(sorted(items, key=lambda item: item[1].time_s), entered, warnings)


def _share_of(folder: Path, span: _Span, standing: Sequence[JournalEntry]) -> _Span:
    """The stretch of time whose entries belong to this lap."""
    others = [other for each in folder.parent.iterdir() if (other := _span_of(each))]
    before = max((each for each in others if each.start_s < span.start_s), default=None)
    after = min((each for each in others if each.start_s > span.start_s), default=None)
    return _Span(
        max(_border(before, span, standing) if before else -math.inf, span.start_s - REACH_S),
        min(_border(span, after, standing) if after else math.inf, span.end_s + REACH_S),
    )


def _border(earlier: _Span, later: _Span, standing: Sequence[JournalEntry]) -> float:
    """A pause belongs to the lap before it, until the next driver or the next lap is entered."""
    if later.start_s - earlier.end_s > REACH_S:
        return (earlier.end_s + later.start_s) / 2
    openings_s = (each.time_s for each in standing if each.kind in (*DRIVER_KINDS, START_RECORDING))
    return min([later.start_s, *(time_s for time_s in openings_s if time_s > earlier.end_s)])


def _span_of(folder: Path) -> _Span | None:
    """When a bag was recorded; None if it is no lap of ours, with a signal in it."""
    try:
        sizes = tuple((path.name, path.stat().st_size) for path in folder.iterdir())
        return _read_span(folder, folder.stat().st_mtime_ns, sizes)
    except (OSError, UserError):
        return None


@lru_cache(maxsize=1000)
def _read_span(folder: Path, *state: object) -> _Span | None:
    """`state` only keeps the cache from answering for a bag that has changed."""
    with suppress(OSError, yaml.YAMLError, TypeError, KeyError, ValueError):
        loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        stated = yaml.load((folder / METADATA).read_bytes(), loader)["rosbag2_bagfile_information"]
        counts = stated["topics_with_message_count"]
        names = [each["topic_metadata"]["name"] for each in counts if int(each["message_count"])]
        start_ns = int(stated["starting_time"]["nanoseconds_since_epoch"])
        end_ns = start_ns + int(stated["duration"]["nanoseconds"])
        return _Span(start_ns / 1e9, end_ns / 1e9) if _is_lap(names) else None
    with ExitStack() as resources:  # it was cut short, and hasn't been repaired yet
        bag = Bag(folder, resources)
        if not _is_lap(names := [topic.name for topic in bag.topics]):
            return None
        ends_ns = [
            int(end_ns)
            for batch in bag.batches(dict.fromkeys(names, 0))
            for end_ns in (batch.arrivals_ns.min(), batch.arrivals_ns.max())
        ]
    return _Span(min(ends_ns) / 1e9, max(ends_ns) / 1e9)


def _is_lap(topic_names: Sequence[str]) -> bool:
    """Our recorder adds run info to every bag, which tells ours from the car's own."""
    held = {topic for topic in INPUTS for name in topic_names if name.endswith(f"/{topic.name}")}
    return RUN_INFO in held and any(topic.rate_hz for topic in held)


def _with_right_driver(info: RunInfo, standing: Sequence[JournalEntry]) -> RunInfo:
    """The monitor's run info names a driver. One whom the journal has since replaced gives way."""
    drivers = [entry for entry in standing if entry.kind in DRIVER_KINDS]
    possible = [each.text for each in drivers if each.time_s <= info.time_s][-1:]
    possible += [each.text for each in drivers if 0 < each.time_s - info.time_s < TAKEN_UP_S]
    if info.node != "monitor" or not possible:
        return info
    if str(_fields(info.profile).get("driver_id", "")).casefold() in map(str.casefold, possible):
        return info
    new_profile = {"format": "wheelbeat-profile", "version": 1, "driver_id": possible[0]}
    return replace(info, profile=json.dumps(new_profile))


def _with_right_sleep(
    changes: Sequence[SettingChange], own: Sequence[JournalEntry], journal: Journal
) -> list[SettingChange]:
    """The changes of settings, with the sleeps that were corrected, withdrawn or entered late."""
    sleeps = [each for each in journal.entries.values() if each.kind in (SLEPT, SLEEP_FOUND)]
    newest = journal.newest()

    def corrected(change: SettingChange) -> SettingChange:
        settings = _fields(change.settings)
        entered = [
            entry
            for entry in sleeps
            if entry.text == settings.get("slept") and entry.time_s < change.time_s + TAKEN_UP_S
        ]
        if not entered or (slept := newest[entered[-1].id].text) == settings["slept"]:
            return change
        return replace(change, settings=json.dumps(settings | {"slept": slept}))

    result = list(map(corrected, changes))
    for entry in (each for each in own if each.kind == SLEPT):
        known = [e for e in result if e.node == "monitor" and e.time_s < entry.time_s + TAKEN_UP_S]
        settings = _fields(max(known, key=lambda each: each.time_s).settings) if known else {}
        if settings.get("slept") != entry.text:
            text = json.dumps(settings | {"slept": entry.text})
            result.append(SettingChange(entry.time_s, "monitor", text))
    return result


def _fields(text: str) -> dict[str, Any]:
    """A JSON object's. Whoever uses the text refuses one that is something else."""
    with suppress(TypeError, ValueError):
        return dict(json.loads(text))
    return {}
