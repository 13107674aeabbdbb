"""Playing a board, a GNSS receiver and a CAN adapter on pseudo-terminals, in real time."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from ecg_common.topics import FIX, VEL, Item
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.playback.sources import open_source
from ecg_simulator.playback.terminal import Terminal
from ecg_simulator.playback.truth_files import TruthFiles
from ecg_simulator.simulation.board import BOARD_TOPICS, SimulatedBoard
from ecg_simulator.simulation.receiver import SimulatedReceiver

STEP_S = 0.02  # about as often as a USB serial adapter delivers
MAX_STEP_S = 1.0  # after a stall, catch up in pieces
READER_PATIENCE_S = 30.0  # for a reader that is slow to open its port, or to empty it at the end
GNSS_GRACE_S = 1.5  # for the receiver's port if it has no link, since nobody may want to read it
LINGER_S = 0.5  # for the reader to pass on the last bytes, before its port vanishes


class _CanAdapter(Terminal):
    """A serial adapter on the car's bus, which speaks slcan."""

    def __init__(self, link: str) -> None:
        from ecg_simulator.simulation.can_bus import SimulatedBus  # slow to import

        self._bus = SimulatedBus()
        super().__init__(link)

    def is_open(self) -> bool:
        return self.is_listened_to() and self.last_heard.endswith((b"L\r", b"O\r"))

    def send_readings(self, items: Iterable[Item]) -> None:
        self.send(self._bus.slcan_lines(items))


class Player:
    """Owns the pseudo-terminals, and writes a drive's bytes to them at their true pace."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self._source = open_source(settings)
        self._electronics = SimulatedBoard(self._source.encoder, self._source.examples())
        self._receiver = SimulatedReceiver()
        self.duration_s = min(settings.duration_s or math.inf, self._source.length_s)
        self.elapsed_s = 0.0
        self.start_s = math.nan  # the time of the drive's first sample
        has_gnss_reader = settings.gnss_link and not settings.gnss_has_own_driver
        self._gnss_patience_s = READER_PATIENCE_S if has_gnss_reader else GNSS_GRACE_S
        self._truth = None
        self.can: _CanAdapter | None = None
        with ExitStack() as opened:
            self.board = opened.enter_context(closing(Terminal(settings.board_link)))
            self.gnss = opened.enter_context(closing(Terminal(settings.gnss_link)))
            if settings.can_bus:
                self.can = opened.enter_context(closing(_CanAdapter(settings.can_link)))
            if settings.truth_dir:
                files = TruthFiles(Path(settings.truth_dir).expanduser(), settings)
                self._truth = opened.enter_context(closing(files))
            self._opened = opened.pop_all()

    def play(
        self, stopped: Callable[[], bool], publish: Callable[[Item], None] = lambda item: None
    ) -> None:
        """Wait for the readers, play to the end, and wait until they have read everything.

        `publish` is given each record that isn't the board's, for a caller that has ROS topics.
        """

        def wait(condition: Callable[[], bool], limit_s: float) -> None:
            deadline_s = time.monotonic() + limit_s
            while not (stopped() or condition()) and time.monotonic() < deadline_s:
                time.sleep(STEP_S)

        wait(self.board.is_listened_to, math.inf)
        wait(self.gnss.is_listened_to, self._gnss_patience_s)
        if self.can:
            wait(self.can.is_open, READER_PATIENCE_S)
        self.board.send(self._source.encoder.banner)
        # Receivers have their fixes on round times.
        start_s = math.ceil(time.time() * 10) / 10
        origin_s = time.monotonic() + start_s - time.time()
        self.start_s = start_s
        self._source.begin(start_s)
        while self.elapsed_s < self.duration_s and not stopped():
            now_s = time.monotonic() - origin_s
            if now_s > self.elapsed_s:
                self._send_until(min(now_s, self.elapsed_s + MAX_STEP_S, self.duration_s), publish)
            time.sleep(STEP_S)
        wait(lambda: self.board.is_drained() and self.gnss.is_drained(), READER_PATIENCE_S)
        wait(lambda: False, LINGER_S)

    def close(self) -> None:
        """Remove the ports, and close the truth's files."""
        self._opened.close()

    def _send_until(self, elapsed_s: float, publish: Callable[[Item], None]) -> None:
        part = self._source.until(elapsed_s)
        records = dict(part.items)
        self.board.send(self._electronics.encode(part.items))
        self.gnss.send(self._receiver.encode(records.get(FIX), records.get(VEL)))
        if self.can:
            self.can.send_readings(part.items)
        for item in part.items:
            if item[0] not in BOARD_TOPICS:
                publish(item)
        if self._truth:
            self._truth.write(part.truth)
        self.elapsed_s = elapsed_s
