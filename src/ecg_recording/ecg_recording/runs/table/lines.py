"""A text file's lines, a chunk at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecg_common.errors import UserError
from ecg_common.text import open_text
from ecg_recording.runs.columns import NoSignalError

CHUNK_CHARACTERS = 500_000
MAX_LINE_CHARACTERS = 60_000


class Chunk(NamedTuple):
    """Consecutive lines, without their line ends."""

    first_line: int  # counting from 1
    lines: list[str]
    share: float  # of the file, up to the chunk's end
    unfinished: bool  # it ends the file, and with no line end


def chunks(path: Path) -> Iterator[Chunk]:
    """All of a file's lines."""
    size, number = path.stat().st_size, 1
    with open_text(path) as file:
        while text := file.read(CHUNK_CHARACTERS):
            # NULs pad a file after a power cut, and Ctrl-Z ends one from DOS.
            text = (text + file.readline(MAX_LINE_CHARACTERS)).replace("\0", "").rstrip("\x1a")
            lines = text.removesuffix("\n").split("\n")
            if max(map(len, lines)) >= MAX_LINE_CHARACTERS:
                raise UserError(
                    f"has a line of over {MAX_LINE_CHARACTERS} characters; a table needs a row for"
                    " each sample"
                )
            yield Chunk(number, lines, file.buffer.tell() / size, not text.endswith("\n"))
            number += len(lines)


def first_lines(path: Path) -> list[str]:
    """Enough lines to show a table's header and the look of its rows."""
    for chunk in chunks(path):
        if any(map(str.strip, chunk.lines)):
            return chunk.lines
        break
    raise NoSignalError("is empty")
