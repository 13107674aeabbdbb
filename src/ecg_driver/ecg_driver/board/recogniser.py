"""Finding out which format a board speaks, without losing what it says meanwhile."""

import re

from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats import names, wheelbeat
from ecg_driver.formats.frames import Frame
from ecg_driver.formats.registry import make_decoders

_NMEA = re.compile(rb"\$(?:G[A-Z]|BD)[A-Z]{3},")
_LATER_VERSION = re.compile(
    rb"(%s[\x02-\x0f])(?:.{5,100}?\1){2}" % re.escape(wheelbeat.SYNC), re.DOTALL
)
_RECENT_BYTES = 256


def bauds_to_try(settings: BoardSettings) -> list[int]:
    """The protocol's usual rates and then the others, since sketches get edited."""
    if settings.baud:
        return [settings.baud]
    usual = [baud for bauds in names.BAUDS.values() for baud in bauds]
    return list(dict.fromkeys([*names.BAUDS.get(settings.protocol, ()), *usual]))


class Recogniser:
    """Bytes that the present format can't read go to all the others."""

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
