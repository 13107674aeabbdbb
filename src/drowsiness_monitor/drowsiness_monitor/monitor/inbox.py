"""The monitor's periodic inputs, dealt out one second at a time."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from ecg_common import topics
from ecg_common.merger import Merger
from ecg_common.records import (
    Beat,
    CameraDrowsiness,
    DrivingContext,
    HeartRate,
    Record,
    SignalQuality,
    Ventilation,
)
from ecg_common.topics import Topic

EACH_SECOND = (topics.HEART_RATE, topics.SIGNAL_QUALITY, topics.VENTILATION, topics.DRIVING_CONTEXT)
STREAMS: tuple[Topic[Any], ...] = (topics.BEATS, topics.CAMERA_DROWSINESS, *EACH_SECOND)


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


class InputQueues:
    def __init__(self, lateness_s: float) -> None:
        self._merger = Merger(STREAMS, lateness_s)
        self._queues: dict[Topic[Any], deque[Any]] = {topic: deque() for topic in STREAMS}
        self._newest_s = -math.inf
        self._last_beat: Beat | None = None
        self._unvouched: deque[HeartRate] = deque(maxlen=math.ceil(lateness_s) + 1)
        self._beat_count = 0

    @property
    def late(self) -> int:
        return self._merger.late

    def add(self, topic: Topic[Any], record: Any) -> None:
        self._queues[topic].append(record)
        if topic is topics.BEATS:
            self._last_beat = record
            return
        time_s = record.time_s
        self._newest_s = max(self._newest_s, time_s)
        # A result speaks for the second before its stamp, and a camera for that moment alone.
        covered_s = 0.0 if topic is topics.CAMERA_DROWSINESS else 1.0
        self._merger.passed(topic, time_s - covered_s, time_s)
        if topic is topics.HEART_RATE:
            self._unvouched.append(record)

    def advance(self, now_s: float) -> None:
        self._merger.advance(now_s)

    def seconds(self, final: bool = False) -> Iterator[SecondOfInput]:
        self._vouch_for_beats()
        beats, camera, *each_second = self._queues.values()
        for tick in self._merger.ticks(final):
            latest = [(_take(queue, tick) or [None])[-1] for queue in each_second]
            silent = tick > self._newest_s
            yield SecondOfInput(
                float(tick), silent, _take(beats, tick), _take(camera, tick), *latest
            )

    def _vouch_for_beats(self) -> None:
        """Beats may stop at any time, so only a heart rate's count shows that none is to come."""
        last = self._last_beat
        for age, rate in enumerate(reversed(self._unvouched)):
            if rate.beat_count == self._beat_count or (
                last and (last.index + 1 == rate.beat_count or last.time_s > rate.time_s)
            ):
                self._merger.passed(topics.BEATS, rate.time_s)
                self._beat_count = rate.beat_count
                while len(self._unvouched) > age:
                    self._unvouched.popleft()
                return
        if len(self._unvouched) == self._unvouched.maxlen:  # those beats went before we listened
            self._beat_count = self._unvouched[0].beat_count


def _take(queue: deque[Any], tick: int) -> list[Any]:
    """The records of that second. Older ones came too late, and are dropped."""
    taken: list[Record] = []
    while queue and queue[0].time_s <= tick:
        record = queue.popleft()
        if record.time_s > tick - 1:
            taken.append(record)
    return taken
