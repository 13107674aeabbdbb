"""The thread on which a device is read."""

import threading
from abc import ABC, abstractmethod


class DeviceLink(ABC):
    """Reads a device on a thread of its own, and opens it again whenever it is lost."""

    def __init__(self, name: str, retry_s: float) -> None:
        self.name = name
        self.connections = 0
        self.fault = ""  # why the device can't be read
        self.refused = False  # whether the last attempt to open it failed
        self.shift_s = 0.0  # of the ROS clock from the system's, in simulated time
        self._retry_s = retry_s
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"read {name}", daemon=True)
        self._error: Exception | None = None

    @property
    def reconnects(self) -> int:
        """How often the device has been opened again."""
        return max(self.connections - 1, 0)

    def start(self) -> None:
        """Begin to read."""
        self._thread.start()

    def stop(self) -> None:
        """Close the device, and wait for the thread to end."""
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def check(self) -> None:
        """Raise what has ended the thread, so that the process doesn't live on without it."""
        if self._error is not None:
            raise self._error

    @abstractmethod
    def _connect_and_read(self) -> None:
        """Try once to open the device, and read it until it is lost or `_stop` is set."""

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                self._connect_and_read()
                self._stop.wait(self._retry_s)
        except Exception as error:
            self._error = error
