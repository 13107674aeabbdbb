"""A text file's lines, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecg_common.errors import UserError
from ecg_tools.runs.source import NoSignalError

CHUNK_CHARACTERS = 2_000_000
MAX_LINE_CHARACTERS = 100_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip file",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b\x08": "compressed with gzip",
    b"{\\rtf": "rich text",
}


class Chunk(NamedTuple):
    first_line: int  # counting from 1
    lines: list[str]
    share: float  # of the file, up to the chunk's end
    unfinished: bool = False  # it ends the file, and with no line end


def chunks(path: Path) -> Iterator[Chunk]:
    size = path.stat().st_size
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(65_536))
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="replace") as file:
            number = 1
            while text := file.read(CHUNK_CHARACTERS):
                tail = file.readline(MAX_LINE_CHARACTERS)
                # NULs pad a file after a power cut, and Ctrl-Z ends one from DOS.
                text = (text + tail).replace("\0", "").rstrip("\x1a")
                lines = text.removesuffix("\n").split("\n")
                if max(map(len, lines)) >= MAX_LINE_CHARACTERS:
                    raise UserError(
                        f"has a line of over {MAX_LINE_CHARACTERS} characters; a table needs a"
                        " row for each sample"
                    )
                yield Chunk(number, lines, raw.tell() / size, not text.endswith("\n"))
                number += len(lines)


def _encoding(start: bytes) -> str:
    if not start.strip():
        raise NoSignalError("is empty")
    for magic, kind in _OTHER_FILES.items():
        if start.startswith(magic):
            raise UserError(f"is {kind}, not a text table: save it as CSV")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
