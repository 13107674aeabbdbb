"""A CAN bus that is listened to on its own thread, and reopened when its adapter comes back."""

import logging
import re
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import can
from can.interfaces.slcan import slcanBus
from can.util import cast_from_string

from ecg_common.errors import UserError
from ecg_driver.can.dbc import EXTENDED, frame_key
from ecg_driver.can.settings import CanSettings
from ecg_driver.device_link import DeviceLink

RETRY_S = 1.0
WAIT_S = 0.1  # the longest that a stop is kept waiting by a silent bus
MAX_DELAY_S = 1.0  # a frame's stamp that is older than this is on the adapter's own clock
SERIAL_REST_S = 0.002  # waking for every frame would cost more than decoding it
MAX_SERIAL_LINE_BYTES = 200

# What makes each kind of adapter keep off the wire altogether, even with its acknowledgements.
_LISTEN_ONLY: dict[str, dict[str, Any]] = {
    "slcan": {"listen_only": True},
    "vector": {"listen_only": True},
    "kvaser": {"driver_mode": False},  # DRIVER_MODE_SILENT
    "pcan": {"state": can.BusState.PASSIVE},
    "systec": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
}
# Opening one of these changes nothing on a wire. The system has brought it up, or there is none.
_ALREADY_ON_THE_BUS = ("socketcan", "socketcand", "udp_multicast", "virtual")

OnFrame = Callable[[int, bytes, float], None]  # takes a frame's key, its data and its time

logging.getLogger("can").setLevel(logging.CRITICAL)  # it would log every attempt to reopen


class BusLink(DeviceLink):
    """Passes a bus's frames to `on_frame`: all of them, or those that have one of the `keys`."""

    def __init__(
        self, settings: CanSettings, on_frame: OnFrame, keys: Collection[int] | None = None
    ) -> None:
        super().__init__(settings.can, RETRY_S)
        self.corrupt = 0  # frames that the adapter garbled
        self._interface, self._options = _bus_options(settings, keys)
        self._on_frame = on_frame

    def _connect_and_read(self) -> None:
        if bus := self._open():
            self._read_until_lost(bus)
            with suppress(can.CanError, OSError):
                bus.shutdown()

    def _open(self) -> Any:
        try:
            if self._interface == "slcan":
                bus: Any = _BufferedSlcanBus(**self._options)
            else:
                bus = can.Bus(interface=self._interface, **self._options)
        except Exception as error:  # each maker's library has errors of its own
            reason = str(error.__cause__ or error).replace(": ", ", ")
            self.fault = f"can't open {self.name} ({reason}): plug its adapter in, and bring it up"
            self.refused = True
            return None
        self.connections += 1
        self.fault, self.refused = "", False
        return bus

    def _read_until_lost(self, bus: Any) -> None:
        while not self._stop.is_set():
            try:
                frame = bus.recv(WAIT_S)
            except (can.CanError, OSError):
                self.fault = f"{self.name} was lost: check its adapter's plug, and that it is up"
                return
            except (ValueError, IndexError):
                self.corrupt += 1
                continue
            if frame is not None and not (frame.is_error_frame or frame.is_remote_frame):
                now_s = time.time()
                time_s = frame.timestamp if 0 <= now_s - frame.timestamp < MAX_DELAY_S else now_s
                key = frame_key(frame.arbitration_id, frame.is_extended_id)
                self._on_frame(key, bytes(frame.data), time_s + self.shift_s)


class _BufferedSlcanBus(slcanBus):
    """python-can reads its serial port byte by byte, which can't keep up with a full bus."""

    def __init__(self, **options: Any) -> None:
        self._lines: deque[bytes] = deque()
        self._rest = b""
        super().__init__(**options)

    def set_bitrate(self, *rates: Any, **named_rates: Any) -> None:
        """This is the first command. What the adapter sent before it would get the wrong time."""
        self.flush()
        super().set_bitrate(*rates, **named_rates)

    def _read(self, timeout: float | None) -> str | None:
        if not self._lines:
            time.sleep(SERIAL_REST_S)
            port = self.serialPortOrig
            *lines, rest = re.split(rb"[\r\a]", self._rest + port.read(max(port.in_waiting, 1)))
            self._lines.extend(lines)
            self._rest = rest[-MAX_SERIAL_LINE_BYTES:]
        return self._lines.popleft().decode() if self._lines else None


def _bus_options(settings: CanSettings, keys: Collection[int] | None) -> tuple[str, dict[str, Any]]:
    """The name of python-can's interface, and the arguments that open it."""
    if settings.can.startswith(("/", ".")):
        interface, channel = "slcan", settings.can
    elif ":" in settings.can:
        interface, _, channel = settings.can.partition(":")
    else:
        interface, channel = "socketcan", settings.can
    if interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise UserError(f"can: python-can has no interface {interface!r}; it has {known}")
    options = {"channel": channel, "bitrate": settings.can_bitrate}
    options |= _LISTEN_ONLY.get(interface, {})
    if interface == "socketcan":
        options["fd"] = True  # or else the kernel keeps CAN FD frames from us
    if keys is not None:
        options["can_filters"] = [
            {"can_id": key & ~EXTENDED, "can_mask": 0x1FFF_FFFF, "extended": key >= EXTENDED}
            for key in keys
        ]
    for word in settings.can_options.split():
        name, _, value = word.partition("=")
        options[name] = cast_from_string(value)
    if interface not in (*_LISTEN_ONLY, *_ALREADY_ON_THE_BUS):
        is_allowed = options.pop("listen_only", True) is False
        if not is_allowed:
            raise UserError(
                f"can: an adapter of the kind {interface!r} would acknowledge frames, and at a "
                "wrong bit rate disturb the bus: check the rate, and set can_options to "
                "listen_only=false"
            )
    return interface, options
