"""Checking one topic's messages as they come in, live or from a bag."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ecg_common import slicing
from ecg_common.arrays import Floats, Ints
from ecg_common.records import BeatTimes, Block, Record
from ecg_common.streams.blocks import has_period, mended
from ecg_common.streams.clock import LATE_S, TopicClock, in_words
from ecg_common.streams.jumps import MAX_BACK_S, MAX_GAP_S, unbroken
from ecg_common.streams.notices import Notices
from ecg_common.topics import BY_HAND, INPUTS, STANDING, Topic

DAY_S = 86_400.0


class DecodedBatch(Protocol):
    """Consecutive messages of one topic."""

    stamps_s: Floats  # the check corrects these in place
    stamped: bool  # the type has a stamp

    @property
    def lengths_s(self) -> Floats:
        """From each message's stamp to the newest thing in it."""

    def records(self, start: int, stop: int) -> list[Record]:
        """Those of a range of the messages."""


class RecordBatch:
    """For messages that each make a record."""

    stamped = True

    def __init__(self, records: Sequence[Record]) -> None:
        self._records = records
        self.stamps_s: Floats = np.array([record.time_s for record in records], float)
        self.lengths_s: Floats = np.array([each.last_s - each.time_s for each in records], float)

    def records(self, start: int, stop: int) -> list[Record]:
        """A range of the records, each moved to its corrected stamp."""
        pairs = zip(self._records[start:stop], self.stamps_s[start:stop].tolist(), strict=True)
        return [slicing.shifted(record, stamp_s - record.time_s) for record, stamp_s in pairs]


class Admitted(NamedTuple):
    """A range of messages with no jump of the clock in it."""

    batch: DecodedBatch
    start: int
    stop: int
    numbers: Ints  # what the caller numbered each of them
    epoch: int = 0  # for a bag: how often its clock had been set back by then


class StampCheck:
    """Checks a topic's stamps against their arrival. Messages in doubt wait here for a moment."""

    def __init__(self, topic: Topic[Any], notices: Notices, *, retime: bool = True) -> None:
        """Without `retime`, stamps are taken as they are, but for those that are unset."""
        self._topic = topic
        self._notices = notices
        self.retime = retime and topic in INPUTS
        # Whether stamps that outrun their arrival may be a recording, played faster than life.
        self.may_be_played = False
        self._clock = TopicClock(topic, notices)
        self._waiting: deque[Admitted] = deque()
        self._unstamped = 0
        self._came_early = False

    @property
    def corrected(self) -> bool:
        """Whether any stamp has been changed or dropped."""
        return self._clock.corrected or self._came_early

    @property
    def is_holding(self) -> bool:
        """Whether messages in doubt are waiting to be decided."""
        return bool(self._waiting)

    def usable(self, record: Record) -> Record | None:
        """One of our own messages, made consistent with itself, or None if it is of no use."""
        faults: list[str] = []
        is_usable = -MAX_BACK_S <= record.last_s - record.time_s <= MAX_GAP_S
        if isinstance(record, Block):
            record, faults = mended(record)
            is_usable = has_period(record) and record.last_s - record.time_s <= MAX_GAP_S
        if not is_usable:
            field = "until" if isinstance(record, BeatTimes) else "sample_period_s"
            faults = [f"dropped a message whose {field} can't be true"]
        for fault in faults:
            cure = f"see `ros2 interface show {self._topic.message_type}`"
            self._notices.say(self._topic, fault, fault, cure, corrected=is_usable)
        is_empty = isinstance(record, Block) and not len(record.samples)
        return record if is_usable and not is_empty else None

    def admit(
        self, batch: DecodedBatch, arrivals_s: Floats, numbers: Ints | None = None
    ) -> list[Admitted]:
        """What can be let in now, of this batch and of those before it."""
        count = len(arrivals_s)
        if not count:
            return []
        self._fill_unset(batch, arrivals_s)
        if self.retime and self._topic in BY_HAND and not self.may_be_played:
            self._bring_back(batch, arrivals_s)
        self._waiting.append(
            Admitted(batch, 0, count, np.arange(count) if numbers is None else numbers)
        )
        ends_s = batch.stamps_s + batch.lengths_s
        if self.retime and self._topic.rate_hz:
            self._clock.may_be_played = self.may_be_played
            ends_s = self._clock.admit(ends_s, arrivals_s)
        return self._let_in(ends_s)

    def expire(self, now_s: float) -> list[Admitted]:
        """Decide the messages that have waited long enough. Infinity decides them all."""
        self._clock.may_be_played = self.may_be_played
        return self._let_in(self._clock.expire(now_s)) if self._waiting else []

    def _bring_back(self, batch: DecodedBatch, arrivals_s: Floats) -> None:
        """Ratings and notes may be about the past, but not about the future."""
        leads_s = batch.stamps_s - arrivals_s
        if not (early := leads_s > LATE_S).any():
            return
        batch.stamps_s[early] = arrivals_s[early]
        self._came_early = True
        lead = in_words(leads_s[early][0])
        cause = f"a message was stamped {lead} ahead, so its time of arrival is used"
        self._notices.say(self._topic, "early", cause, "leave the stamp empty, or set its clock")

    def _fill_unset(self, batch: DecodedBatch, arrivals_s: Floats) -> None:
        """`ros2 topic pub` leaves the stamp empty, but a simulation's time may start at 0."""
        if batch.stamps_s.all():
            return
        unset = batch.stamps_s == 0
        if batch.stamped:
            is_early = self._topic in STANDING or issubclass(self._topic.record, Block | BeatTimes)
            unset &= arrivals_s > (DAY_S if is_early else 1.0)
        if not unset.any():
            return
        batch.stamps_s[unset] = (arrivals_s - batch.lengths_s)[unset]
        self._unstamped += int(unset.sum())
        if batch.stamped and self._topic.rate_hz and self._unstamped > 1:
            cause = "its messages have no stamp, so their times of arrival are used"
            self._notices.say(self._topic, "unstamped", cause, "have its driver fill header.stamp")

    def _let_in(self, ends_s: Floats) -> list[Admitted]:
        admitted: list[Admitted] = []
        while len(ends_s):
            batch, start, stop, numbers, _ = self._waiting.popleft()
            end = min(start + len(ends_s), stop)
            count = end - start
            if end < stop:
                self._waiting.appendleft(Admitted(batch, end, stop, numbers[count:]))
            stamps_s = batch.stamps_s[start:end]
            # As a difference, so that a stamp that was right stays the same to the last bit.
            stamps_s += ends_s[:count] - (stamps_s + batch.lengths_s[start:end])
            for first, last in unbroken(stamps_s):
                admitted.append(Admitted(batch, start + first, start + last, numbers[first:last]))
            ends_s = ends_s[count:]
        return admitted


def records_of(admitted: Sequence[Admitted]) -> list[Record]:
    """The records of the admitted messages."""
    return [record for each in admitted for record in each.batch.records(each.start, each.stop)]
