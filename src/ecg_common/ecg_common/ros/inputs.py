"""A node's input topics, each with the check of its stamps."""

import math
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ecg_common import messages, slicing
from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import Record
from ecg_common.ros.arrivals import Arrivals
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import AnyTypeInbox, Inbox
from ecg_common.streams.admission import Admission
from ecg_common.streams.decoding import SensorDecoder, SensorRows
from ecg_common.streams.fields import ObjectColumns, field_paths
from ecg_common.streams.settings import SensorSettings
from ecg_common.streams.stamp_check import Admitted, RecordBatch, records_of
from ecg_common.topics import BY_HAND, CAR_SENSORS, RESULTS, SERIES, CarSensor, SeriesTopic, Topic

# Both judged.
NAMED_SILENCE_S = 15.0  # discovery alone can take several seconds
LIVE_S = 10.0  # a topic whose stamps are this near the clock is live, and no recording

Taken = Sequence[tuple[Any, Mapping[str, Any]]]


class NodeInputs:
    """Gives the records that have arrived, on the host's clock."""

    def __init__(
        self,
        node: Any,
        topics: Iterable[Topic[Any]],
        settings: SensorSettings,
        retimed: Collection[Topic[Any]],
        admission: Admission | None = None,
    ) -> None:
        """Only the `retimed` topics have their stamps checked against their arrival."""
        self.admission = admission or Admission()
        self.notices = self.admission.notices
        self.notices.names = {topic: node.resolve_topic_name(topic.name) for topic in topics}
        self._inputs = {
            topic: (_SensorInput if topic in SERIES else _Input)(
                node, topic, settings, self.admission, topic in retimed
            )
            for topic in self.notices.names
        }
        # A steady topic's stamp promises that the others have come, so it is taken before them.
        self._order = sorted(self._inputs, key=lambda topic: not topic.steady)
        # The car's sensors whose topic the user has chosen, and so expects to hear.
        self.named = {
            topic: name
            for topic, name in self.notices.names.items()
            if isinstance(topic, CarSensor)
            and name != node.resolve_topic_name(topic.name, only_expand=True)
        }
        self._arrivals = Arrivals(node)
        self._started_s = time.monotonic()

    @property
    def dropped(self) -> int:
        """How many messages the middleware lost."""
        return sum(each.dropped for each in self._inputs.values())

    def type_of(self, topic: Topic[Any]) -> str:
        """Empty until a publisher has been seen."""
        return self._inputs[topic].type_name

    def offered(self) -> list[Topic[Any]]:
        """The inputs that somebody publishes."""
        return [topic for topic, each in self._inputs.items() if each.inbox.has_publisher()]

    def take(self, final: bool = False) -> dict[Topic[Any], list[Record]]:
        """`final` keeps nothing back."""
        now_s = self._arrivals.now_s()  # before the taking, so that nothing older is still to come
        taken = {topic: self._inputs[topic].inbox.take() for topic in self._order}
        self._arrivals.update()
        records: dict[Topic[Any], list[Record]] = {topic: [] for topic in self._inputs}
        for topic, each in self._inputs.items():
            if not (taken[topic] or each.check.is_holding):
                continue
            if topic in RESULTS:  # another stage has admitted what they came from
                records[topic] = each.read(taken[topic])
                continue
            admitted = []
            if each.check.retime and topic not in CAR_SENSORS:
                each.check.may_be_played = not self._is_live(topic, now_s)
            if taken[topic]:
                arrivals_s = self._arrivals.of([info for _, info in taken[topic]])
                admitted = each.admit(taken[topic], arrivals_s)
            records[topic] = records_of(admitted + each.check.expire(math.inf if final else now_s))
            if records[topic]:
                each.newest_s = records[topic][-1].last_s
        return records

    def check_silence(self, patience_s: float = NAMED_SILENCE_S) -> None:
        """Tell of each named topic that has yet to speak."""
        for topic in self.named:
            each = self._inputs[topic]
            if each.has_spoken or each.is_unreadable:
                self.notices.withdraw(topic, "silent")
            elif time.monotonic() - self._started_s > patience_s:
                cause = "its publisher sends nothing" if each.type_name else "nobody publishes it"
                cure = (
                    f"start its driver or correct {topic.argument}; a driver on another computer"
                    " needs discovery:=subnet"
                )
                cause += f", so {topic.without}"
                self.notices.say(topic, "silent", cause, cure, corrected=False)

    def _is_live(self, besides: Topic[Any], now_s: float) -> bool:
        others = (each for t, each in self._inputs.items() if t.steady and t is not besides)
        return any(abs(now_s - each.newest_s) < LIVE_S for each in others)


