"""Our own format, as docs/reference/wire-formats.md specifies it and firmware/ sends it."""

import math
import struct
from binascii import crc_hqx
from functools import lru_cache

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Flag
from ecg_driver.formats import names
from ecg_driver.formats.frames import (
    Encoder,
    Frame,
    FrameLayout,
    PacketDecoder,
    Signals,
    to_bits,
    to_counts,
)

SYNC = b"\xb7\x57"
VERSION = 1
COUNTER_CYCLE = 1 << 24
MISSING = -32768
FULL_SCALE = 32767

# sync, version, contents, rate, impedance divider, status, counter, four values; then the CRC
_BODY = struct.Struct("<2sBBHBB3s4h")
SIZE = _BODY.size + 2

_HAS_WHEEL, _HAS_SEAT, _FORM_SHIFT, _TEST_SIGNAL = 1, 2, 2, 16  # in `contents`
_FORMS = ((), names.MAGNITUDE, names.I_Q, names.LEVEL_VARIATION)
_CLIPPED_SHIFT, _NEW_IMPEDANCE = 3, 64  # in `status`, whose lowest three bits are lead-off
TEST_DEVICE = "Wheelbeat board's test signal"


def _crc(body: bytes) -> bytes:
    return crc_hqx(body, 0xFFFF).to_bytes(2, "little")


@lru_cache(maxsize=16)
def _layout(contents: int, rate_hz: int, divider: int) -> tuple[FrameLayout, tuple[int, ...]]:
    """The layout, and which of the four values each of its channels is."""
    slots = {names.ECG: 0} if contents & _HAS_WHEEL else {}
    if contents & _HAS_SEAT:
        slots[names.SEAT] = 1
    slots.update(zip(_FORMS[contents >> _FORM_SHIFT & 3], (2, 3), strict=False))
    layout = FrameLayout(
        TEST_DEVICE if contents & _TEST_SIGNAL else "Wheelbeat board",
        tuple(slots),
        float(rate_hz),
        impedance_divider=max(divider, 1),
        counter_cycle=COUNTER_CYCLE,
    )
    return layout, tuple(slots.values())


@lru_cache(maxsize=256)
def _flags(status: int, slots: tuple[int, ...]) -> tuple[int, ...]:
    shifted = (status >> min(slot, 2) for slot in slots)  # the two impedance values share bits
    return tuple(
        (Flag.LEAD_OFF if bits & 1 else 0) | (Flag.CLIPPED if bits >> _CLIPPED_SHIFT & 1 else 0)
        for bits in shifted
    )


class WheelbeatDecoder(PacketDecoder):
    """Reads frames, checks their CRC, and counts those that were lost."""

    sync = SYNC
    header_size = 3

    def __init__(self) -> None:
        super().__init__()
        self._expected: int | None = None

    def _size(self, header: bytes) -> int:
        return SIZE if header[2] == VERSION else 0

    def _decode(self, packet: bytes, damaged: int) -> list[Frame] | None:
        if _crc(packet[:-2]) != packet[-2:]:
            return None
        _, _, contents, rate_hz, divider, status, count, *words = _BODY.unpack_from(packet)
        layout, slots = _layout(contents, rate_hz, divider)
        counter = int.from_bytes(count, "little")
        skipped = 0 if self._expected is None else (counter - self._expected) % COUNTER_CYCLE
        self._expected = counter + 1
        values, flags = tuple(map(words.__getitem__, slots)), _flags(status, slots)
        if MISSING in values:
            pairs = zip(flags, values, strict=True)
            flags = tuple(flag | Flag.MISSING * (value == MISSING) for flag, value in pairs)
            values = tuple(math.nan if value == MISSING else value for value in values)
        has_impedance = bool(status & _NEW_IMPEDANCE)
        return [Frame(layout, values, flags, has_impedance, damaged, skipped, counter, SIZE)]


class WheelbeatEncoder(Encoder):
    """Writes frames as the firmware does."""

    baud = 115200
    ecg_range = impedance_range = (-FULL_SCALE, FULL_SCALE)

    def __init__(self, rate_hz: float = 500.0, impedance_divider: int = 1) -> None:
        super().__init__()
        self.rate_hz = rate_hz
        self._divider = impedance_divider

    def _packets(self, signals: Signals) -> list[bytes]:
        length = len(signals.ecg)
        contents = _HAS_WHEEL
        if signals.seat is not None:
            contents |= _HAS_SEAT
        if signals.impedance is not None:
            contents |= _FORMS.index(signals.impedance_channels) << _FORM_SHIFT
        channels = (signals.ecg, signals.seat, signals.impedance, signals.impedance_second)
        head = (SYNC, VERSION, contents, round(self.rate_hz), self._divider)
        rows = zip(
            to_bits(signals.lead_off, length),
            to_bits(signals.seat_lead_off, length),
            *(_words(values, length) for values in channels),
            strict=True,
        )
        packets = []
        for count, (wheel_off, seat_off, *words) in enumerate(rows, self.count):
            status = wheel_off | seat_off << 1
            for slot, word in enumerate(words):
                status |= (abs(word) == FULL_SCALE) << min(slot, 2) + _CLIPPED_SHIFT
            if signals.impedance is not None and count % self._divider == 0:
                status |= _NEW_IMPEDANCE
            counter = (count % COUNTER_CYCLE).to_bytes(3, "little")
            body = _BODY.pack(*head, status, counter, *words)
            packets.append(body + _crc(body))
        return packets


def _words(values: Floats | None, length: int) -> list[int]:
    words = to_counts(values, length, (-FULL_SCALE, FULL_SCALE))
    if values is not None:
        for index in np.flatnonzero(np.isnan(values)):
            words[index] = MISSING
    return words
