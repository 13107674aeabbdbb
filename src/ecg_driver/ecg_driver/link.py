"""A serial port that is read on its own thread, reopened when lost, and tuned to its device."""

import errno
import os
import select
import termios
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import serial

from ecg_common.topics import Topic
from ecg_driver.device_link import DeviceLink

RETRY_S = 0.1
WAIT_S = 0.05  # the longest between two calls of a listener, unless the host stalls
# Waking for every byte would cost more than all the decoding. A read still ends on fresh bytes.
REST_S = 0.01
MAX_READ_BYTES = 1 << 16
SILENT_S = 3.0

_BYTES_TO_JUDGE = 100
_PROVEN_PATIENCE_S = 3.0  # junk at a baud rate that has worked is more likely noise

Publish = Callable[[Topic[Any], Any], None]  # where a listener sends its records


class LinkListener(Protocol):
    """What a `Link` hands its bytes to."""

    patience_s: float  # how long a device at the right baud rate may send nothing readable

    def feed(self, data: bytes, now_s: float, offset_s: float) -> bool:
        """Take what has arrived, if anything, and say whether any of it was understood.

        `now_s` is on the monotonic clock, and `offset_s` turns that into the host's time.
        """

    def disconnect(self) -> None:
        """The port has closed: pass on whatever is held."""


class Link(DeviceLink):
    """Reads one serial port, and tries each of the `bauds` until the listener understands."""

    def __init__(self, port: str, bauds: Sequence[int], listener: LinkListener) -> None:
        super().__init__(port, RETRY_S)
        self.port = port
        self.bauds = tuple(bauds)
        self.baud = self.bauds[0]
        self.fault = f"opening {port}"
        self._listener = listener
        self._heard_s = self._understood_s = time.monotonic()
        self._proven = False
        self._junk_bytes, self._junk_s = 0, 0.0
        self._offset_s = time.time() - time.monotonic()

    @property
    def silent(self) -> bool:
        """Whether no byte has come for a while."""
        return time.monotonic() - self._heard_s > SILENT_S

    @property
    def unreadable(self) -> bool:
        """Whether bytes come, and have made no sense for a while."""
        return not self.silent and self._heard_s - self._understood_s > SILENT_S

    def _connect_and_read(self) -> None:
        if port := self._open():
            with port:
                self._read_until_lost(port)
            self._listener.disconnect()

    def _open(self) -> serial.Serial | None:
        try:
            # Opening asserts DTR, which resets an Uno and lets a HealthyPi send.
            port = serial.Serial(self.port, self.baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            self.fault, self.refused = _explain(self.port, error), True
            return None
        self._heard_s = self._understood_s = time.monotonic()
        self._junk_bytes, self._junk_s = 0, 0.0
        self.connections += 1
        self.fault, self.refused = "", False
        return port

    def _read_until_lost(self, port: serial.Serial) -> None:
        while not self._stop.is_set():
            time.sleep(REST_S)
            data, lost = _read(port)
            now_s = time.monotonic()
            if self._listener.feed(data, now_s, self._clock_offset_s() + self.shift_s):
                self._understood_s, self._proven = now_s, True
                self._junk_bytes, self._junk_s = 0, 0.0
            elif data:
                self._note_junk(port, len(data), now_s)
            if data:
                self._heard_s = now_s
            if lost or (self.silent and self._is_replaced(port)):
                self.fault = f"{self.port} was lost: check its plug, and that nothing else reads it"
                return

    def _note_junk(self, port: serial.Serial, count: int, now_s: float) -> None:
        patience_s = self._listener.patience_s
        self._junk_bytes += count
        self._junk_s += min(now_s - self._heard_s, patience_s / 2)  # silence proves nothing
        if self._proven:
            patience_s = max(patience_s, _PROVEN_PATIENCE_S)
        if self._junk_bytes >= _BYTES_TO_JUDGE and self._junk_s >= patience_s:
            self._junk_bytes, self._junk_s, self._proven = 0, 0.0, False
            self.baud = self.bauds[(self.bauds.index(self.baud) + 1) % len(self.bauds)]
            try:
                port.baudrate = self.baud  # without reopening, which would reset the board
            except (OSError, ValueError, termios.error):
                return  # the adapter lacks this rate, or is gone, which the next read will show

    def _is_replaced(self, port: serial.Serial) -> bool:
        """Whether the port's name has come to stand for another device."""
        try:
            return Path(self.port).stat().st_rdev != os.fstat(port.fileno()).st_rdev
        except OSError:
            return True

    def _clock_offset_s(self) -> float:
        before_s, host_s, after_s = time.monotonic(), time.time(), time.monotonic()
        if after_s - before_s < 0.001:  # or else the thread was interrupted in between
            self._offset_s = host_s - before_s
        return self._offset_s


def _read(port: serial.Serial) -> tuple[bytes, bool]:
    """All that is waiting or comes soon, and whether the port has been lost."""
    data, wait_s = b"", WAIT_S
    try:
        # Not with pyserial's `read`, which would double the cost of each wakening.
        while len(data) < MAX_READ_BYTES and select.select([port], [], [], wait_s)[0]:
            if not (more := os.read(port.fileno(), MAX_READ_BYTES)):
                return data, True
            data, wait_s = data + more, 0.0
    except BlockingIOError:  # another program was quicker to read it
        return data, False
    except OSError:
        return data, True
    return data, False


def _explain(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return f"there is no port {port}: plug the device in, or find it with `wheelbeat doctor`"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {port}: run `sudo usermod -aG dialout $USER`, and log in again"
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"{port} is in use: close the other program, which `fuser -v {port}` names"
    if code == errno.EISDIR or "Inappropriate ioctl" in str(error):
        return f"{port} is not a serial port: `wheelbeat doctor` lists those that are"
    return f"can't open {port}: {error}"
