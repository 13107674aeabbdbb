"""A journal's entries: their names, which of them stand, and who was driving."""

import hashlib
import math
from bisect import bisect
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

from ecg_common.records import Event, EventKind, JournalEntry, Kss, MonitorStatus
from ecg_common.topics import EVENTS, KSS, Item

# An entry's kind is an event's, in lower case, or one of the others here.
EVENT_KINDS = {kind.name.lower(): kind for kind in EventKind if kind}
NOTE, DRIVER_CHANGE = "note", "driver_change"
START_RECORDING = "start_recording"
RATING, SLEPT, WITHDRAWAL = "kss", "slept", "withdrawal"
ENTERED_KINDS = (*EVENT_KINDS, RATING, SLEPT, WITHDRAWAL)
# Nobody enters these. They are what the monitor says, as from the launch line.
DRIVER_FOUND, SLEEP_FOUND = "driver_found", "sleep_found"
DRIVER_KINDS = (DRIVER_CHANGE, DRIVER_FOUND)

# All judged.
CORRECTION_S = 25.0  # long enough to notice a slip, and shorter than any study's interval
SAME_ENTRY_S = 0.5  # each node that hears a message without a stamp gives it its own arrival
FOLLOW_S = 10.0  # the monitor has taken up a new driver by then


class Journal:
    """Entries in the order in which they were entered. None is ever changed.

    A correction or a withdrawal is a further entry that names the one that it replaces. Of an
    entry and all its corrections, the one that was entered last stands.
    """

    def __init__(self, entries: Iterable[JournalEntry] = (), limit: float = math.inf) -> None:
        """Beyond `limit` entries, the oldest are forgotten."""
        self.entries: dict[str, JournalEntry] = {}  # by id
        self._limit = limit
        for entry in entries:
            self.put(entry)

    def enter(self, entry: JournalEntry) -> JournalEntry | None:
        """Add an entry and return it with its id and driver, or return None if it is here already.

        A rating within `CORRECTION_S` of another one corrects it, unless the driver has changed.
        """
        if self.find(entry):
            return None
        entry = replace(
            entry,
            id=entry.id or _name(entry),
            replaces=entry.replaces or self._slip_before(entry),
            driver_id=entry.text if entry.kind in DRIVER_KINDS else self.driver_at(entry.time_s),
        )
        self.put(entry)
        return entry

    def put(self, entry: JournalEntry) -> None:
        """Add or update an entry that has its id already, such as one from a file."""
        self.entries[entry.id] = entry
        if len(self.entries) > self._limit:
            # Whoever is driving stays, however long ago they took the wheel.
            driver = self.latest(math.inf, *DRIVER_KINDS)
            del self.entries[next(key for key, each in self.entries.items() if each is not driver)]

    def find(self, entry: JournalEntry) -> JournalEntry | None:
        """This journal's own copy of an entry, which may have come by several ways."""
        copies = (each for each in self.entries.values() if _is_copy(entry, each))
        return self.entries.get(entry.id) or next(copies, None)

    def standing(self) -> list[JournalEntry]:
        """The entries that have been neither corrected nor withdrawn, in order of time."""
        newest = self.newest()
        kept = (e for e in self.entries.values() if newest[e.id] is e and e.kind != WITHDRAWAL)
        return sorted(kept, key=attrgetter("time_s"))

    def newest(self) -> dict[str, JournalEntry]:
        """For each id, the entry's last correction or withdrawal, or else the entry itself."""
        first_ids = {key: self.original(entry).id for key, entry in self.entries.items()}
        last = {first_ids[key]: entry for key, entry in self.entries.items()}
        return {key: last[first_id] for key, first_id in first_ids.items()}

    def drivers(self) -> dict[str, str]:
        """For each id, who was driving at that entry's time, after all corrections."""
        changes = [entry for entry in self.standing() if entry.kind in DRIVER_KINDS]
        times_s, names = [each.time_s for each in changes], ["", *(each.text for each in changes)]
        return {key: names[bisect(times_s, entry.time_s)] for key, entry in self.entries.items()}

    def original(self, entry: JournalEntry) -> JournalEntry:
        """The entry with which a chain of corrections began."""
        seen = {entry.id}
        while entry.replaces in self.entries and entry.replaces not in seen:
            seen.add(entry.replaces)
            entry = self.entries[entry.replaces]
        return entry

    def latest(self, time_s: float, *kinds: str) -> JournalEntry | None:
        """The last standing entry of those kinds up to a time."""
        earlier = (each for each in reversed(self.standing()) if each.time_s <= time_s)
        return next((entry for entry in earlier if entry.kind in kinds), None)

    def driver_at(self, time_s: float) -> str:
        """Who was driving; empty if they were anonymous."""
        entry = self.latest(time_s, *DRIVER_KINDS)
        return entry.text if entry else ""

    def sleep_at(self, time_s: float) -> str:
        """The sleep that was given for whoever was driving; empty if none was."""
        entry = self.latest(time_s, SLEPT, SLEEP_FOUND, *DRIVER_KINDS)
        return entry.text if entry and entry.kind not in DRIVER_KINDS else ""

    def _slip_before(self, entry: JournalEntry) -> str:
        if entry.kind != RATING:
            return ""
        last = self.latest(entry.time_s, RATING, *DRIVER_KINDS)
        if not last or last.kind != RATING:
            return ""
        return last.id if entry.time_s - self.original(last).time_s < CORRECTION_S else ""


