"""The page's log: what was entered or raised, whose it is, and what became of it."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import ClassVar

from drowsiness_monitor.storage import read_document, write_document
from ecg_common.errors import UserError
from ecg_common.ratings import replaced_ratings
from ecg_common.records import Alert, DriverState, Event, EventKind, Kss, MonitorStatus, Record
from ecg_views.dashboard.commands import MAX_NOTE

# All judged.
MAX_ENTRIES = 200
KEEP_S = 6 * 3600.0  # a restart after longer than this is another day's work
SAME_STAMP_S = 1e-3
FOLLOW_S = 10.0  # the monitor has taken up a new driver by then

# An entry's kind is an event's, or one of these.
RATING, ALERT, SLEPT = "kss", "alert", "slept"
DRIVER_FOUND = "driver_found"  # the monitor has a driver whom nobody entered, as after a restart
NOTE, DRIVER_CHANGE = "note", "driver_change"
START_RECORDING, STOP_RECORDING = "start_recording", "stop_recording"
DRIVER_KINDS = (DRIVER_CHANGE, DRIVER_FOUND)
# What became of an entry.
ARRIVED, SAVED, NOT_SAVED = "arrived", "saved", "not_saved"


@dataclass
class JournalEntry:
    time_s: float
    kind: str
    text: str = ""  # an event's text, or an alert's kind
    number: int = 0  # a rating, an alert's level, or the episode that was acknowledged
    command_id: str = ""  # the page's name for it, if it came from there
    driver_id: str = ""  # who was driving from then on
    fate: str = ARRIVED

    @classmethod
    def of(cls, record: Record, command_id: str = "") -> "JournalEntry":
        if isinstance(record, Kss):
            return cls(record.time_s, RATING, "", record.rating, command_id)
        if isinstance(record, Alert):
            return cls(record.time_s, ALERT, record.kind.name.lower(), record.level)
        assert isinstance(record, Event)
        kind = record.kind.name.lower()
        return cls(record.time_s, kind, record.text[:MAX_NOTE], record.episode_id, command_id)

    def repeats(self, other: "JournalEntry") -> bool:
        same = (self.kind, self.text, self.number) == (other.kind, other.text, other.number)
        return same and abs(self.time_s - other.time_s) < SAME_STAMP_S


@dataclass
class JournalFile:
    DOCUMENT_NAME: ClassVar[str] = "log"

    entries: list[JournalEntry] = field(default_factory=list)


class Journal:
    """Entries are in order of time. `changed` is for the caller to clear."""

    def __init__(self, path: Path | None, now_s: float) -> None:
        """With no `path`, as in a replay, nothing is kept."""
        self.entries: list[JournalEntry] = []
        self.changed = True
        self.problem = ""
        self.watched_id: str | None = None  # the monitor's driver, once it has spoken
        self._path = path
        if path and path.exists():
            try:
                entries = read_document(JournalFile, path).entries
                self.entries = [entry for entry in entries if 0 <= now_s - entry.time_s < KEEP_S]
            except UserError as error:
                self.problem = f"the earlier log is lost: {error}"

    @property
    def driver_id(self) -> str:
        return self.entries[-1].driver_id if self.entries else ""

    def holds(self, command_id: str) -> bool:
        return bool(command_id) and any(entry.command_id == command_id for entry in self.entries)

    def latest_s(self, *kinds: str) -> float:
        """When the last entry of those kinds was made; 0 if there is none."""
        return max((entry.time_s for entry in self.entries if entry.kind in kinds), default=0.0)

    def add(self, entry: JournalEntry) -> bool:
        """Whether it is new. What the node publishes it also hears."""
        if any(entry.repeats(other) for other in self.entries):
            return False
        place = sum(other.time_s <= entry.time_s for other in self.entries)
        self.entries.insert(place, entry)
        if entry.kind in DRIVER_KINDS:
            self._hand_over(place)
        elif place:
            entry.driver_id = self.entries[place - 1].driver_id
        del self.entries[:-MAX_ENTRIES]
        self.changed = True
        return True

    def settle(self, entry: JournalEntry, fate: str) -> None:
        entry.fate, self.changed = fate, True

    def follow_driver(self, state: DriverState) -> None:
        """Enter a driver whom no change that was asked for explains."""
        if state.driver_id == self.watched_id:
            return
        self.watched_id = state.driver_id
        before = [entry for entry in self.entries if entry.time_s <= state.time_s]
        expected_ids = {before[-1].driver_id if before else ""} | {
            entry.driver_id
            for entry in self.entries
            if entry.kind == DRIVER_CHANGE and state.time_s - entry.time_s < FOLLOW_S
        }
        if state.driver_id not in expected_ids:
            self.add(JournalEntry(state.time_s, DRIVER_FOUND, state.driver_id))

    def sleep_to_set(self, status: MonitorStatus) -> str | None:
        """The present driver's own `slept`, if the monitor has none or another driver's."""
        present = "" if status.sleep_assumed else status.slept
        entered = [entry for entry in self.entries if entry.kind == SLEPT]
        if present and all(entry.text != present for entry in entered):
            return None  # it came from the launch line, or from `ros2 param`
        # Two anonymous drivers are two people.
        since_s = 0.0 if self.driver_id else self.latest_s(*DRIVER_KINDS)
        own = [e.text for e in entered if e.driver_id == self.driver_id and e.time_s >= since_s]
        wanted = own[-1] if own else ""
        return None if wanted == present else wanted

    def clear(self) -> None:
        self.entries, self.watched_id, self.changed = [], None, True

    def for_page(self) -> list[dict[str, object]]:
        records: list[Record] = []
        for entry in self.entries:
            if entry.kind == RATING:
                records.append(Kss(entry.time_s, entry.number))
            elif entry.kind in DRIVER_KINDS:
                records.append(Event(entry.time_s, EventKind.DRIVER_CHANGE))
        replaced = replaced_ratings(records)
        return [
            {**asdict(e), "replaced": e.kind == RATING and Kss(e.time_s, e.number) in replaced}
            for e in self.entries
        ]

    def store(self) -> None:
        if not self._path:
            return
        try:
            write_document(JournalFile(self.entries), self._path, durable=False)
        except OSError as error:
            self.problem = f"the log won't outlast a restart: {self._path}: {error.strerror}"

    def _hand_over(self, place: int) -> None:
        """The driver entered at `place` has all that follows, up to the next one."""
        first, *later = self.entries[place:]
        first.driver_id = first.text.strip()
        for entry in later:
            if entry.kind in DRIVER_KINDS:
                break
            entry.driver_id = first.driver_id
