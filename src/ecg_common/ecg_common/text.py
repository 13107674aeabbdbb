"""The one place where users' files become text, however they were saved."""

from pathlib import Path
from typing import TextIO

from ecg_common.errors import UserError

# What editors, spreadsheets and PowerShell write. A few names among numbers are too little to
# tell code pages apart, so all are read as the Western one, which leaves the numbers right.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
SAMPLE_BYTES = 2_000_000  # all of any file that people type


def open_text(path: Path) -> TextIO:
    """Open a file for reading as text, in the encoding that it was saved with."""
    import chardet  # most nodes never read a user's file

    with path.open("rb") as file:
        sample = file.read(SAMPLE_BYTES)
    found = chardet.detect(sample, max_bytes=SAMPLE_BYTES, include_encodings=ENCODINGS)
    return path.open(encoding=found["encoding"], errors="replace")


def read_text(path: Path, limit_bytes: int) -> str:
    """A small file's whole text. The caller puts the file's name before a `UserError`."""
    if path.stat().st_size > limit_bytes:
        raise UserError(f"is larger than the limit of {limit_bytes / 1e6:g} MB")
    with open_text(path) as file:
        return file.read(limit_bytes)
