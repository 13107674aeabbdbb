"""The drowsiness benchmark's cases on real ECG: abnormal rhythms."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.beat_cases import read_case
from drowsiness_monitor.monitor.alerts import ADVICE
from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import AlertKind, EcgBlock, Flag, RhythmKind
from ecg_common.topics import Item
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

BLOCK_S = 20


def through_chain(lead: Floats, rate_hz: float) -> list[Item]:
    """As from a board that senses contact, and has none for the first second or where it is NaN."""
    flags = np.where(np.isnan(lead), Flag.LEAD_OFF, 0).astype(np.uint8)
    flags[: round(rate_hz)] = Flag.LEAD_OFF
    samples, size = np.nan_to_num(lead), round(BLOCK_S * rate_hz)

    def slices() -> Iterator[list[Item]]:
        for first in range(0, len(samples), size):
            block = EcgBlock(
                first / rate_hz,
                samples=samples[first : first + size],
                flags=flags[first : first + size],
                first_index=first,
                sample_period_s=1 / rate_hz,
                nominal_rate_hz=rate_hz,
            )
            yield [(topics.ECG_RAW, block)]

    return [item for _, results in Pipeline(Configuration()).run(slices()) for item in results]


def labelled_rhythms(header: Path, times_s: list[float]) -> list[str]:
    """The label in force at each time, such as AFIB or VT; empty if the record has none."""
    labels = wfdb.rdann(str(header.with_suffix("")), "atr")
    changes = [
        (sample / labels.fs, note.strip("(\0"))
        for sample, note in zip(labels.sample, labels.aux_note, strict=True)
        if note.startswith("(")
    ]
    names = ["", *(name for _, name in changes)]
    return [names[at] for at in np.searchsorted([time_s for time_s, _ in changes], times_s)]


def on_rhythms(data: Path, scratch: Path) -> None:
    print("\nWhole records, on a lead that is known to be in contact")
    for folder in ("mitdb", "qtdb"):
        headers = sorted((data / folder).glob("*.hea"))
        in_fibrillation: list[bool] = []
        for header in headers:
            case = read_case(header)
            results = through_chain(case.lead, case.rate_hz)
            for event in _events(header, results):
                print(f"  {case.name}: {event}", flush=True)
            rhythms = [record for topic, record in results if topic is topics.HEART_RHYTHM]
            labels = labelled_rhythms(header, [rhythm.time_s for rhythm in rhythms])
            in_fibrillation += (
                rhythm.rhythm == RhythmKind.IRREGULAR
                for rhythm, label in zip(rhythms, labels, strict=True)
                if label == "AFIB"
            )
        print(f"{folder}: {len(headers)} records")
        if in_fibrillation:
            print(f"  fibrillation called irregular: {np.mean(in_fibrillation):.1%} of its time")


def _events(header: Path, results: list[Item]) -> Iterator[str]:
    """The first alert of each episode of drowsiness or of a dangerous rhythm."""
    episodes = set()
    for topic, record in results:
        if topic is not topics.ALERTS or record.episode_id in episodes:
            continue
        if record.kind == AlertKind.DROWSINESS or ADVICE in record.reasons:
            episodes.add(record.episode_id)
            label = labelled_rhythms(header, [record.time_s])[0] or "nothing"
            alert = f"{record.kind.name.lower()} at {record.time_s:.0f} s, labelled {label}"
            yield f"{alert}: {record.reasons[0]}"
