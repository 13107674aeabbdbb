"""rosbag2 recordings. Their stamps are those that the stages saw live."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_common.records import Block, Flag
from ecg_common.topics import JOURNAL, RESULTS, Topic
from ecg_recording.bags.admission import BagAdmission
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.choice import is_command
from ecg_recording.bags.contents import plan_reading
from ecg_recording.bags.storage import BagTopic
from ecg_recording.journal.file import FILE_NAME as JOURNAL_NAME
from ecg_recording.journal.laps import JOURNAL_TOPICS, apply_journal
from ecg_recording.runs.columns import Progress
from ecg_recording.runs.names import hinted_signals
from ecg_recording.runs.options import NONE, RunOptions
from ecg_recording.runs.signals import TOPIC_OF
from ecg_recording.runs.source import ClockKind, Part, Source, is_date


def read_bag(source: Source, options: RunOptions, progress: Progress) -> None:
    """Add the records of a bag's input topics to the source, with a part for every topic."""
    losses: defaultdict[Topic[Any], _Losses] = defaultdict(_Losses)
    with ExitStack() as resources:
        bag = Bag(source.path, resources)
        inputs, settings = plan_reading(bag, options.topics, options.sensors)
        admission = BagAdmission(bag, inputs, settings)
        for batch in admission.batches():
            for topic, admitted in batch:
                records = admitted.batch.records(admitted.start, admitted.stop)
                source.add(topic, records, admitted.epoch)
                losses[topic].add(record for record in records if isinstance(record, Block))
            progress(admission.share)
    if (notices := admission.notices.said()) and not source.streams:
        raise UserError(str(notices[0]))
    if source.streams and is_date(source.start_s):
        source.clock = ClockKind.DATES
    source.parts = [Part(each.name, each.count, t.name, t) for t, each in inputs.items()]
    source.parts += [_unused(each, options) for each in bag.topics if each not in inputs.values()]
    source.warnings += bag.warnings
    for notice in notices:
        source.warn(str(notice), notice.topic)
    for topic, found in inputs.items():
        if count := admission.unreadable[found.name]:
            source.warn(f"couldn't read {count} messages on {found.name}", topic)
        losses[topic].report(source, topic, found.name)
        if topic not in source.streams:
            source.leave_out(topic, f"no message on {found.name} could be used as {topic.name}")
    _add_journal(source, options)


def _add_journal(source: Source, options: RunOptions) -> None:
    """Put the journal's entries in place of the bag's own, if the bag has a journal."""
    recorded = [(t, *each) for t in JOURNAL_TOPICS for each in source.streams.get(t, ())]
    lap = apply_journal(source.path, [(topic, record) for topic, _, record in recorded])
    if lap is None:
        return

    def epoch_at(time_s: float) -> int:
        """Where the clock was set back, an entry goes with the message that is nearest to it."""
        return min(recorded, key=lambda each: abs(each[2].time_s - time_s))[1] if recorded else 0

    for topic in JOURNAL_TOPICS:
        source.streams.pop(topic, None)
    items = [*lap.items, *((JOURNAL, entry) for entry in lap.entries)]
    placed = [(epoch_at(record.time_s), topic, record) for topic, record in items]
    for epoch, topic, record in sorted(placed, key=lambda each: each[0]):
        if options.topics.get(topic.name) != NONE:
            source.add(topic, [record], epoch)
    source.parts.append(Part(JOURNAL_NAME, len(lap.entries), JOURNAL.name, JOURNAL))
    for text in lap.warnings:
        source.warn(text, JOURNAL)


def _unused(found: BagTopic, options: RunOptions) -> Part:
    if any(found.name.endswith(f"/{topic.name}") for topic in RESULTS):
        return Part(found.name, found.count, reasons=["a result, which is worked out afresh"])
    part = Part(found.name, found.count, reasons=[f"its {found.type_name} isn't taken as an input"])
    if not found.type_name.startswith("ecg_msgs/") and not is_command(found):
        # The last word only, since the packages of a whole rig may be called ecg_something.
        hints = hinted_signals(found.name.removesuffix("/raw").rpartition("/")[2])
        if hints and TOPIC_OF[hints[0]].name not in options.topics:
            part.suggests = hints[0]
    return part


class _Losses:
    """What never reached the bag from one board's stream."""

    def __init__(self) -> None:
        self.samples = 0
        self.seconds = 0.0
        self.restarts = 0
        self._last: Block | None = None

    def add(self, blocks: Iterable[Block]) -> None:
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

    def report(self, source: Source, topic: Topic[Any], name: str) -> None:
        if self.samples:
            source.warn(f"{name} lacks {self.samples} samples ({self.seconds:.3g} s)", topic)
        if self.restarts:
            source.warn(f"restarts of the board or its node on {name}: {self.restarts}", topic)
