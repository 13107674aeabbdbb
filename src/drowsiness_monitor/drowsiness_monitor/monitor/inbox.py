"""The monitor's periodic inputs, dealt out one second at a time."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ecg_common import topics
from ecg_common.records import (
    Beat,
    CameraDrowsiness,
    DrivingBehaviour,
    DrivingContext,
    HeartRate,
    HeartRhythm,
    QrsShape,
    Record,
    SignalQuality,
    Ventilation,
)
from ecg_common.streams.merger import BeatVoucher, Merger
from ecg_common.topics import Topic

EACH_SECOND = (
    *(topics.HEART_RATE, topics.SIGNAL_QUALITY, topics.VENTILATION, topics.DRIVING_CONTEXT),
    *(topics.HEART_RHYTHM, topics.DRIVING_BEHAVIOUR),
)
_AWAITED: tuple[Topic[Any], ...] = (topics.BEATS, topics.CAMERA_DROWSINESS, *EACH_SECOND)
STREAMS: tuple[Topic[Any], ...] = (*_AWAITED, topics.QRS_SHAPE)

# Both judged.
SHAPE_DELAY_S = 3  # shapes come too seldom to wait for, so each is given this long to arrive
STARTING_S = 10.0  # if nothing at all has come by then, the seconds start without it


class SecondOfInput(NamedTuple):
    """What came in the second up to `time_s`. An input that said nothing is None."""

    time_s: float
    silent: bool  # every input stopped before it
    beats: list[Beat]
    camera: list[CameraDrowsiness]
    heart_rate: HeartRate | None
    quality: SignalQuality | None
    ventilation: Ventilation | None
    context: DrivingContext | None
    rhythm: HeartRhythm | None = None
    behaviour: DrivingBehaviour | None = None
    shapes: Sequence[QrsShape] = ()


class InputQueues:
    def __init__(self, lateness_s: float) -> None:
        self._merger = Merger(_AWAITED, lateness_s)
        self._queues: dict[Topic[Any], deque[Any]] = {topic: deque() for topic in STREAMS}
        self._newest_s = -math.inf
        self._voucher = BeatVoucher(lateness_s)
        self._start_s = math.inf  # if nothing comes

    @property
    def late(self) -> int:
        return self._merger.late

    def add(self, topic: Topic[Any], record: Any) -> None:
        self._queues[topic].append(record)
        if topic is topics.BEATS or topic is topics.HEART_RATE:
            self._voucher.add(record)
        if topic is topics.BEATS or topic is topics.QRS_SHAPE:
            return
        time_s = record.time_s
        self._newest_s = max(self._newest_s, time_s)
        # A result speaks for the second before its stamp, and a camera for that moment alone.
        covered_s = 0.0 if topic is topics.CAMERA_DROWSINESS else 1.0
        self._merger.passed(topic, time_s - covered_s, time_s)

    def advance(self, now_s: float) -> None:
        if self._newest_s == -math.inf and self._start_s > -math.inf:
            self._start_s = min(self._start_s, now_s + STARTING_S)
            if now_s >= self._start_s:
                self._merger.passed(topics.BEATS, now_s)
                self._start_s = -math.inf
        self._merger.advance(now_s)

    def seconds(self, final: bool = False) -> Iterator[SecondOfInput]:
        for time_s in self._voucher.vouched():
            self._merger.passed(topics.BEATS, time_s)
        beats, camera, *each_second, shapes = self._queues.values()
        for tick in self._merger.ticks(final):
            silent = tick > self._newest_s
            fields: list[Any] = [_take(beats, tick), _take(camera, tick)]
            fields += [_latest(queue, tick) if queue else None for queue in each_second]
            fields.append(_take(shapes, tick - SHAPE_DELAY_S))
            yield SecondOfInput(float(tick), silent, *fields)


def _latest(queue: deque[Any], tick: int) -> Any:
    taken = _take(queue, tick)
    return taken[-1] if taken else None


def _take(queue: deque[Any], tick: int) -> list[Any]:
    """The records of that second. Older ones came too late, and are dropped."""
    taken: list[Record] = []
    while queue and queue[0].time_s <= tick:
        record = queue.popleft()
        if record.time_s > tick - 1:
            taken.append(record)
    return taken
