"""rosbag2 recordings. Their stamps are those that the stages saw live."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import Any, cast

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.errors import UserError
from ecg_common.records import Block, Flag
from ecg_common.streams.door import Admitted
from ecg_common.streams.timeline import MAX_BACK_S, STRAGGLER_S
from ecg_common.topics import INPUTS, Topic
from ecg_recording.bags.admission import BagAdmission
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.contents import plan_reading
from ecg_recording.bags.storage import BagTopic
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, Progress, Source


def read_bag(source: Source, options: RunOptions, progress: Progress) -> None:
    with ExitStack() as resources:
        bag = Bag(source.path, resources)
        inputs, settings = plan_reading(bag, options.topics, options.sensors)
        admission = BagAdmission(bag, inputs, settings)
        reader = _Reader(source, inputs)
        for batch in admission.batches():
            reader.add(batch)
            progress(admission.share)
    notices = [str(notice) for notice in admission.notices.said()]
    if notices and not source.streams:
        raise UserError(notices[0])
    source.warnings[:0] = bag.warnings + notices
    source.origins = {topic.name: found.name for topic, found in inputs.items()}
    for name, count in admission.unreadable.items():
        if count:
            source.warn(f"couldn't read {count} messages on {name}")
    for name, losses in reader.losses.items():
        if losses.samples:
            source.warn(f"{name} lacks {losses.samples} samples ({losses.seconds:.3g} s)")
        if losses.restarts:
            source.warn(f"restarts of the board or its node on {name}: {losses.restarts}")
    if source.streams and UNIX_TIMES_S[0] < source.start_s < UNIX_TIMES_S[1]:
        source.clock = ClockKind.UTC


class _Reader:
    def __init__(self, source: Source, inputs: Mapping[Topic[Any], BagTopic]) -> None:
        self._source = source
        self._inputs = inputs
        self._epochs = _Epochs()
        self.losses: defaultdict[str, _Losses] = defaultdict(_Losses)

    def add(self, parts: Sequence[tuple[Topic[Any], Admitted]]) -> None:
        for (topic, admitted), epochs in zip(parts, self._epochs_of(parts), strict=True):
            changes = np.flatnonzero(np.diff(epochs)) + 1
            for start, stop in pairwise([0, *changes.tolist(), len(epochs)]):
                records = admitted.batch.records(admitted.start + start, admitted.start + stop)
                self._source.add(topic, records, int(epochs[start]))
                if issubclass(topic.record, Block):
                    self.losses[self._inputs[topic].name].add(cast(list[Block], records))

    def _epochs_of(self, parts: Sequence[tuple[Topic[Any], Admitted]]) -> list[Ints]:
        """For each part's messages. They are counted in the order in which they were written."""
        if not parts:
            return []
        counts = [len(admitted.numbers) for _, admitted in parts]
        keys = np.repeat([INPUTS.index(topic) for topic, _ in parts], counts)
        stamps_s = np.concatenate(
            [each.batch.stamps_s[each.start : each.stop] for _, each in parts]
        )
        stamps_s[np.repeat([not topic.rate_hz for topic, _ in parts], counts)] = np.nan
        order = np.argsort(np.concatenate([each.numbers for _, each in parts]), kind="stable")
        epochs = np.empty(len(order), np.int64)
        epochs[order] = self._epochs.of(keys[order], stamps_s[order])
        return np.split(epochs, np.cumsum(counts)[:-1])


class _Losses:
    """What never reached the bag from one board's stream."""

    def __init__(self) -> None:
        self.samples = 0
        self.seconds = 0.0
        self.restarts = 0
        self._last: Block | None = None

    def add(self, blocks: list[Block]) -> None:
        for block in blocks:
            lost = int(np.count_nonzero(block.flags & Flag.MISSING.value))
            if last := self._last:
                skipped = block.first_index - last.end_index
                restarted = block.stream_id != last.stream_id
                self.restarts += restarted
                # A board's own counter may run on while its node restarts.
                error_s = block.time_s - last.last_s - skipped * block.sample_period_s
                lost += max(skipped, 0) * (not restarted or abs(error_s) < 1)
            self.samples += lost
            self.seconds += lost * block.sample_period_s
            self._last = block


class _Epochs:
    """Counts the times that the clock was set back, so that stamps are sorted only in between."""

    def __init__(self) -> None:
        self._epoch = 0
        self._last_s: dict[int, float] = {}  # for the topics that are in the newest epoch
        self._step: tuple[float, float] | None = None  # from, to; while stragglers may come

    def of(self, keys: Ints, stamps_s: Floats) -> Ints:
        """The epoch of each message. Those of sparse topics have NaN for a stamp."""
        by_key = {
            key: stamps_s[keys == key] for key in np.unique(keys[~np.isnan(stamps_s)]).tolist()
        }
        steps = (np.diff(s, prepend=self._last_s.get(key, -math.inf)) for key, s in by_key.items())
        if self._step or any(each.min() < -MAX_BACK_S for each in steps):
            return np.array(list(map(self._next, keys.tolist(), stamps_s.tolist())))
        self._last_s |= {key: float(each[-1]) for key, each in by_key.items()}
        return np.full(len(keys), self._epoch)

    def _next(self, key: int, stamp_s: float) -> int:
        if math.isnan(stamp_s):
            return self._epoch
        if stamp_s < self._last_s.get(key, -math.inf) - MAX_BACK_S:
            self._epoch += 1
            self._step = (self._last_s[key], stamp_s)
            self._last_s.clear()
        elif self._step:
            from_s, to_s = self._step
            if key not in self._last_s and abs(stamp_s - from_s) < abs(stamp_s - to_s):
                return self._epoch - 1
            if stamp_s > to_s + STRAGGLER_S:
                self._step = None
        self._last_s[key] = stamp_s
        return self._epoch