class _Input:
    """A topic of one of our own types."""

    def __init__(
        self,
        node: Any,
        topic: Topic[Any],
        settings: SensorSettings,
        admission: Admission,
        retime: bool,
    ) -> None:
        self._topic = topic
        self._settings = settings
        self._notices = admission.notices
        self.inbox = self._subscribe(node)
        self.check = admission.stamp_check(topic, retime=retime)
        self.newest_s = -math.inf
        self.has_spoken = False
        self.is_unreadable = False
        self.dropped = 0
        self._sequence: int | None = None

    @property
    def type_name(self) -> str:
        return self._topic.message_type

    def admit(self, taken: Taken, arrivals_s: Floats) -> list[Admitted]:
        self._count(taken)
        return self._admit([message for message, _ in taken], arrivals_s)

    def read(self, taken: Taken) -> list[Record]:
        self._count(taken)
        records = self._records([message for message, _ in taken])
        self.newest_s = records[-1].last_s
        return records

    def _count(self, taken: Taken) -> None:
        self.has_spoken = True
        for _, info in taken if self._topic.rate_hz else ():
            # Humble gives none, and nor does a record that was handed over.
            if number := info.get("publication_sequence_number"):
                self.dropped += max(number - (self._sequence or number) - 1, 0)
                self._sequence = number

    def _records(self, received: Sequence[Any]) -> list[Record]:
        kind = self._topic.record
        return [
            each if isinstance(each, kind) else messages.read_own(kind, each) for each in received
        ]

    def _subscribe(self, node: Any) -> Inbox | AnyTypeInbox:
        kind = message_class(self._topic.message_type)
        return Inbox(node, kind, self._topic.name, backlog=self._topic not in BY_HAND, records=True)

    def _admit(self, received: Sequence[Any], arrivals_s: Floats) -> list[Admitted]:
        checked = list(map(self.check.usable, self._records(received)))
        usable = [index for index, record in enumerate(checked) if record is not None]
        batch = RecordBatch([record for record in checked if record is not None])
        return self.check.admit(batch, arrivals_s[usable])


class _SensorInput(_Input):
    """One of the car's sensors, in whatever type its driver has."""

    _topic: SeriesTopic[Any]
    _decoder: tuple[type, SensorDecoder] | None = None

    @property
    def type_name(self) -> str:
        return self._any_type.type_name

    def _subscribe(self, node: Any) -> AnyTypeInbox:
        # Fields that the user has named, with their factors, can be found only in messages.
        records = not self._settings.layout(self._topic)
        self._any_type = AnyTypeInbox(node, self._topic.name, self._refuse_type, records=records)
        return self._any_type

    def _admit(self, received: Sequence[Any], arrivals_s: Floats) -> list[Admitted]:
        admitted: list[Admitted] = []
        # Those handed over within the process come first, each with any number of readings.
        handed = [each for each in received if isinstance(each, self._topic.record)]
        count = len(handed)
        if handed:
            ((_, series),) = slicing.joined((self._topic, each) for each in handed)
            rows = SensorRows(self._topic, series.times_s, self._topic.values(series))
            sizes = [len(each.times_s) for each in handed]
            admitted += self.check.admit(rows, np.repeat(arrivals_s[:count], sizes))
        if count < len(received):
            admitted += self._decode(received[count:], arrivals_s[count:])
        return admitted

    def _decode(self, received: Sequence[Any], arrivals_s: Floats) -> list[Admitted]:
        try:
            decoder = self._decoder_for(received[-1])
        except UserError as error:
            self._refuse(str(error), f"name the fields to read in {self._topic.name}_fields")
            return []
        self.is_unreadable = False
        self._notices.withdraw(self._topic, "unreadable")
        return self.check.admit(decoder.decode(ObjectColumns(received)), arrivals_s)

    def _decoder_for(self, message: Any) -> SensorDecoder:
        """Only a message shows what its sequences hold."""
        if not self._decoder or self._decoder[0] is not type(message):
            paths, named = list(field_paths(message)), self._settings.layout(self._topic)
            self._decoder = type(message), SensorDecoder(self._topic, paths, named, self._notices)
        return self._decoder[1]

    def _refuse_type(self) -> None:
        self._refuse("its package isn't installed", "source the workspace that builds it")

    def _refuse(self, reason: str, cure: str) -> None:
        self.is_unreadable = True
        cause = f"its type, {self.type_name}, can't be read: {reason}"
        self._notices.say(self._topic, "unreadable", cause, cure, corrected=False)
