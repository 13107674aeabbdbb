"""`wheelbeat journal`: list a drive's entries, or correct or withdraw one."""

import argparse
import sys
import time
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.records import JournalEntry
from ecg_recording.journal.checks import amendment
from ecg_recording.journal.entries import WITHDRAWAL, Journal
from ecg_recording.journal.file import FILE_NAME, append_entries, read_entries


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that was recorded to")
    change = parser.add_mutually_exclusive_group()
    change.add_argument(
        "--correct",
        nargs=2,
        metavar=("ID", "VALUE"),
        help="give an entry another rating, note, driver or sleep",
    )
    change.add_argument("--withdraw", metavar="ID", help="take an entry out of every result")


def main(arguments: argparse.Namespace) -> int:
    """Make the change that was asked for, if any, and list the journal."""
    places = (arguments.folder / FILE_NAME, arguments.folder.parent / FILE_NAME)
    path = next((place for place in places if place.is_file()), None)
    if path is None or not arguments.folder.exists():
        raise UserError(f"{arguments.folder}: holds no {FILE_NAME}")
    entries, damaged = read_entries(path)
    if damaged:
        print(f"warning: {path} has damaged lines, which are left out: {damaged}", file=sys.stderr)
    journal = Journal(entries)
    if arguments.correct or arguments.withdraw is not None:
        entry_id, value = arguments.correct or (arguments.withdraw, None)
        if entered := journal.enter(amendment(journal, entry_id, value)):
            append_entries(path, [entered])
    _print_entries(journal)
    return 0


def _print_entries(journal: Journal) -> None:
    newest, drivers = journal.newest(), journal.drivers()
    print(f"{'id':<11} {'time':<25} {'driver':<10} entry")
    for entry in sorted(journal.entries.values(), key=lambda each: each.time_s):
        if entry.kind != WITHDRAWAL:
            moment = time.strftime("%Y-%m-%d %H:%M:%S %z", time.localtime(entry.time_s))
            text = f"{_describe(entry)}{_fate(entry, newest[entry.id])}"
            driver = repr(drivers[entry.id])[1:-1] or "-"  # with control characters spelt out
            print(f"{entry.id:<11} {moment:<25} {driver:<10} {text}")


def _describe(entry: JournalEntry) -> str:
    value = repr(entry.text) if entry.text else entry.number or ""
    return f"{entry.kind} {value}".strip()


def _fate(entry: JournalEntry, newest: JournalEntry) -> str:
    if newest is entry:
        return ""
    return " (withdrawn)" if newest.kind == WITHDRAWAL else f" (corrected by {newest.id})"
