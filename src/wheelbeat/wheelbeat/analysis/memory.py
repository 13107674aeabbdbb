"""What a run's folder of results remembers: which recording it is of, and what the user said."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ecg_common.errors import UserError
from ecg_recording.runs import Run
from wheelbeat.analysis.columns import RAGGED_S
from wheelbeat.analysis.fingerprints import Anchors, anchors_of, shift_s
from wheelbeat.analysis.labels import NamedSpan, RunLabels
from wheelbeat.analysis.own_files import RECORD, read_record
from wheelbeat.analysis.review_file import Edit, Review, read_review
from wheelbeat.exports import EXPORT_FILES

SUMMARY = "summary.json"
SEGMENTS_FILE = "segments.csv"


@dataclass(frozen=True)
class Memory:
    """How a run was analysed. Times are those of that analysis's results."""

    source: str = ""  # the run's full path; empty for arrays
    anchors: Anchors = field(default_factory=dict)
    start_utc: str | None = None
    duration_s: float = 0.0
    labels: RunLabels = field(default_factory=RunLabels)
    exports: tuple[str, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # the `RunOptions` that were given
    settings: Mapping[str, Any] = field(default_factory=dict)  # those given, as node.name
    review: Review | None = None
    review_found: str = ""  # the hash of the review that lay beside the run, applied or not

    def recalled_for(self, run: Run, source: str, anchors: Anchors) -> "Memory | None":
        """This memory with its times on the run's present clock, unless it is of another run."""
        if self.anchors:
            by_s = shift_s(self.anchors, anchors)
            if by_s is None:  # it may have had no heart signal until now
                by_s = shift_s(self.anchors, anchors_of(run, every_signal=True))
        else:  # from a release that took no fingerprints
            in_place = self.source == source or not Path(self.source).exists()
            same_length = abs(self.duration_s - (run.end_s - run.start_s)) < RAGGED_S
            same_date = run.start_utc in (None, self.start_utc)
            by_s = 0.0 if in_place and same_length and same_date else None
        if by_s is None:
            return None
        spans = [NamedSpan(s.label, s.start_s + by_s, s.end_s + by_s) for s in self.labels.spans]
        return replace(
            self,
            labels=replace(self.labels, spans=tuple(spans)),
            review=self.review.moved(by_s) if self.review else None,
        )

    def document(self) -> dict[str, Any]:
        """For the folder's record."""
        document = asdict(self)
        if self.review:
            document["review"]["path"] = str(self.review.path)
        return document


def read_memory(folder: Path) -> Memory | None:
    """What the folder remembers, or None if it holds no run's results."""
    record = read_record(folder)
    if record and "run" in record:
        try:
            return _from_document(record["run"])
        except (KeyError, TypeError, ValueError):
            damaged = folder / RECORD
            raise UserError(f"{damaged}: is damaged; delete it, or choose another --out") from None
    summary = read_summary(folder)
    return _from_results(folder, summary) if summary else None


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary.json, if it is one of ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) and "software_version" in summary else None


def _from_document(document: dict[str, Any]) -> Memory:
    labels, review = document["labels"], document["review"]
    labels = RunLabels(**labels | {"spans": tuple(NamedSpan(*span) for span in labels["spans"])})
    if review:
        edits = tuple(Edit(action, tuple(times), note) for action, times, note in review["edits"])
        review = Review(**review | {"path": Path(review["path"]), "edits": edits})
    memory = Memory(**document)
    return replace(memory, labels=labels, review=review, exports=tuple(memory.exports))


def _from_results(folder: Path, summary: dict[str, Any]) -> Memory:
    """A folder with no record: its result files tell most of it."""
    spans: list[NamedSpan] = []
    with suppress(OSError, ValueError, KeyError):
        segments = pd.read_csv(folder / SEGMENTS_FILE, dtype={"label": str}, na_filter=False)
        custom = segments.loc[segments["kind"] == "custom", list(NamedSpan._fields)]
        spans = [NamedSpan(label, float(a), float(b)) for label, a, b in custom.to_numpy()]
    review = None
    if summary.get("review"):
        # Its path may be relative to wherever the command was run.
        path = Path(summary["review"]["path"])
        for place in (path, Path(summary["source"]).parent / path.name):
            with suppress(UserError, OSError):
                review = review or read_review(place)
    driver, condition = summary.get("table_driver", ""), summary.get("condition", "")
    return Memory(
        source=summary.get("source", ""),
        start_utc=summary.get("start_utc"),
        duration_s=summary.get("duration_s", 0.0),
        labels=RunLabels(driver, condition, tuple(spans), summary.get("run_table", {})),
        exports=tuple(name for name, files in EXPORT_FILES.items() if (folder / files[0]).exists()),
        review=review,
    )
