"""Any run as a rosbag2 that replays like a recording from the car."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from drowsiness_monitor.context.checks.settings import CheckSettings
from ecg_common import __version__
from ecg_common.records import BeatTimes, Block, Record, RunInfo
from ecg_common.slicing import cut, samples, shifted
from ecg_common.topics import ECG_FILTERED, REACTIONS, RUN_INFO, Item, Topic
from ecg_recording.bags.writer import BagWriter, Message, serialized
from ecg_recording.runs import Run
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.exports import EXPORT_FILES

(BAG_NAME,) = EXPORT_FILES["rosbag2"]
LEFT_OUT = (ECG_FILTERED, REACTIONS)  # a replay makes the first, and the second has no message
MAX_STAMP_S = 2**31 - 1


def stamp_shift_s(run: Run) -> float:
    """Bag times can't be negative. Whole multiples of ten seconds leave every result as it is."""
    if run.start_s >= 0 and run.end_s < MAX_STAMP_S:
        return 0.0
    return -10.0 * math.floor(run.start_s / 10)


class Rosbag2Export:
    """Holds the inputs and the results, with the settings that gave them."""

    def __init__(self, folder: Path, run: Run, pipeline: Pipeline) -> None:
        self._writer = BagWriter(folder / BAG_NAME, compress=True)
        self._shift_s = stamp_shift_s(run)
        self._start_ns = round((run.start_s + self._shift_s) * 1e9)
        recorded = {info.node for info in run.run_info}
        self._settings = {node: settings.to_json() for node, settings in pipeline.settings.items()}
        # The inputs are written as corrected, so what said how to correct them no longer holds.
        defaults: dict[str, Any] = CheckSettings().values()
        corrected = replace(pipeline.settings["context"], **defaults)
        self._settings["context"] = corrected.to_json()
        self._waiting: list[Item] = [
            (RUN_INFO, RunInfo(run.start_s, node, __version__, settings))
            for node, settings in self._settings.items()
            if node not in recorded
        ]

    def add(self, items: Sequence[Item]) -> None:
        """Write a slice's inputs and results."""
        items, self._waiting = [*self._waiting, *items], []
        messages: list[Message] = []
        for topic, record in items:
            messages += self._messages(topic, shifted(record, self._shift_s))
        for message in sorted(messages, key=lambda each: each.arrival_ns):
            self._writer.write(*message)

    def _messages(self, topic: Topic[Any], record: Any) -> Iterator[Message]:
        earliest_ns = 0
        if topic is RUN_INFO:
            record = replace(record, settings=self._settings.get(record.node, record.settings))
            earliest_ns = self._start_ns  # or the player would wait from then to the first sample
        for part in _as_sent(record, topic.rate_hz) if topic not in LEFT_OUT else ():
            for message in serialized(topic, part):
                yield message._replace(arrival_ns=max(message.arrival_ns, earliest_ns))

    def close(self) -> None:
        """Finish the bag."""
        self._writer.close()


def _as_sent(record: Record, rate_hz: float) -> Iterator[Record]:
    """In pieces as short as a live source sends."""
    if isinstance(record, Block):
        size = max(round(1 / (rate_hz * record.sample_period_s)), 1)
        for start, stop in pairwise([*range(0, len(record.samples), size), len(record.samples)]):
            part = samples(record, start, stop)
            yield replace(part, arrival_s=part.last_s)
        return
    rest: Record | None = record
    while isinstance(rest, BeatTimes):
        head, rest = cut(rest, math.floor(rest.time_s) + 1.0)
        yield head
    if rest:
        yield rest
