"""The waveforms node."""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType

from ecg_common.records import Block, Sample
from ecg_common.ros.convert import message_class, to_messages
from ecg_common.ros.delivery import Listener, create_publisher
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode
from ecg_common.topics import Topic
from ecg_views.waveforms.points import GapMarker, block_samples, event_points, resting_point
from ecg_views.waveforms.settings import WaveformsSettings
from ecg_views.waveforms.topics import RARE, SOURCES

# PlotJuggler's queue is 10 deep, so a block goes out a few samples at a time.
PACE_S = 0.01
MAX_BURST = 6
SPREAD_TICKS = 12  # each tick sends this share of what waits, which evens out the blocks
MAX_WAITING = 500


@dataclass
class _Outlet:
    topic: Topic[Sample]
    publisher: Any
    listener: Listener | None = None
    gaps: GapMarker = field(default_factory=GapMarker)
    waiting: deque[Sample] = field(default_factory=lambda: deque(maxlen=MAX_WAITING))


class WaveformsNode(WheelbeatNode[WaveformsSettings]):
    """Republishes blocks a sample at a time, for as long as somebody subscribes to the samples."""

    default_name = "waveforms"
    settings_type = WaveformsSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._outlets_by_source = {
            source: _Outlet(
                topic,
                create_publisher(self, message_class(topic.message_type), topic.name, MAX_WAITING),
            )
            for topic, source in SOURCES.items()
        }
        self._skipped = self._skipped_reported = 0
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # a replay's clock moves in big steps
        self._pace = self.create_timer(PACE_S, self._send, clock=steady)
        self._pace.cancel()

    def poll(self) -> None:
        self._follow_subscribers()
        super().poll()

    def each_second(self) -> None:
        super().each_second()
        for source in RARE:
            outlet = self._outlets_by_source[source]
            if outlet.listener and (now_s := self.now_s()):  # a replay's clock is 0 until it starts
                self._queue(outlet, [resting_point(now_s)])

    def health(self) -> Health:
        behind, self._skipped_reported = self._skipped > self._skipped_reported, self._skipped
        message = "skipping samples: they come faster than they can be sent" if behind else "OK"
        return Health(WARN if behind else OK, message, {"skipped_samples": self._skipped})

    def _follow_subscribers(self) -> None:
        for source, outlet in self._outlets_by_source.items():
            wanted = outlet.publisher.get_subscription_count() > 0
            if wanted and outlet.listener is None:
                outlet.listener = self._listen(source, outlet)
            elif outlet.listener is not None and not wanted:
                outlet.listener.close()
                outlet.listener = None
                outlet.gaps = GapMarker()
                outlet.waiting.clear()

    def _listen(self, source: Topic[Any], outlet: _Outlet) -> Listener:
        # Without the backlog, which would take as long to send as it took to happen.
        kind, receive = message_class(source.message_type), partial(self._receive, source, outlet)
        return Listener(self, kind, source.name, receive, backlog=False)

    def _receive(self, source: Topic[Any], outlet: _Outlet, message: Any) -> None:
        (record,) = self.read(source, [message])
        if isinstance(record, Block):
            samples = outlet.gaps.before(record) + block_samples(record, self.settings.plot_rate_hz)
        else:
            samples = event_points(record)
        self._queue(outlet, samples)

    def _queue(self, outlet: _Outlet, samples: list[Sample]) -> None:
        self._skipped += max(len(outlet.waiting) + len(samples) - MAX_WAITING, 0)
        outlet.waiting.extend(samples)
        if self._pace.is_canceled():
            self._pace.reset()

    def _send(self) -> None:
        busy = [outlet for outlet in self._outlets_by_source.values() if outlet.waiting]
        for outlet in busy:
            for _ in range(min(math.ceil(len(outlet.waiting) / SPREAD_TICKS), MAX_BURST)):
                outlet.publisher.publish(*to_messages(outlet.topic, outlet.waiting.popleft()))
        if not busy:
            self._pace.cancel()
