"""The account of a run: for each file, subfolder, column and topic, what became of it and why."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, cast

import numpy as np

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Block
from ecg_common.streams.notices import Notice
from ecg_recording.runs.options import NONE, RunOptions
from ecg_recording.runs.run import Run
from ecg_recording.runs.signals import HEART_TOPICS, TOPIC_OF
from ecg_recording.runs.source import Part, Source

EXAMINED_SAMPLES = 1_000_000  # of a waveform that yields nothing


class Status(str, Enum):
    """What became of a part of the input."""

    USED = "used"
    CHANGED = "changed"
    LEFT_OUT = "left out"


@dataclass(frozen=True)
class Entry:
    """One line of the account."""

    file: str  # or subfolder
    part: str  # a column or a topic; empty for the file as a whole
    status: Status
    signal: str = ""  # what it is used as
    count: int | None = None  # a column's values, a topic's messages or a subfolder's files
    reason: str = ""


def account(run: Run, notices: Iterable[Notice] = ()) -> list[Entry]:
    """Everything that the run was given. `notices` are what the analysis put right afterwards."""
    notices, entries = list(notices), []
    for source in run.files:
        parts = [_entry(source, part, notices) for part in source.parts]
        own = [text for text in source.warnings if all(text not in p.reasons for p in source.parts)]
        status = Status.USED
        if all(part.status is Status.LEFT_OUT for part in parts):
            status = Status.LEFT_OUT
        elif own or any(part.status is Status.CHANGED for part in parts):
            status = Status.CHANGED
        entries += [Entry(source.path.name, "", status, reason="; ".join(own)), *parts]
    return entries + [
        Entry(each.name, "", Status.LEFT_OUT, count=each.files, reason=each.reason)
        for each in run.left_out
    ]


def _entry(source: Source, part: Part, notices: list[Notice]) -> Entry:
    reasons = list(part.reasons)
    status = Status.LEFT_OUT
    if part.signal:
        reasons += [notice.cause for notice in notices if notice.topic is part.topic]
        status = Status.CHANGED if reasons else Status.USED
    return Entry(source.path.name, part.name, status, part.signal, part.count, "; ".join(reasons))


def check_coverage(run: Run, options: RunOptions) -> None:
    """Warn of each unused part that may be a signal the run lacks. Without a heart, refuse."""
    has_heart = not HEART_TOPICS.isdisjoint(run.topics)
    may_lack_heart = NONE in (options.columns.get("ecg"), options.topics.get("ecg/raw"))
    used = {signal for source in run.files for signal in source.origins}
    lost = [f"{each.name}: {each.reason}" for each in run.left_out if each.may_be_heart]
    for source in run.files:
        for part in (part for part in source.parts if not part.signal):
            where = f"{source.path.name}: {part.name}"
            if part.topic in HEART_TOPICS:
                lost.append(f"{source.path.name}: {'; '.join(part.reasons)}")
            elif part.suggests and _lacks(run, part.suggests, used):
                run.warnings.append(f"{where} isn't used; {_advice(source, part)}")
                if part.suggests == "ecg" and part.name.startswith("/"):
                    lost.append(f"{where}: {part.reasons[0]}")
    if lost and not has_heart and not may_lack_heart:
        raise UserError(
            f"its only heart signal can't be read: {lost[0]}; to analyse the rest without it, give"
            " --column ecg=none"
        )


def _lacks(run: Run, signal: str, used: set[str]) -> bool:
    topic = TOPIC_OF[signal]
    if topic in HEART_TOPICS:
        return HEART_TOPICS.isdisjoint(run.topics)
    if topic is topics.IMU:  # it may have some axes and lack others
        return not any(name.startswith((topic.name, signal[:4])) for name in used)
    return topic not in run.topics


def _advice(source: Source, part: Part) -> str:
    topic = TOPIC_OF[part.suggests]
    if not part.name.startswith("/"):
        column = f"'{source.path.name}:{part.suggests}={part.name}'"
        return f"if it holds {part.suggests}, give --column {column}"
    if topic not in topics.CAR_SENSORS:
        return f"{topic.name} is read only from messages of the type {topic.message_type}"
    return (
        f"if it holds {topic.name}, give --topic {topic.name}={part.name}, and name its fields with"
        f" --set {topic.name}_fields=…"
    )


def states_its_rates(run: Run) -> bool:
    """Whether the ECG's rate comes from its files, and not from an option or a board's setting."""
    leads = [source for source in run.sources if not HEART_TOPICS.isdisjoint(source.streams)]
    return not any(s.timed_by_rate or topics.ECG_RAW.name in s.origins for s in leads)


def likely_causes(run: Run, topic: topics.Topic[Any], found: str) -> Iterator[str]:
    """For each file with a waveform in which nothing was found, why that may be."""
    for source in (source for source in run.sources if topic in source.streams):
        blocks: list[Block] = []
        count = 0
        for _, record in source.streams[topic]:
            blocks.append(cast(Block, record))
            if (count := count + len(blocks[-1].samples)) > EXAMINED_SAMPLES:
                break
        name = next((part.name for part in source.parts if part.topic is topic), topic.name)
        yield f"{source.path.name}: no {found} were found in {name}: {_likely_cause(blocks)}"


def _likely_cause(blocks: list[Block]) -> str:
    samples = np.concatenate([block.samples for block in blocks])
    flagged = np.concatenate([np.resize(block.flags, len(block.samples)) for block in blocks]) > 0
    known, rate_hz = samples[np.isfinite(samples)], 1 / blocks[0].sample_period_s
    if len(known) < len(samples) / 2 or flagged.mean() > 0.5:
        return "most of its samples are missing, clipped or marked as lead-off"
    if len(known) < 10 * rate_hz:
        return f"it lasts only {len(known) / rate_hz:.1f} s at {rate_hz:.4g} Hz"
    if (values := len(np.unique(known))) == 1:
        return "it never changes, so it is a dead channel, or the wrong one"
    if values < 8:
        return f"it takes only {values} values, so it is a flag, or was rounded too coarsely"
    if np.isin(known, (known.min(), known.max())).mean() > 0.2:
        return "it is often at the ends of its range, as when an electrode is off"
    if np.count_nonzero(np.abs(np.diff(known)) > 0.9 * np.ptp(known)) > len(known) / rate_hz:
        return "it wraps around its range, as when signed samples are scaled as unsigned ones"
    if (np.diff(known) >= 0).mean() > 0.9:
        return "it hardly ever falls, so it is a counter or a time"
    return f"it may be noise or another signal, or its rate may not be {rate_hz:.4g} Hz"
