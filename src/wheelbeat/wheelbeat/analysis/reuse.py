"""Analysing a run again: what is kept from the last analysis, unless the user says otherwise."""

from collections.abc import Collection
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ecg_recording.runs import RunOptions
from wheelbeat.analysis.fingerprints import Anchors, shift_s
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.memory import Memory
from wheelbeat.analysis.review_file import Review, find_review, made_for_another, read_review
from wheelbeat.exports import EXPORT_NAMES

# What a user can tell the analysis to forget.
ROW, SPANS, EXPORTS, REVIEW, READING = KINDS = ("row", "spans", "exports", "review", "reading")


def given_options(options: RunOptions) -> dict[str, Any]:
    """The options for reading a run that differ from their defaults."""
    values = {each.name: getattr(options, each.name) for each in fields(options)}
    return {name: value for name, value in values.items() if value != getattr(RunOptions(), name)}


class Reuse:
    """Fills in from a run's last analysis what this one doesn't say. `kept` lists what it took."""

    def __init__(self, forget: Collection[str] = ()) -> None:
        self.kept: list[str] = []
        self._forget = forget

    def options(self, given: RunOptions, last: Memory) -> RunOptions:
        """How to read the files. Giving any option replaces them all."""
        if READING in self._forget or given_options(given) or not last.reading:
            return given
        self.kept.append(", ".join(f"{name}={value}" for name, value in last.reading.items()))
        return RunOptions(**last.reading)

    def labels(self, given: RunLabels, settings: dict[str, str], last: Memory) -> RunLabels:
        """The row of the run table, and the spans.

        `settings` are those of a row's that `--set` gives. They outrank a remembered row.
        """
        if given.has_row or ROW in self._forget or not last.labels.has_row:
            labels = replace(given, columns={**settings, **given.columns})
        else:
            old = last.labels
            labels = RunLabels(old.driver, old.condition, given.spans, {**old.columns, **settings})
            self.kept.append("its row of the run table")
        if last.labels.spans and not given.spans and SPANS not in self._forget:
            labels = replace(labels, spans=last.labels.spans)
            self.kept.append(f"its spans ({len(labels.spans)})")
        return labels

    def exports(self, given: tuple[str, ...], last: Memory) -> tuple[str, ...]:
        """Those asked for now, and those that the folder has."""
        more = [] if EXPORTS in self._forget else [n for n in last.exports if n not in given]
        if more:
            self.kept.append(f"its exports ({', '.join(more)})")
        return tuple(name for name in EXPORT_NAMES if name in (*given, *more))

    def review(
        self, given: Path | bool, run_path: Path | None, anchors: Anchors, last: Memory
    ) -> tuple[Review | None, str, list[str]]:
        """The review to apply, the hash of the one that lies with the run, and any warnings.

        The one that lies with the run counts if it is new or has changed. Otherwise the last
        analysis's is kept, whose times have already been tied to the ECG.
        """
        if given is False:
            return None, "", []
        found, warnings = find_review(run_path, anchors) if run_path else (None, [])
        found_hash = found.sha256 if found else ""
        if isinstance(given, Path):
            return _on_this_clock(read_review(given), anchors), found_hash, []
        if REVIEW in self._forget or (found and found_hash != last.review_found):
            return _on_this_clock(found, anchors) if found else None, found_hash, warnings
        if last.review:
            self.kept.append(f"its review ({last.review.path.name})")
        elif found:
            warnings.append(made_for_another(found.path))
        return last.review, found_hash or last.review_found, warnings


def _on_this_clock(review: Review, anchors: Anchors) -> Review:
    return review.moved(shift_s(review.anchors, anchors) or 0.0)
