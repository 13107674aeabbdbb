"""The one place where users' files become text, however they were saved."""

from pathlib import Path
from typing import TextIO

from ecg_common.errors import UserError

# What editors, spreadsheets and PowerShell write. A few names among numbers are too little to
# tell code pages apart, so all are read as the Western one, which leaves the numbers right.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
HEAD_BYTES = 65_536  # a log's headings, so that a garbled row further on doesn't change them
TYPED_BYTES = 2_000_000  # all of any file that people type
_PADDING = bytes(4)  # a power cut leaves runs of NULs, which would pass for UTF-16


def open_text(path: Path, sample_bytes: int = HEAD_BYTES) -> TextIO:
    """Open a file for reading as text, in the encoding that its first bytes show."""
    import chardet  # most nodes never read a user's file

    with path.open("rb") as file:
        sample = file.read(sample_bytes).replace(_PADDING, b"")
    found = chardet.detect(sample, max_bytes=sample_bytes, include_encodings=ENCODINGS)
    # chardet names none for control characters in a code page, and None would mean the locale's.
    return path.open(encoding=found["encoding"] or "cp1252", errors="replace")


def read_text(path: Path, limit_bytes: int) -> str:
    """A small file's whole text. The caller puts the file's name before a `UserError`."""
    if path.stat().st_size > limit_bytes:
        raise UserError(f"is larger than the limit of {limit_bytes / 1e6:g} MB")
    with open_text(path, TYPED_BYTES) as file:
        return file.read(limit_bytes)
