"""ProtoCentral's ADS1292R, MAX30001 and HealthyPi 5, told apart by the length of their payload."""

import struct
from collections import deque
from statistics import median_low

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

_SYNC, _DATA, _END = b"\x0a\xfa", b"\x02", b"\x00\x0b"
_HEADER_SIZE = 5
_SKIP_IMPEDANCE = 0xFF
_CHANNELS = (names.ECG, *names.MAGNITUDE)

# Its sketch passes the ECG, but not the respiration, through a symmetric filter of 161 taps.
ADS1292R = FrameLayout("ProtoCentral ADS1292R", _CHANNELS, 125.0, ecg_delay_s=80 / 125)
# Its sketch paces itself with a delay, so frames come somewhat slower than the converter runs.
MAX30001 = FrameLayout("ProtoCentral MAX30001", _CHANNELS, 128.0, 0.25, impedance_divider=2)
HEALTHYPI = FrameLayout("ProtoCentral HealthyPi 5", _CHANNELS, 128.0)

_PAYLOADS = {
    ADS1292R: struct.Struct("<hh5x"),
    MAX30001: struct.Struct("<iiB3x"),
    HEALTHYPI: struct.Struct("<iiB13x"),
}
_HEADERS = {
    layout: _SYNC + payload.size.to_bytes(2, "little") + _DATA
    for layout, payload in _PAYLOADS.items()
}
_BY_HEADER = {_HEADERS[layout]: (layout, payload) for layout, payload in _PAYLOADS.items()}
# The ADS1292R's newer sketch leaves out the last byte.
_BY_HEADER[_SYNC + b"\x08\x00" + _DATA] = (ADS1292R, struct.Struct("<hh4x"))

_WORD = 1 << 16
# With lead-off detection on, which the stock sketch leaves off, the ADS1292R sends zeros for it.
# Judged: a live ECG passes through zero too.
_LEAD_OFF_ZEROS = 16


class ProtocentralDecoder(PacketDecoder):
    """Reads the packets of any of the three boards."""

    sync = _SYNC
    header_size = _HEADER_SIZE

    def __init__(self) -> None:
        super().__init__()
        self._zeros = 0
        self._respiration: deque[int] = deque(maxlen=3)

    def _size(self, header: bytes) -> int:
        return _HEADER_SIZE + header[2] + len(_END) if header in _BY_HEADER else 0

    def _decode(self, packet: bytes, damaged: int) -> list[Frame] | None:
        # With no checksum, a header inside is the one sign of a cut frame that ends on a later one.
        if not packet.endswith(_END) or packet[:_HEADER_SIZE] in packet[1:]:
            return None
        layout, payload = _BY_HEADER[packet[:_HEADER_SIZE]]
        ecg, impedance, *skip = payload.unpack_from(packet, _HEADER_SIZE)
        flag = 0
        if layout is ADS1292R:
            self._zeros = self._zeros + 1 if ecg == 0 else 0
            flag = Flag.LEAD_OFF if self._zeros >= _LEAD_OFF_ZEROS else 0
            impedance = self._unwrap(impedance)
        has_impedance = skip != [_SKIP_IMPEDANCE]
        values, flags = (ecg, impedance), (flag, flag)
        return [Frame(layout, values, flags, has_impedance, damaged, size=len(packet))]

    def _unwrap(self, word: int) -> int:
        """Restore the bits above the 16 that are sent. A median, so one bad word leaves no step."""
        if self._respiration:
            word += _WORD * round((median_low(self._respiration) - word) / _WORD)
        self._respiration.append(word)
        return word


class ProtocentralEncoder(Encoder):
    """Writes the packets of the board that has this layout."""

    impedance_range = (-(1 << 23), (1 << 23) - 1)

    def __init__(self, layout: FrameLayout = ADS1292R) -> None:
        super().__init__()
        self._layout = layout
        self.rate_hz, self.ecg_delay_s = layout.rate_hz, layout.ecg_delay_s
        self.baud = 115200 if layout is HEALTHYPI else 57600
        self.ecg_range = (-32768, 32767) if layout is ADS1292R else (-(1 << 17), (1 << 17) - 1)
        self.banner = b"Initialization is done\r\n" if layout is ADS1292R else b""

    def _packets(self, signals: Signals) -> list[bytes]:
        length = len(signals.ecg)
        rows = zip(
            to_counts(signals.ecg, length, self.ecg_range),
            to_counts(signals.impedance, length, self.impedance_range),
            to_bits(signals.lead_off, length),
            strict=True,
        )
        header, payload = _HEADERS[self._layout], _PAYLOADS[self._layout]
        return [
            header + payload.pack(*self._fields(count, *row)) + _END
            for count, row in enumerate(rows, self.count)
        ]

    def _fields(self, count: int, ecg: int, impedance: int, lead_off: bool) -> tuple[int, ...]:
        if self._layout is ADS1292R:
            return 0 if lead_off else ecg, (impedance + _WORD // 2) % _WORD - _WORD // 2
        if count % self._layout.impedance_divider:
            return ecg, 0, _SKIP_IMPEDANCE
        return ecg, impedance, 0
