"""What every format's decoder and encoder have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_driver.formats import names


@dataclass(frozen=True)
class FrameLayout:
    """What a board's frames hold. A change of layout begins a new stream."""

    device: str
    channels: tuple[str, ...]
    rate_hz: float = 0.0  # of frames, as the format declares it; 0 if it doesn't
    rate_tolerance: float = 0.05  # a sound board keeps within this fraction of that
    impedance_divider: int = 1  # one frame in this many has impedance
    counter_cycle: int = 0  # where the sample counter wraps; 0 if there is none
    ecg_delay_s: float = 0.0  # by the filter in its maker's sketch

    @property
    def counts_exactly(self) -> bool:
        """Whether the counter takes so long to wrap that no loss can hide in it."""
        return self.counter_cycle > 1 << 16


class Frame(NamedTuple):
    """One sample of each channel."""

    layout: FrameLayout
    values: tuple[float, ...]
    flags: tuple[int, ...]
    has_impedance: bool = True
    damaged: int = 0  # how many frames the unreadable bytes just before this one amount to
    skipped: int = 0  # frames missing just before this one, by the counter and within its cycle
    counter: int = -1
    size: int = 0  # in bytes


class Decoder(ABC):
    """Turns bytes into frames, the same however they are split. No input makes it raise or grow."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete."""


class PacketDecoder(Decoder):
    """For binary formats, whose frames start with fixed bytes."""

    sync: bytes
    header_size: int  # enough to tell a frame's size

    def __init__(self) -> None:
        self._rest = b""
        self._junk = 0

    @abstractmethod
    def _size(self, header: bytes) -> int:
        """The size of the frame that starts so, or 0 if none does."""

    @abstractmethod
    def _decode(self, packet: bytes, damaged: int) -> list[Frame] | None:
        """The frames that the packet completes, or None if it is unsound."""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames in the packets that these bytes complete. Junk between them is counted."""
        data = self._rest + data
        frames: list[Frame] = []
        used = search = 0
        while (start := data.find(self.sync, search)) >= 0:
            header = data[start : start + self.header_size]
            size = self._size(header) if len(header) == self.header_size else self.header_size
            if start + size > len(data):
                break
            junk = self._junk + start - used
            damaged = max(1, round(junk / size)) if junk and size else 0
            found = self._decode(data[start : start + size], damaged) if size else None
            if found is None:
                search = start + 1  # a real frame may begin inside a false one
            else:
                frames += found
                self._junk = 0
                used = search = start + size
        else:
            start = max(used, len(data) - len(self.sync) + 1)
        self._junk += start - used
        self._rest = data[start:]
        return frames


@dataclass(frozen=True)
class Signals:
    """What a board measures, in counts, with one entry a frame. NaN is a missing value."""

    ecg: Floats
    seat: Floats | None = None
    impedance: Floats | None = None
    lead_off: Bools | None = None  # of the wheel
    seat_lead_off: Bools | None = None
    impedance_second: Floats | None = None  # of the forms that have two channels
    impedance_channels: tuple[str, ...] = names.MAGNITUDE
    reference: Floats | None = None


class Encoder(ABC):
    """Writes what a board would send. A new one is a board that has just been reset.

    What the format can't carry is left out, and values beyond its ranges are clipped.
    """

    rate_hz: float
    baud: int
    ecg_range: tuple[int, int]
    impedance_range: tuple[int, int] | None  # None if the format has no impedance
    ecg_delay_s = 0.0  # whoever gives the signals delays the ECG by this much, as the board would
    banner = b""  # what the board prints when it starts

    def __init__(self) -> None:
        self.count = 0  # frames so far; add to it to lose some

    def encode(self, signals: Signals) -> bytes:
        """The bytes of these samples."""
        return b"".join(self.encode_each(signals))

    def encode_each(self, signals: Signals) -> list[bytes]:
        """The bytes of each frame, so that a caller can lose or damage some."""
        packets = self._packets(signals)
        self.count += len(packets)
        return packets

    @abstractmethod
    def _packets(self, signals: Signals) -> list[bytes]: ...


def to_counts(values: Floats | None, length: int, limits: tuple[int, int]) -> list[int]:
    """Whole numbers within the limits; zeros for what is missing."""
    if values is None:
        return [0] * length
    counts: list[int] = np.rint(np.clip(np.nan_to_num(values), *limits)).astype(int).tolist()
    return counts


def to_bits(marks: Bools | None, length: int) -> list[bool]:
    """The marks as a list; all false if there are none."""
    return [False] * length if marks is None else [bool(mark) for mark in marks]
