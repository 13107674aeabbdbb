"""rosbag2 recordings. Their stamps are those that the stages saw live."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, cast

import numpy as np

from ecg_common.errors import UserError
from ecg_common.records import Block, Flag
from ecg_common.streams.door import Admitted
from ecg_common.topics import Topic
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
        self.losses: defaultdict[str, _Losses] = defaultdict(_Losses)

    def add(self, parts: Sequence[tuple[Topic[Any], Admitted]]) -> None:
        for topic, admitted in parts:
            records = admitted.batch.records(admitted.start, admitted.stop)
            self._source.add(topic, records, admitted.epoch)
            if issubclass(topic.record, Block):
                self.losses[self._inputs[topic].name].add(cast(list[Block], records))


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
