"""A text file's lines, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs.source import NoSignalError

CHUNK_CHARACTERS = 500_000
MAX_LINE_CHARACTERS = 60_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Chunk(NamedTuple):
    first_line: int  # counting from 1
    text: str  # the lines, joined
    lines: list[str]
    share: float  # of the file, up to the chunk's end
    unfinished: bool = False  # it ends the file, and with no line end

    def part(self, start: int, stop: int | None = None) -> "Chunk":
        lines = self.lines[start:stop]
        return self._replace(first_line=self.first_line + start, text="\n".join(lines), lines=lines)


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
                unfinished, text = not text.endswith("\n"), text.removesuffix("\n")
                lines = text.split("\n")
                if _has_long_line(text):
                    raise UserError(
                        f"has a line of over {MAX_LINE_CHARACTERS} characters; a table needs a"
                        " row for each sample"
                    )
                yield Chunk(number, text, lines, raw.tell() / size, unfinished)
                number += len(lines)


def decoded(content: bytes) -> str:
    """A file's bytes, or its first bytes, as text with plain line ends."""
    text = content.decode(_encoding_of(content[:65_536]), "replace")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def whole_text(path: Path, limit_bytes: int) -> str:
    if path.stat().st_size > limit_bytes:
        raise UserError(f"is over {limit_bytes / 1e6:g} MB, which is the limit for its format")
    return decoded(path.read_bytes()).rstrip("\0\x1a")


def _has_long_line(text: str) -> bool:
    """Any line of twice the limit covers one of these stretches."""
    starts = range(0, len(text) - MAX_LINE_CHARACTERS, MAX_LINE_CHARACTERS)
    return any(text.find("\n", start, start + MAX_LINE_CHARACTERS) < 0 for start in starts)


def _encoding(start: bytes) -> str:
    if not start.strip():
        raise NoSignalError("is empty")
    if start.startswith(b"{\\rtf"):
        raise UserError("is rich text, not a text table: save it as CSV")
    return _encoding_of(start)


def _encoding_of(start: bytes) -> str:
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
