"""The text file in which a user corrects a run's beats. The report's review.js writes it too."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import run_name
from wheelbeat.analysis.labels import read_text, seconds

ENDING = ".review.txt"
FORMAT_VERSION = 1
TIMES_TAKEN = {"exclude": 2, "add": 1, "remove": 1}


class Edit(NamedTuple):
    action: str
    times_s: tuple[float, ...]  # those of the results
    note: str = ""


@dataclass(frozen=True)
class Review:
    path: Path
    edits: tuple[Edit, ...]
    sha256: str = ""

    def times_s(self, action: str) -> list[tuple[float, ...]]:
        return sorted({edit.times_s for edit in self.edits if edit.action == action})

    def for_page(self) -> list[dict[str, Any]]:
        return [edit._asdict() for edit in self.edits]


def review_path(run: Path) -> Path:
    """Beside the run, and never in it."""
    place = run.resolve() if run.name in ("", "..") else run
    return place.with_name(run_name(run) + ENDING)


def read_review(path: Path) -> Review:
    text = read_text(path)
    edits = []
    for number, line in enumerate(text.splitlines(), 1):
        content, _, note = line.partition("#")
        try:
            if (words := content.lower().split()) and not _is_version(words):
                edits.append(_edit(words, note.strip()))
        except UserError as error:
            raise UserError(f"{path}, line {number}: {error}") from None
    return Review(path, tuple(edits), hashlib.sha256(path.read_bytes()).hexdigest())


def _is_version(words: list[str]) -> bool:
    if words[0] == "version" and words[1:] != [str(FORMAT_VERSION)]:
        raise UserError(f"this release reads reviews of version {FORMAT_VERSION} only")
    return words[0] == "version"


def _edit(words: list[str], note: str) -> Edit:
    action, *times = words
    if len(times) != TIMES_TAKEN.get(action):
        found = " ".join(words)[:40]
        raise UserError(f"{found!r} is none of `exclude START END`, `add TIME` and `remove TIME`")
    times_s = tuple(map(seconds, times))
    if action == "exclude" and times_s[1] <= times_s[0]:
        raise UserError("the stretch must end after it starts")
    return Edit(action, times_s, note)
