"""From a board's bytes to blocks of timed samples.

The `Recogniser` decodes the bytes into frames, of one sample each. The `Sequencer` numbers them and
notices losses, and the `BlockBuilder` stamps them and publishes them in blocks. Nothing here reads
a clock or a port, so a test can stand in for the serial link.
"""

import math
import re

from ecg_common.records import Flag
from ecg_driver.board.blocks import BlockBuilder
from ecg_driver.board.sequencer import Sequencer
from ecg_driver.board.settings import BoardSettings
from ecg_driver.board.streams import FrameStream
from ecg_driver.formats import names, wheelbeat
from ecg_driver.formats.frames import Frame
from ecg_driver.formats.registry import make_decoders
from ecg_driver.link import Publish

STALL_S = 0.25  # the link calls far more often than this, unless the host has stalled
IDLE_S = 0.2  # a block waits no longer than this for its last samples

_NMEA = re.compile(rb"\$(?:G[A-Z]|BD)[A-Z]{3},")
_LATER_VERSION = re.compile(
    rb"(%s[\x02-\x0f])(?:.{5,100}?\1){2}" % re.escape(wheelbeat.SYNC), re.DOTALL
)
_RECENT_BYTES = 256


class BoardReceiver:
    """The listener of a board's `Link`: it decodes frames, orders them, and publishes blocks."""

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
        """Take the bytes that have arrived, and say whether they held a frame.

        `now_s` is on the monotonic clock, and adding `offset_s` gives the host's time.
        """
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
        """Publish what is held. The next bytes may be another board's."""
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


class Recogniser:
    """Finds out which format a board speaks, by giving unreadable bytes to every decoder."""

    def __init__(self, settings: BoardSettings) -> None:
        self._fixed = settings.protocol != names.AUTO
        self.protocol = settings.protocol if self._fixed else ""
        self.hint = ""  # what the unreadable bytes look like, and what to do about it
        self.heard_nmea = False
        self._decoders = make_decoders(
            names.parse_channels(settings.channels), settings.impedance_only, settings.adc_bits
        )
        self._recent = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete."""
        if self.protocol and (frames := self._decoders[self.protocol].feed(data)):
            self.hint = ""
            return frames
        for protocol, decoder in self._decoders.items():
            if protocol != self.protocol and (frames := decoder.feed(data)):
                if not self._fixed:
                    self.protocol, self.hint = protocol, ""
                    return frames
                self.hint = f"it speaks {protocol}, so set protocol to that or to auto"
        self._recent = (self._recent + data)[-_RECENT_BYTES:]
        if _NMEA.search(self._recent):
            self.heard_nmea = True
            self.hint = "it is a GNSS receiver, so give it as gnss_port"
        elif _LATER_VERSION.search(self._recent):
            self.hint = "it speaks a later version of the wheelbeat format, so update Wheelbeat"
        return []
