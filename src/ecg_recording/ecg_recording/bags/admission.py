"""A bag's input topics admitted as a node would, with bag times for times of arrival."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.errors import UserError
from ecg_common.records import Block
from ecg_common.streams.admission import Admission
from ecg_common.streams.clock import WITNESSES, is_rising
from ecg_common.streams.jumps import YEAR_2000_S
from ecg_common.streams.settings import SensorSettings, inputs_named
from ecg_common.streams.stamp_check import Admitted
from ecg_common.topics import BY_HAND, CAR_SENSORS, CarSensor, Topic
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.decoding import Decoded, TopicDecoder
from ecg_recording.bags.storage import BagTopic, MessageBatch

# Judged: stamps that lag their bag times by more than this, or lead them, are on another clock.
OTHER_CLOCK_S = 5.0

_Part = tuple[Topic[Any], Decoded, Floats, Ints]  # with each message's bag time and number
_Range = tuple[Topic[Any], Admitted]


class BagAdmission:
    """Reads a bag's inputs in batches, with their stamps corrected as a node would have."""

    def __init__(
        self, bag: Bag, inputs: Mapping[Topic[Any], BagTopic], settings: SensorSettings
    ) -> None:
        self._bag = bag
        self._inputs = inputs
        self._keys = {name: key for key, name in enumerate({f.name for f in inputs.values()})}
        self._admission = Admission({topic: found.name for topic, found in inputs.items()})
        self.notices = self._admission.notices
        self.unreadable: Counter[str] = Counter()
        self.share = 0.0  # of the bag that has been read
        kept = inputs_named(settings.keep_stamps)
        self._checks = {
            topic: self._admission.stamp_check(topic, retime=topic not in kept) for topic in inputs
        }
        self._decoders: dict[Topic[Any], TopicDecoder] = {}
        for topic, check in self._checks.items():
            check.may_be_played = not topic.rate_hz  # until the host's clock is known
            self._add_decoder(topic, settings)
        self._lag_s: float | None = None  # of the bag's clock behind the host's
        self._count = 0

    @property
    def retimed(self) -> list[Topic[Any]]:
        """The inputs whose stamps have needed correcting so far, or couldn't be read."""
        checks = self._checks.items() if not self._lag_s else ()
        return [topic for topic, check in checks if check.corrected or topic not in self._decoders]

    def batches(self) -> Iterator[list[_Range]]:
        """The messages are numbered in the order in which they were written."""
        for batch in self._bag.batches(self._keys):
            self.share = batch.share
            parts = list(self._decode(batch))
            if self._lag_s is None:
                self._find_hosts_clock([part for part in parts if part[0].rate_hz])
            yield self._by_epoch(
                [
                    (topic, admitted)
                    for topic, decoded, times_s, numbers in parts
                    for admitted in self._checks[topic].admit(
                        decoded, times_s - (self._lag_s or 0), numbers
                    )
                ]
            )
        held = [(t, each) for t, check in self._checks.items() for each in check.expire(math.inf)]
        yield self._by_epoch(held)

    def _by_epoch(self, parts: list[_Range]) -> list[_Range]:
        """The ranges, cut wherever the clock was set back while they were being written."""
        stamps = [
            (t, each.batch.stamps_s[each.start : each.stop], each.numbers) for t, each in parts
        ]
        ranges = []
        for (topic, each), epochs in zip(
            parts, self._admission.jumps.epochs_of(stamps), strict=True
        ):
            changes = np.flatnonzero(np.diff(epochs)) + 1
            for first, end in pairwise([0, *changes.tolist(), len(epochs)]):
                rows = (each.start + first, each.start + end, each.numbers[first:end])
                ranges.append((topic, Admitted(each.batch, *rows, int(epochs[first]))))
        return ranges

    def _add_decoder(self, topic: Topic[Any], settings: SensorSettings) -> None:
        found = self._inputs[topic]
        named = settings.layout(topic) if isinstance(topic, CarSensor) else {}
        try:
            decoder = TopicDecoder(topic, found, self._checks[topic], named, self.notices)
        except UserError as error:
            cause = f"its type, {found.type_name}, can't be read: {error}"
            cure = f"name the fields to read with --set {topic.name}_fields=…"
            self.notices.say(topic, "unreadable", cause, cure, corrected=False)
        else:
            self._decoders[topic] = decoder

    def _decode(self, batch: MessageBatch) -> Iterator[_Part]:
        for topic, decoder in self._decoders.items():
            name = self._inputs[topic].name
            places = np.flatnonzero(batch.keys == self._keys[name])
            if len(places):
                decoded = decoder.decode(batch.select(places))
                self.unreadable[name] += len(places) - len(decoded.stamps_s)
                if len(places := places[decoded.readable]):
                    yield topic, decoded, batch.arrivals_ns[places] / 1e9, places + self._count
        self._count += len(batch.keys)

    def _find_hosts_clock(self, parts: list[_Part]) -> None:
        """Bag times aren't the car's if the bag was converted, or recorded from a replay."""
        parts = [part for part in parts if part[1].stamps_s.any()]
        if not parts:
            return
        self._lag_s = 0.0
        # Without the first messages, which may have waited in a publisher's backlog.
        lags_s = [
            (times_s - decoded.stamps_s - decoded.lengths_s)[len(times_s) // 2 :]
            for _, decoded, times_s, _ in parts
        ]
        near = [abs(np.median(each)) < OTHER_CLOCK_S for each in lags_s]
        paced = [_keeps_pace(part, each) for part, each in zip(parts, lags_s, strict=True)]
        # Samples that come too fast are better than none, unless another input shows them wrong.
        is_live = any(map(all, zip(near, paced, strict=True)))
        for topic, check in self._checks.items():
            check.may_be_played = not is_live and (
                topic in BY_HAND or issubclass(topic.record, Block)
            )
        if any(near):
            return
        first = paced.index(True) if any(paced) else 0  # one of our own, if there is any
        topic, decoded, times_s, _ = parts[first]
        has_the_date = times_s[-1] < YEAR_2000_S < np.median(decoded.stamps_s)
        if any(paced) and (topic not in CAR_SENSORS or has_the_date):
            self._lag_s = float(lags_s[first].min())
        elif not any(paced) and is_rising(decoded.stamps_s):  # bag times say nothing
            self._lag_s = float(lags_s[first].min())
            for check in self._checks.values():
                check.retime = False


def _keeps_pace(part: _Part, lags_s: Floats) -> bool:
    """Whether its stamps go on as fast as its bag times do."""
    _, decoded, times_s, _ = part
    if len(times_s) < WITNESSES:
        return False
    is_steady = np.ptp(np.percentile(lags_s, [10, 90])) < OTHER_CLOCK_S / 5
    stamped_s = np.ptp(np.percentile(decoded.stamps_s, [10, 90]))
    return bool(is_steady and np.ptp(times_s) >= stamped_s / 2)
