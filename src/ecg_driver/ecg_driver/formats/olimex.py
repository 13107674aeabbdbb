"""The Olimex EKG shield, which speaks ModularEEG's packet version 2."""

import struct

from ecg_common.records import Flag
from ecg_driver.formats import names
from ecg_driver.formats.frames import Encoder, Frame, FrameLayout, PacketDecoder, Signals, to_counts

_SYNC = b"\xa5\x5a\x02"
_PACKET = struct.Struct(">3sB6HB")  # sync and version, counter, six channels, switches
_CYCLE = 256
_TOP = 1023
_RATE_HZ = 250.0  # documented as 256, but the stock sketch's timer runs at 4 ms


class OlimexDecoder(PacketDecoder):
    """Reads the shield's packets. `channels` names the inputs of stacked shields."""

    sync = _SYNC
    header_size = len(_SYNC)

    def __init__(self, channels: tuple[str, ...] = ()) -> None:
        super().__init__()
        named = enumerate(channels[:6] or (names.ECG,))
        self._inputs = {name: index for index, name in named if name != names.SKIP}
        self._layout = FrameLayout(
            "Olimex EKG", tuple(self._inputs), _RATE_HZ, counter_cycle=_CYCLE
        )
        self._previous: int | None = None
        self._unconfirmed: Frame | None = None

    def _size(self, header: bytes) -> int:
        return _PACKET.size

    def _decode(self, packet: bytes, damaged: int) -> list[Frame] | None:
        _, counter, *words, switches = _PACKET.unpack(packet)
        if max(words) > _TOP or switches == _SYNC[0]:  # the latter: a byte short
            return None
        values = tuple(words[index] for index in self._inputs.values())
        flags = tuple(Flag.CLIPPED if value in (0, _TOP) else 0 for value in values)
        frame = Frame(self._layout, values, flags, True, damaged, 0, counter, len(packet))
        frames = self._confirm_jump(counter)
        if self._previous is None or (counter - self._previous) % _CYCLE == 1:
            self._previous = counter
            return [*frames, frame]
        self._unconfirmed = frame
        return frames

    def _confirm_jump(self, next_counter: int) -> list[Frame]:
        """With no checksum, a jump of the counter is believed only if the next frame agrees."""
        frame, self._unconfirmed = self._unconfirmed, None
        if frame is None or self._previous is None:
            return []
        step = (frame.counter - self._previous) % _CYCLE
        both_steps = (next_counter - self._previous) % _CYCLE
        if step == 0 and both_steps <= 1:  # a repeat, and the count goes on from it
            return [frame]
        if step and (step < both_steps or next_counter == (frame.counter + 1) % _CYCLE):
            self._previous = frame.counter
            return [frame._replace(skipped=step - 1)]
        self._previous += 1
        return [frame]


class OlimexEncoder(Encoder):
    """Writes the packets of one shield with the stock sketch."""

    rate_hz = _RATE_HZ
    baud = 57600
    ecg_range = (0, _TOP)
    impedance_range = None

    def _packets(self, signals: Signals) -> list[bytes]:
        words = to_counts(signals.ecg, len(signals.ecg), self.ecg_range)
        return [
            _PACKET.pack(_SYNC, count % _CYCLE, word, 0, 0, 0, 0, 0, 1)
            for count, word in enumerate(words, self.count)
        ]
