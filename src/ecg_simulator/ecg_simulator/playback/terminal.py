"""A pseudo-terminal that behaves as a serial device does."""

import fcntl
import os
import select
import struct
import termios
import time
import tty
from contextlib import suppress
from pathlib import Path

from ecg_common.errors import UserError

# Serial libraries flush a port as they open it. A reader that doesn't is served after this long.
SETTLE_S = 2.0
MAX_BACKLOG_BYTES = 1_000_000  # beyond this, a stalled reader loses data as it would on a wire


class Terminal:
    """The device's end of a serial port. It never blocks, and what nobody listens to is lost."""

    def __init__(self, link: str = "") -> None:
        self._link = Path(link).expanduser() if link else None
        self._clear_link()
        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # from now on, the master hangs up whenever no reader has the port
        os.set_blocking(self._master, False)
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))  # reports flushes
        self._poller = select.poll()
        self._poller.register(self._master, select.POLLIN)
        self._backlog = bytearray()
        self._listening_from_s: float | None = None
        self.dropped_bytes = 0
        self.last_heard = b""  # what the reader has written most recently
        self._make_link()

    @property
    def port(self) -> str:
        """The path that a reader opens."""
        return str(self._link or self._device)

    def is_listened_to(self) -> bool:
        """Whether a reader has the port open, and has finished setting it up."""
        events = sum(event for _, event in self._poller.poll(0))
        if events & select.POLLHUP:
            self._listening_from_s = None
            return False
        if self._listening_from_s is None:
            self._listening_from_s = time.monotonic() + SETTLE_S
        if events & select.POLLIN:
            with suppress(OSError):  # the reader may have gone this instant
                packet = os.read(self._master, 4096)
                self.last_heard = packet[1:] or self.last_heard
                if packet[0] & termios.TIOCPKT_FLUSHREAD:
                    self._listening_from_s = 0.0
        return time.monotonic() >= self._listening_from_s

    def send(self, data: bytes) -> None:
        """Write what the port takes now, and keep the rest for the next call."""
        if not self.is_listened_to():
            self.dropped_bytes += len(self._backlog) + len(data)
            self._backlog.clear()
            return
        if len(self._backlog) < MAX_BACKLOG_BYTES:
            self._backlog += data
        else:
            self.dropped_bytes += len(data)
        with suppress(OSError):  # full, or hung up this instant
            del self._backlog[: os.write(self._master, self._backlog)]

    def is_drained(self) -> bool:
        """Whether the reader has taken all that was sent, or has gone."""
        self.send(b"")
        if not self.is_listened_to():
            return True
        try:
            slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the reader has it exclusively
            return not self._backlog
        try:
            return not self._backlog and not select.select([slave], [], [], 0)[0]
        finally:
            os.close(slave)

    def close(self) -> None:
        """Remove the port and its link, as unplugging a device does."""
        if self._link and self._link.is_symlink() and str(self._link.readlink()) == self._device:
            self._link.unlink()
        os.close(self._master)

    def _clear_link(self) -> None:
        """Remove what a killed simulator left, and nothing else."""
        if self._link is None or not os.path.lexists(self._link):
            return
        if not (self._link.is_symlink() and self._link.readlink().parent == Path("/dev/pts")):
            raise UserError(f"{self._link} exists already, and isn't a link to a pseudo-terminal")
        self._link.unlink()

    def _make_link(self) -> None:
        if self._link:
            try:
                self._link.parent.mkdir(parents=True, exist_ok=True)
                self._link.symlink_to(self._device)
            except OSError as error:
                os.close(self._master)
                raise UserError(f"can't make the link {self._link}: {error.strerror}") from None
