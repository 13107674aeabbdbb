"""From a board's bytes to its blocks. It reads no clock and no port, so tests can be the link."""

import math

from ecg_common.records import Flag
from ecg_driver.board.blocks import BlockBuilder
from ecg_driver.board.recogniser import Recogniser
from ecg_driver.board.sequencer import Sequencer
from ecg_driver.board.settings import BoardSettings
from ecg_driver.board.streams import FrameStream
from ecg_driver.formats.frames import Frame
from ecg_driver.link import Publish

STALL_S = 0.25  # the link calls far more often than this, unless the host has stalled
IDLE_S = 0.2  # a block waits no longer than this for its last samples


class BoardReceiver:
    patience_s = 0.25

    def __init__(self, settings: BoardSettings, publish: Publish) -> None:
        self.recogniser = Recogniser(settings)
        self.sequencer = Sequencer(settings, self._build)
        self.clock_steps = 0
        self.contact: dict[str, bool] = {}  # by channel, as far as the board reports it
        self._settings = settings
        self._publish = publish
        self._builder: BlockBuilder | None = None
        self._offset_s = 0.0
        self._called_s = self._framed_s = math.inf
        self._quiet_s = self._longest_quiet_s = 0.0

    def feed(self, data: bytes, now_s: float, offset_s: float) -> bool:
        elapsed_s, self._called_s = max(now_s - self._called_s, 0.0), now_s
        stalled = elapsed_s > STALL_S
        self._quiet_s += 0.0 if stalled else elapsed_s
        self._longest_quiet_s = max(self._longest_quiet_s, self._quiet_s)
        self._offset_s = offset_s
        if self._builder:
            self.clock_steps += self._builder.follow_host_clock(offset_s)

        frames = self.recogniser.feed(data) if data else []
        self.sequencer.add(frames, now_s, stalled, self._longest_quiet_s)
        if data:
            self._quiet_s = 0.0
        if frames:
            self._framed_s, self._longest_quiet_s = now_s, 0.0
            flags = zip(frames[-1].layout.channels, frames[-1].flags, strict=True)
            self.contact = {channel: not flag & Flag.LEAD_OFF for channel, flag in flags}
        elif self._builder and now_s > self._framed_s + IDLE_S:
            self._builder.flush()
        return bool(frames)

    def disconnect(self) -> None:
        self.sequencer.end_stream()
        if self._builder:
            self._builder.flush()
        self.recogniser = Recogniser(self._settings)
        self._builder, self._called_s = None, math.inf

    def _build(
        self, stream: FrameStream, first: int, frames: list[Frame], arrival_s: float
    ) -> None:
        if self._builder is None or self._builder.stream is not stream:
            if self._builder:
                self._builder.flush()
            self._builder = BlockBuilder(stream, self._settings, self._offset_s, self._publish)
        self._builder.add(first, frames, arrival_s)
