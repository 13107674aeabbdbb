"""The text file in which a user corrects a run's beats. The report's review.js writes it too."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import run_name
from wheelbeat.analysis.typed_files import TimeReader, read_text

ENDING = ".review.txt"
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


def misplaced_reviews(run: Path) -> list[Path]:
    """Those in the run's folder, such as a lap's, whose times needn't be the whole run's."""
    return sorted(run.glob(f"*{ENDING}")) if run.is_dir() else []


def read_review(path: Path) -> Review:
    lines = [line.partition("#") for line in read_text(path).split("\n")]
    every_word = (word for content, _, _ in lines for word in content.split())
    reader = TimeReader.for_file(every_word, sure=".")  # as the report writes them
    edits = []
    for number, (content, _, note) in enumerate(lines, 1):
        try:
            if words := content.lower().split():
                edits.append(_edit(words, note.strip(), reader))
        except UserError as error:
            raise UserError(f"{path}, line {number}: {error}") from None
    return Review(path, tuple(edits), hashlib.sha256(path.read_bytes()).hexdigest())


def _edit(words: list[str], note: str, reader: TimeReader) -> Edit:
    action, *times = words
    if len(times) != TIMES_TAKEN.get(action):
        found = " ".join(words)[:40]
        raise UserError(f"{found!r} is none of `exclude START END`, `add TIME` and `remove TIME`")
    times_s = tuple(map(reader.seconds, times))
    if action == "exclude" and times_s[1] <= times_s[0]:
        raise UserError("the stretch must end after it starts")
    return Edit(action, times_s, note)
