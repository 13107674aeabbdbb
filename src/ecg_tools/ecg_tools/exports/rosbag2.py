"""Any run as a rosbag2 that replays like a recording from the car."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ecg_common import __version__
from ecg_common.records import BeatTimes, Block, Record, RunInfo
from ecg_common.topics import ECG_FILTERED, RUN_INFO, Item
from ecg_tools.analysis.pipeline import Pipeline
from ecg_tools.bags.writer import BagWriter, Message, serialized
from ecg_tools.runs import Run
from ecg_tools.runs.cutting import cut, samples, shifted

MAX_STAMP_S = 2**31 - 1


def stamp_shift_s(run: Run) -> float:
    """Bag times can't be negative. Whole multiples of ten seconds leave every result as it is."""
    if run.start_s >= 0 and run.end_s < MAX_STAMP_S:
        return 0.0
    return -10.0 * math.floor(run.start_s / 10)


class Rosbag2Export:
    """Holds the inputs and the results, less the filtered ECG, which a replay makes again."""

    def __init__(self, path: Path, run: Run, pipeline: Pipeline) -> None:
        self._writer = BagWriter(path, compress=True)
        self._shift_s = stamp_shift_s(run)
        self._start_s = run.start_s
        recorded = {info.node for info in run.run_info}
        self._settings = {node: settings.to_json() for node, settings in pipeline.settings.items()}
        self._waiting: list[Item] = [
            (RUN_INFO, RunInfo(run.start_s, node, __version__, settings))
            for node, settings in self._settings.items()
            if node not in recorded
        ]

    def add(self, items: Sequence[Item]) -> None:
        items, self._waiting = [*self._waiting, *items], []
        messages: list[Message] = []
        for topic, record in items:
            if topic is RUN_INFO:  # the player would wait from its stamp to the first sample
                settings = self._settings.get(record.node, record.settings)
                record = replace(
                    record, time_s=max(record.time_s, self._start_s), settings=settings
                )
            if topic is not ECG_FILTERED:
                for part in _as_sent(shifted(record, self._shift_s), topic.rate_hz):
                    messages += serialized(topic, part)
        for message in sorted(messages, key=lambda each: each.arrival_ns):
            self._writer.write(*message._replace(arrival_ns=max(message.arrival_ns, 0)))

    def close(self) -> None:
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
