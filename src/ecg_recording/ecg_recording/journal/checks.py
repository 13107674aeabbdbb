"""What people may enter in a journal, on the page and at the desk."""

from dataclasses import replace

from drowsiness_monitor.monitor.settings import check_driver_id
from drowsiness_monitor.monitor.sleep import parse_sleeps
from ecg_common.errors import UserError
from ecg_common.records import JournalEntry
from ecg_recording.journal.entries import (
    DRIVER_CHANGE,
    DRIVER_FOUND,
    ENTERED_KINDS,
    NOTE,
    RATING,
    SLEEP_FOUND,
    SLEPT,
    WITHDRAWAL,
    Journal,
)

MAX_NOTE = 1000  # characters
MAX_TEXT = 64  # of any other entry
# The kind that a correction of each kind has. The others say nothing that could be put right.
CORRECTED_AS = {
    RATING: RATING,
    NOTE: NOTE,
    DRIVER_CHANGE: DRIVER_CHANGE,
    DRIVER_FOUND: DRIVER_CHANGE,
    SLEPT: SLEPT,
    SLEEP_FOUND: SLEPT,
}


def check_entry(entry: JournalEntry) -> None:
    """Raise UserError, with the reason, if the entry can't be entered."""
    # A ROS string can hold neither NUL nor half a surrogate pair.
    if any(each == "\0" or "\ud800" <= each <= "\udfff" for each in entry.text):
        raise UserError("the text holds characters that can't be recorded")
    if entry.kind == NOTE:
        if not 0 < len(entry.text) <= MAX_NOTE:
            raise UserError(f"a note has 1 to {MAX_NOTE} characters")
    elif len(entry.text) > MAX_TEXT:
        raise UserError(f"the text may have at most {MAX_TEXT} characters")
    elif entry.kind == RATING and not 1 <= entry.number <= 9:
        raise UserError("a rating is a whole number from 1 to 9")
    elif entry.kind == DRIVER_CHANGE:
        check_driver_id(entry.text)
    elif entry.kind == SLEPT and entry.text:
        parse_sleeps(entry.text)


def amendment(journal: Journal, entry_id: str, value: str | None) -> JournalEntry:
    """The entry that gives the named one a new value, or withdraws it if that is None.

    It has the time of the entry that it replaces.
    """
    named = journal.entries.get(entry_id)
    if named is None:
        raise UserError(f"there is no entry {entry_id[:MAX_TEXT]!r}")
    original = journal.original(named)
    # It follows the newest correction, so that the same value twice isn't taken for a copy.
    entry = JournalEntry(named.time_s, WITHDRAWAL, replaces=journal.newest()[named.id].id)
    if value is None:
        if original.kind not in ENTERED_KINDS:
            raise UserError("nobody entered that, so it can't be withdrawn")
        return entry
    kind, value = CORRECTED_AS.get(original.kind), value.strip()
    if kind is None:
        raise UserError("only a rating, a note, a driver or a sleep can be corrected")
    if kind == RATING:
        is_digit = len(value) == 1 and value.isdecimal()
        entry = replace(entry, kind=kind, number=int(value) if is_digit else 0)
    else:
        entry = replace(entry, kind=kind, text=value)
    check_entry(entry)
    return entry
