"""The journal's file: one line of JSON an entry, only ever added to.

Each line states its format and version, so damage to one line costs no other.
"""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.private_files import make_private_folder, open_private
from ecg_common.records import JournalEntry

FILE_NAME = "journal.jsonl"
FORMAT, VERSION = "wheelbeat-journal", 1
MAX_BYTES = 50_000_000  # about 200,000 entries
_LATEST_S = 2**31  # that a ROS stamp can hold
_FIELDS = {"id": str, "kind": str, "text": str, "number": int, "replaces": str, "driver_id": str}


def read_entries(path: Path) -> tuple[list[JournalEntry], int]:
    """A journal's entries in the order of the file, and the number of lines that are damaged."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise UserError(f"{path}: a journal may have at most {MAX_BYTES // 10**6} MB")
    entries, damaged = [], 0
    # A power cut may leave zeros in place of a line's end.
    for line in filter(bytes.strip, content.replace(b"\0", b"\n").splitlines()):
        try:
            fields = json.loads(line)
            if fields["format"] == FORMAT and fields["version"] > VERSION:
                raise UserError(f"{path}: a later release wrote it; this one reads version 1")
            entries.append(entry_from(fields | {"id": fields["id"], "saved": True}))
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            damaged += 1
    return entries, damaged


def append_entries(path: Path, entries: Iterable[JournalEntry]) -> None:
    """Add to a journal, or begin one that only its owner can read, and wait for the disk."""
    lines = b"".join(map(_line, entries))
    make_private_folder(path.parent)
    with open_private(path, "a+b") as file:
        size = file.tell()
        is_cut = size and os.pread(file.fileno(), 1, size - 1) != b"\n"
        file.write(b"\n" + lines if is_cut else lines)
        file.flush()
        os.fsync(file.fileno())


def entry_from(fields: Mapping[str, Any]) -> JournalEntry:
    """The entry in a JSON object. Raises ValueError, TypeError or KeyError if there is none."""
    time_s = float(fields["time_s"])
    given = {name: fields[name] for name in _FIELDS if name in fields}
    if not 0 <= time_s < _LATEST_S or any(type(v) is not _FIELDS[k] for k, v in given.items()):
        raise ValueError("not an entry")
    return JournalEntry(time_s, saved=bool(fields.get("saved")), **given)


def _line(entry: JournalEntry) -> bytes:
    fields = {"format": FORMAT, "version": VERSION, "time_s": entry.time_s}
    fields |= {name: getattr(entry, name) for name in _FIELDS}
    return json.dumps(fields, ensure_ascii=False).encode(errors="replace") + b"\n"
