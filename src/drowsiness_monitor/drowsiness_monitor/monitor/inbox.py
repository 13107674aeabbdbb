"""The monitor's periodic inputs, dealt out one second at a time."""

import math
from collections.abc import Iterable, Iterator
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
from ecg_common.topics import Item, Topic

STARTING_S = 10.0  # if nothing at all has come by then, the seconds start without it

# Each topic's place in a `Second`.
_PLACES: dict[Topic[Any], str] = {
    topics.BEATS: "beats",
    topics.CAMERA_DROWSINESS: "camera",
    topics.HEART_RATE: "heart_rate",
    topics.SIGNAL_QUALITY: "quality",
    topics.HEART_RHYTHM: "rhythm",
    topics.VENTILATION: "ventilation",
    topics.DRIVING_CONTEXT: "context",
    topics.DRIVING_BEHAVIOUR: "behaviour",
    topics.EYES: "eyes",
}
STREAMS = tuple(_PLACES)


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
        self.late = 0  # how many records came after their second had been dealt out

    def add(self, items: Iterable[Item]) -> None:
        """Take in those of the items that belong to `STREAMS`."""
        seconds, firsts_s, lasts_s = self._seconds, {}, {}
        for topic, record in items:
            place = _PLACES.get(topic)
            if place is None:
                continue
            time_s = record.time_s
            tick = math.ceil(time_s)
            second = seconds.get(tick)
            if second is None:
                second = Second(float(tick))
                if tick > self._dealt_s:
                    seconds[tick] = second
            if place == "beats":
                second.beats.append(record)
                self._watermark.add(record)
                continue
            if place == "camera":
                second.camera.append(record)
            else:
                setattr(second, place, record)
            if place == "heart_rate":
                self._watermark.add(record)
            self.late += time_s < self._dealt_s
            if topic not in firsts_s:
                # A result speaks for the second before its stamp, and a camera for that moment.
                firsts_s[topic] = time_s if place == "camera" else time_s - 1.0
            lasts_s[topic] = time_s
        for topic, last_s in lasts_s.items():
            self._merger.passed(topic, firsts_s[topic], last_s)
            self._newest_s = max(self._newest_s, last_s)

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
        if complete_s := self._watermark.complete_times_s():
            self._merger.passed(topics.BEATS, complete_s[0], complete_s[-1])
        for tick in self._merger.ticks(final):
            self._dealt_s = tick
            second = self._seconds.pop(tick, None) or Second(float(tick))
            second.silent = tick > self._newest_s
            yield second
