"""The text file in which a user corrects a run's beats: finding it, and reading it.

The report's review.js writes it too, under the heading that `for_page` gives it.
"""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import run_name
from wheelbeat.analysis.fingerprints import Anchors, shift_s
from wheelbeat.analysis.typed_files import TimeReader, read_text

VERSION = 2  # version 1 has no lines `ecg` and `saved`
ENDING = ".review.txt"
ANY_REVIEW = "*.review*.txt"  # a browser numbers a second download, as in NAME.review (1).txt
TITLE = "A Wheelbeat review. Times are seconds, as in the results."
TIMES_TAKEN = {"exclude": 2, "add": 1, "remove": 1}
ANCHORS_WRITTEN = 2  # those of the samples and of the first file


class Edit(NamedTuple):
    """One line of a review. Its times are those of the results."""

    action: str
    times_s: tuple[float, ...]
    note: str = ""


@dataclass(frozen=True)
class Review:
    """A review as it was read. One that was typed by hand has no anchors."""

    path: Path
    edits: tuple[Edit, ...]
    sha256: str = ""
    anchors: Anchors = field(default_factory=dict)  # the recording that it was made for
    comments: tuple[str, ...] = ()  # the lines that hold nothing else
    saved_s: float = 0.0  # as a Unix time

    def times_s(self, action: str) -> list[tuple[float, ...]]:
        """The times of each edit of this kind, in order."""
        return sorted({edit.times_s for edit in self.edits if edit.action == action})

    def moved(self, by_s: float) -> "Review":
        """The same edits, for results whose times are later by this much."""
        edits = [e._replace(times_s=tuple(t + by_s for t in e.times_s)) for e in self.edits]
        return replace(self, edits=tuple(edits))


def for_page(review: Review | None, name: str, anchors: Anchors) -> dict[str, Any]:
    """What the report's editor starts from: the file's name, its first lines, and the edits."""
    comments = (TITLE, *(review.comments if review else ()))
    ties = [f"ecg {key} {start_s:.6f}" for key, start_s in anchors.items()][:ANCHORS_WRITTEN]
    return {
        "name": name + ENDING,
        "heading": [*(f"# {text}" for text in comments), f"version {VERSION}", *ties],
        "edits": [edit._asdict() for edit in review.edits] if review else [],
    }


def find_review(run: Path, anchors: Anchors) -> tuple[Review | None, list[str]]:
    """The newest review of this run, and a warning for each other one that isn't applied.

    A review that says which recording it is for may have any name, and may lie beside the run or
    in its folder. Any other must lie beside the run, under its name.
    """
    place = run.resolve() if run.name in ("", "..") else run
    own, warnings = [], []
    for path in sorted([*place.parent.glob(ANY_REVIEW), *place.glob(ANY_REVIEW)]):
        is_beside = path.parent == place.parent
        is_named = is_beside and _is_named_for(path, run_name(run))
        review = read_review(path) if is_named else _read_if_possible(path)
        fits = review is not None and shift_s(review.anchors, anchors) is not None
        if review and (fits or (is_named and not review.anchors)):
            own.append(review)
        elif is_named:
            warnings.append(made_for_another(path))
        elif not is_beside:  # such as a lap's, whose times needn't be the whole run's
            expected = place.with_name(run_name(run) + ENDING)
            warnings.append(f"{path.name} isn't applied: this run's review is {expected}")
    # Of two that were saved at once, the one with a number in its name is the later.
    own.sort(key=lambda review: (review.saved_s, len(review.path.name), review.path.name))
    for older in own[:-1]:
        if older.edits != own[-1].edits:
            warnings.append(f"{older.path.name} isn't applied, as {own[-1].path.name} is newer")
    return own[-1] if own else None, warnings


def made_for_another(path: Path) -> str:
    """The warning for a review that has the run's name, but belongs to another recording."""
    return (
        f"{path.name} isn't applied, as it was made for another recording; to apply it anyway, give"
        " it with --review"
    )


def read_review(path: Path) -> Review:
    """Read a review of version 1 or 2. A line that can't be read is a `UserError`."""
    lines = [line.partition("#") for line in read_text(path, VERSION).split("\n")]
    every_word = (word for content, _, _ in lines for word in content.split())
    reader = TimeReader.for_file(every_word, sure=".")  # as the report writes them
    edits, anchors, comments, saved_s = [], {}, [], path.stat().st_mtime
    for number, (content, _, note) in enumerate(lines, 1):
        try:
            match content.lower().split():
                case []:
                    comments += [note.strip()] if note.strip() not in ("", TITLE) else []
                case ["ecg", fingerprint, start]:
                    anchors[fingerprint] = reader.seconds(start)
                case ["saved", moment]:
                    saved_s = _unix_s(moment)
                case words:
                    edits.append(_edit(words, note.strip(), reader))
        except UserError as error:
            raise UserError(f"{path}, line {number}: {error}") from None
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    return Review(path, tuple(edits), sha256, anchors, tuple(comments), saved_s)


def _read_if_possible(path: Path) -> Review | None:
    """A fault in another run's review mustn't stop this run."""
    with suppress(UserError, OSError):
        return read_review(path)
    return None


def _is_named_for(path: Path, name: str) -> bool:
    """A browser replaces the characters that some file systems forbid."""
    parts = map(re.escape, re.split(r'[:*?"<>|\\~]', name))
    return re.fullmatch("[^a-zA-Z0-9]".join(parts), path.name.rpartition(".review")[0]) is not None


def _unix_s(moment: str) -> float:
    try:
        return datetime.fromisoformat(moment.upper().replace("Z", "+00:00")).timestamp()
    except ValueError:
        raise UserError(
            f"{moment[:40]!r} is no date and time, as 2026-05-04T12:00:00Z is"
        ) from None


def _edit(words: list[str], note: str, reader: TimeReader) -> Edit:
    action, *times = words
    if len(times) != TIMES_TAKEN.get(action):
        found = " ".join(words)[:40]
        raise UserError(f"{found!r} is none of `exclude START END`, `add TIME` and `remove TIME`")
    times_s = tuple(map(reader.seconds, times))
    if action == "exclude" and times_s[1] <= times_s[0]:
        raise UserError("the stretch must end after it starts")
    return Edit(action, times_s, note)