class MonitorWatch:
    """Finds the drivers and sleeps that the monitor has, but that nobody entered in a journal."""

    def __init__(self, started_s: float) -> None:
        self._started_s = started_s
        self._driver_id: str | None = None
        self._slept = ""

    def news(self, status: MonitorStatus, journal: Journal) -> list[JournalEntry]:
        """The entries that the journal lacks, given the monitor's newest status."""
        if status.time_s < self._started_s - FOLLOW_S:  # from the monitor's backlog
            return []
        # What the monitor says first has held since the start.
        time_s = min(status.time_s, self._started_s) if self._driver_id is None else status.time_s
        slept = "" if status.sleep_assumed else status.slept
        news = []
        if status.driver_id != self._driver_id and not _expects_driver(journal, status):
            news.append(JournalEntry(time_s, DRIVER_FOUND, status.driver_id))
        if slept not in ("", self._slept, journal.sleep_at(math.inf)) or (slept and news):
            news.append(JournalEntry(time_s, SLEEP_FOUND, slept))
        self._driver_id, self._slept = status.driver_id, slept
        return news


def as_input(entry: JournalEntry) -> Item | None:
    """The rating or the event that an entry stands for, with its topic; None if it is neither."""
    if entry.kind == RATING:
        return KSS, Kss(entry.time_s, entry.number)
    if entry.kind in EVENT_KINDS:
        return EVENTS, Event(entry.time_s, EVENT_KINDS[entry.kind], entry.text, entry.number)
    return None


def _expects_driver(journal: Journal, status: MonitorStatus) -> bool:
    present = journal.latest(status.time_s, *DRIVER_KINDS)
    expected = [present.text] if present else []
    expected += [
        entry.text
        for entry in journal.entries.values()
        if entry.kind == DRIVER_CHANGE and status.time_s - entry.time_s < FOLLOW_S
    ]
    return status.driver_id.casefold() in {text.strip().casefold() for text in expected}


def _is_copy(entry: JournalEntry, held: JournalEntry) -> bool:
    return (
        abs(entry.time_s - held.time_s) < SAME_ENTRY_S
        and (entry.kind, entry.text, entry.number) == (held.kind, held.text, held.number)
        and entry.replaces in ("", held.replaces)
    )


def _name(entry: JournalEntry) -> str:
    """From its content, so that two nodes that hear one entry give it the same id."""
    content = (round(entry.time_s, 3), entry.kind, entry.text, entry.number, entry.replaces)
    return hashlib.sha256(repr(content).encode()).hexdigest()[:10]
