"""The monitor's periodic inputs, dealt out one second at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ecg_common import topics
from ecg_common.records import (
    Beat,
    CameraDrowsiness,
    DrivingBehaviour,
    DrivingContext,
    Eyes,
    HeartRate,
    HeartRhythm,
    SignalQuality,
    Ventilation,
)
from ecg_common.streams.merger import BeatWatermark, Merger
from ecg_common.topics import Topic

STARTING_S = 10.0  # if nothing at all has come by then, the seconds start without it

# The topics that speak once a second, with their places in a `Second`.
_EACH_SECOND: dict[Topic[Any], str] = {
    topics.HEART_RATE: "heart_rate",
    topics.SIGNAL_QUALITY: "quality",
    topics.HEART_RHYTHM: "rhythm",
    topics.VENTILATION: "ventilation",
    topics.DRIVING_CONTEXT: "context",
    topics.DRIVING_BEHAVIOUR: "behaviour",
    topics.EYES: "eyes",
}
STREAMS: tuple[Topic[Any], ...] = (topics.BEATS, topics.CAMERA_DROWSINESS, *_EACH_SECOND)


@dataclass(slots=True)
class Second:
    """What came in the second up to `time_s`. An input that said nothing is None."""

    time_s: float
    silent: bool = False  # every input stopped before it
    beats: list[Beat] = field(default_factory=list)
    camera: list[CameraDrowsiness] = field(default_factory=list)
    heart_rate: HeartRate | None = None
    quality: SignalQuality | None = None
    rhythm: HeartRhythm | None = None
    ventilation: Ventilation | None = None
    context: DrivingContext | None = None
    behaviour: DrivingBehaviour | None = None
    eyes: Eyes | None = None


class Inbox:
    """Holds each second back until every live input has passed it."""

    def __init__(self, lateness_s: float) -> None:
        self._merger = Merger(STREAMS, lateness_s)
        self._watermark = BeatWatermark(lateness_s)
        self._seconds: dict[int, Second] = {}
        self._dealt_s = -math.inf
        self._newest_s = -math.inf
        self._start_s = math.inf  # if nothing comes

    @property
    def late(self) -> int:
        """How many records came after their second had been dealt out."""
        return self._merger.late

    def add(self, topic: Topic[Any], record: Any) -> None:
        """Take in a record of one of `STREAMS`."""
        time_s = record.time_s
        tick = math.ceil(time_s)
        second = self._seconds.get(tick)
        if second is None:
            second = Second(float(tick))
            if tick > self._dealt_s:
                self._seconds[tick] = second

        if topic is topics.BEATS:
            second.beats.append(record)
            self._watermark.add(record)
            return
        if topic is topics.CAMERA_DROWSINESS:
            second.camera.append(record)
            self._merger.passed(topic, time_s)
        else:  # a result speaks for the second before its stamp
            setattr(second, _EACH_SECOND[topic], record)
            self._merger.passed(topic, time_s - 1.0, time_s)
        if topic is topics.HEART_RATE:
            self._watermark.add(record)
        if time_s > self._newest_s:
            self._newest_s = time_s

    def advance(self, now_s: float) -> None:
        """Let time go on with no input."""
        if self._newest_s == -math.inf and self._start_s > -math.inf:
            self._start_s = min(self._start_s, now_s + STARTING_S)
            if now_s >= self._start_s:
                self._merger.passed(topics.BEATS, now_s)
                self._start_s = -math.inf
        self._merger.advance(now_s)

    def seconds(self, final: bool = False) -> Iterator[Second]:
        """The seconds that have become due. `final` stops waiting, as the data has ended."""
        for time_s in self._watermark.complete_times_s():
            self._merger.passed(topics.BEATS, time_s)
        for tick in self._merger.ticks(final):
            self._dealt_s = tick
            second = self._seconds.pop(tick, None) or Second(float(tick))
            second.silent = tick > self._newest_s
            yield second
