"""The page's log: the dashboard's copy of the journal, with the alerts among the entries."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import ClassVar

from drowsiness_monitor.storage import write_document
from ecg_common.records import JournalEntry
from ecg_recording.journal.checks import CORRECTED_AS
from ecg_recording.journal.entries import ENTERED_KINDS, WITHDRAWAL, Journal
from ecg_recording.journal.file import entry_from

# Both judged.
MAX_ENTRIES = 500
KEEP_S = 6 * 3600.0  # a restart after longer than this is another day's work
# Kinds of entry that only the page needs. A dismissal names a notice that somebody has cleared.
ALERT, DISMISSAL = "alert", "dismissal"


@dataclass
class _StoredLog:
    DOCUMENT_NAME: ClassVar[str] = "log"
    DOCUMENT_VERSION: ClassVar[int] = 2

    entries: list[JournalEntry]
    owed: list[str]


class Log:
    """Outlasts a restart, and knows which entries the recorder has yet to save.

    `changed` is for the caller to clear.
    """

    def __init__(self, path: Path | None, now_s: float) -> None:
        """With no `path`, as in a replay, nothing is stored."""
        self.journal = Journal(limit=MAX_ENTRIES)
        self.changed = True
        self.problem = ""
        self._path = path
        self._has_recorder = False
        self._unsaved_ids: set[str] = set()
        self._inherited_ids: set[str] = set()  # owed since before a restart
        if path and path.exists():
            try:
                self._load(path, now_s)
            except (OSError, ValueError, TypeError, KeyError, AttributeError):
                self.problem = f"the earlier log is lost: {path} can't be read"

    def add(self, entry: JournalEntry) -> JournalEntry | None:
        """Add an entry and return it as the log has it, or return None if it is here already."""
        if new := self.journal.enter(entry):
            self.changed = True
            if new.kind in ENTERED_KINDS:
                self._unsaved_ids.add(new.id)
        return new

    def confirm(self, saved: JournalEntry) -> None:
        """The recorder has saved this entry, and its version is the one that counts."""
        own = self.journal.find(saved) or self.journal.find(replace(saved, replaces=""))
        if own and own.id != saved.id and not own.saved:
            del self.journal.entries[own.id]
        self.journal.put(saved)
        self._unsaved_ids.discard(saved.id)
        self.changed = True

    def note_recorder(self) -> None:
        """The graph has a recorder, so entries are on their way to its journal."""
        self.changed |= not self._has_recorder
        self._has_recorder = True

    def owed(self) -> list[JournalEntry]:
        """The entries that the recorder should have saved, and hasn't yet."""
        entries = self.journal.entries.values()
        return [each for each in entries if self._has_recorder and each.id in self._unsaved_ids]

    def clear(self) -> None:
        """Forget everything, as when a replay jumps."""
        self.journal, self.changed = Journal(limit=MAX_ENTRIES), True

    def for_page(self) -> list[dict[str, object]]:
        """The entries in order of time. A withdrawal shows only on the entry that it strikes."""
        journal, owed_ids = self.journal, {entry.id for entry in self.owed()}
        last = journal.newest()
        rows: list[dict[str, object]] = []
        for entry in sorted(journal.entries.values(), key=lambda each: each.time_s):
            newest = last[entry.id]
            struck = "withdrawn" if newest.kind == WITHDRAWAL else "corrected"
            fate = "saving" if newest.id in owed_ids else "not_saved"
            if entry.kind != WITHDRAWAL:
                rows.append(
                    asdict(entry)
                    | {
                        "fate": "saved" if newest.saved else fate,
                        "struck": "" if entry is newest else struck,
                        "can_correct": entry.kind in CORRECTED_AS,
                        "can_withdraw": entry.kind in ENTERED_KINDS and newest.kind != WITHDRAWAL,
                    }
                )
        return rows

    def store(self) -> None:
        """Write the log to its file. A failure goes to `problem`."""
        if not self._path:
            return
        entries = self.journal.entries
        # What was entered in a graph without a recorder must not join a later drive's journal.
        owed_ids = self._unsaved_ids if self._has_recorder else self._inherited_ids
        stored = _StoredLog(list(entries.values()), sorted(owed_ids & entries.keys()))
        try:
            write_document(stored, self._path, durable=False)
        except OSError as error:
            self.problem = f"the log won't outlast a restart: {self._path}: {error.strerror}"

    def _load(self, path: Path, now_s: float) -> None:
        stored = json.loads(path.read_bytes())
        for fields in stored["entries"]:
            entry = entry_from({"saved": fields.get("fate") == "saved"} | fields)
            if 0 <= now_s - entry.time_s < KEEP_S:
                self.journal.enter(entry)  # this names the entries of version 1, which had no ids
        self._inherited_ids = set(stored.get("owed", ()))
        self._unsaved_ids |= self._inherited_ids
