"""Scoring the heart stage's beats against the labels of WFDB records."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_recording.runs import Run, RunOptions, open_run
from wheelbeat.analysis.record_tables import TopicTables
from wheelbeat.evaluation.beat_labels import labelled_span_only, read_reference
from wheelbeat.evaluation.beat_report import BeatReport, RecordScore
from wheelbeat.evaluation.beat_scores import Reference, score

LEADS = (topics.ECG_RAW, topics.ECG_SEAT_RAW)
# Judged: a record with no label for this long at either end is labelled in part.
UNLABELLED_END_S = 4.0


class DetectedBeats(NamedTuple):
    """The beats that the heart stage gave."""

    times_s: Floats
    confidences: Floats
    trusted: Bools


def find_beats(slices: Iterable[list[Item]], settings: HeartSettings) -> DetectedBeats:
    """Run the heart stage over the ECG leads among a run's items."""
    heart, tables = Timeline(lambda: HeartStage(settings, wanted=[topics.BEATS])), TopicTables()
    for items in slices:
        tables.add(heart.process([item for item in items if item[0] in LEADS]))
    tables.add(heart.finish())
    beats = tables[topics.BEATS]
    return DetectedBeats(beats["time_s"], beats["confidence"], beats["trusted"] > 0)


def evaluate_records(
    paths: Iterable[Path | str],
    settings: HeartSettings,
    annotator: str = "atr",
    channel: str | int | None = None,
) -> BeatReport:
    """Score WFDB records, each given by any of its files, by its bare name, or by a folder.

    `channel` is the ECG's name, or its number counted from 1.
    """
    if not annotator.replace("_", "").isalnum():
        raise UserError(f"an annotator is a file ending such as atr, not {annotator!r}")
    found = (header for path in paths for header in _headers(Path(path), annotator))
    headers = list({header.resolve(): header for header in found}.values())
    if not headers:
        raise UserError("no records to score")
    references = [read_reference(header, annotator) for header in headers]  # fail before slow work
    options = RunOptions(columns={} if channel is None else {"ecg": str(channel)})
    records = [
        _score_record(name, header, reference, options, settings)
        for name, header, reference in zip(_names(headers), headers, references, strict=True)
    ]
    return BeatReport(settings.detector, tuple(records))


def _headers(path: Path, annotator: str) -> list[Path]:
    if path.is_dir():
        headers = sorted(path.rglob("[!.]*.hea"))
        if labelled := [h for h in headers if h.with_suffix(f".{annotator}").is_file()]:
            return labelled
        raise UserError(f"{path}: holds no WFDB record (.hea) with labels (.{annotator})")
    for header in (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea")):
        if header.is_file():
            return [header]
    if path.exists():
        raise UserError(f"{path}: not a WFDB record: {path.stem}.hea isn't beside it")
    raise UserError(f"{path}: no such file or folder")


def _names(headers: list[Path]) -> list[str]:
    """Name records by their stems, or with their folders if two share a stem."""
    shared = max(Counter(header.stem for header in headers).values()) > 1
    return [f"{h.absolute().parent.name}/{h.stem}" if shared else h.stem for h in headers]


def _score_record(
    name: str, header: Path, reference: Reference, options: RunOptions, settings: HeartSettings
) -> RecordScore:
    run = open_run(header, options)
    if not run.topics.intersection(LEADS):
        raise UserError(f"{header}: no channel is recognised as an ECG; name one with --channel")
    (source,) = run.sources
    channel = source.origins.get("ecg") or source.origins["ecg_seat"]
    # The report names the channel, so the reader's hints on choosing one would only repeat it.
    notes = [warning for warning in source.warnings if "--column" not in warning]
    try:
        return score_run(name, channel, run, reference, settings, notes)
    except UserError as error:
        raise UserError(f"{header}: {error}") from None


def score_run(
    name: str,
    channel: str,
    run: Run,
    reference: Reference,
    settings: HeartSettings,
    notes: list[str],
) -> RecordScore:
    """Score the beats found in a run against a reference that counts from its first sample."""
    found = find_beats(run.slices(), settings)
    first_s, last_s = reference.times_s[[0, -1]]
    length_s = run.end_s - run.start_s
    if last_s > length_s + 1:
        notes = [*notes, "some labels lie past the signal's end, and count as missed"]
    if partly_labelled := max(first_s, length_s - last_s) > UNLABELLED_END_S:
        reference = labelled_span_only(reference)
    result = score(reference, found.times_s - run.start_s, found.trusted)
    return RecordScore(name, channel, result, bool(partly_labelled), tuple(notes))
