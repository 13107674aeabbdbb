"""rosbag2 recordings. Their stamps stay as they are, so the stages see what they saw live."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import pairwise
from typing import Any, cast

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.records import Block, Flag
from ecg_common.timeline import MAX_BACK_S, STRAGGLER_S
from ecg_common.topics import INPUTS, RUN_INFO, Topic
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.contents import find_inputs
from ecg_recording.bags.decoding import Decoded, decode_topic
from ecg_recording.bags.storage import BagTopic, MessageBatch
from ecg_recording.runs.clocks import DAY_S
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, Progress, Source

# A sensor whose stamps lag their arrival this much more or less than the others' has its own clock.
OTHER_CLOCK_S = 5.0


def read_bag(source: Source, options: RunOptions, progress: Progress) -> None:
    with ExitStack() as resources:
        bag = Bag(source.path, resources)
        inputs = find_inputs(bag, options.topics)
        reader = _Reader(source, inputs)
        for batch in bag.batches({found.name: INPUTS.index(t) for t, found in inputs.items()}):
            reader.add(batch)
            progress(batch.share)
    source.warnings[:0] = bag.warnings
    source.origins = {topic.name: found.name for topic, found in inputs.items()}
    for name, count in reader.unreadable.items():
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
        self._lag_s: float | None = None  # from stamp to arrival, of the first topic that has both
        self._by_arrival: dict[Topic[Any], bool] = {}
        self.unreadable: Counter[str] = Counter()
        self.losses: defaultdict[str, _Losses] = defaultdict(_Losses)

    def add(self, batch: MessageBatch) -> None:
        stamps_s = np.full(len(batch.keys), np.nan)
        parts: list[tuple[Topic[Any], Decoded, Ints]] = []
        for topic, found in self._inputs.items():
            places = np.flatnonzero(batch.keys == INPUTS.index(topic))
            decoded = decode_topic(topic, found.type_name, batch.select(places))
            self.unreadable[found.name] += len(places) - len(decoded.stamps_s)
            if len(places := places[decoded.readable]):
                self._correct(topic, decoded.stamps_s, batch.arrivals_ns[places] / 1e9)
                if topic.rate_hz:
                    stamps_s[places] = decoded.stamps_s
                parts.append((topic, decoded, places))
        epochs = self._epochs.of(batch.keys, stamps_s)
        for topic, decoded, places in parts:
            changes = np.flatnonzero(np.diff(epochs[places])) + 1
            for start, stop in pairwise([0, *changes.tolist(), len(places)]):
                records = decoded.records(start, stop)
                self._source.add(topic, records, int(epochs[places[start]]))
                if issubclass(topic.record, Block):
                    self.losses[self._inputs[topic].name].add(cast(list[Block], records))

    def _correct(self, topic: Topic[Any], stamps_s: Floats, arrivals_s: Floats) -> None:
        """Give the time of arrival to messages with no stamp, or with one from another clock."""
        unset = (stamps_s == 0) & (arrivals_s - (self._lag_s or 0) > 1)
        if topic.rate_hz and not unset.all() and topic not in self._by_arrival:
            # The newest messages, as the first may have waited in a publisher's backlog.
            lag_s = float((arrivals_s - stamps_s)[~unset][-20:].min())
            if self._lag_s is None:
                self._lag_s = lag_s * (abs(lag_s) > OTHER_CLOCK_S)
            theirs = not topic.message_type.startswith("ecg_msgs/")
            self._by_arrival[topic] = theirs and self._is_other_clock(
                lag_s - self._lag_s, arrivals_s
            )
        name = self._inputs[topic].name
        if self._by_arrival.get(topic):
            self._source.warn(f"the stamps on {name} are from another clock: used times of arrival")
            unset[:] = True
        elif topic.rate_hz and unset.sum() > 1:
            self._source.warn(f"messages on {name} have no stamp: used their times of arrival")
        elif topic is RUN_INFO or topic.rate_hz:
            unset &= arrivals_s - (self._lag_s or 0) > DAY_S
        stamps_s[unset] = arrivals_s[unset] - (self._lag_s or 0)

    @staticmethod
    def _is_other_clock(extra_lag_s: float, arrivals_s: Floats) -> bool:
        caught_up = arrivals_s[-1] - arrivals_s[0] > OTHER_CLOCK_S
        return not -OTHER_CLOCK_S < extra_lag_s < (OTHER_CLOCK_S if caught_up else 60)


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
