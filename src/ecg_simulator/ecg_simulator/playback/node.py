"""The simulator's node."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any

from ecg_common.records import ImuSamples
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode
from ecg_common.topics import IMU
from ecg_simulator.playback.player import Player
from ecg_simulator.playback.settings import SimulatorSettings


class SimulatorNode(WheelbeatNode[SimulatorSettings]):
    """Plays on a thread of its own, so that other nodes of the process don't upset its pace."""

    default_name = "simulator"
    settings_type = SimulatorSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.player = Player(self.settings)
        self._stop = threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._playing: Future[None] | None = None
        self._imu: SimpleQueue[ImuSamples] = SimpleQueue()
        self.advertise(IMU)

    def start(self) -> None:
        super().start()
        self.get_logger().info(
            f"board on {self.player.board.port}, GNSS on {self.player.gnss.port}"
        )
        self._playing = self._thread.submit(self.player.play, self._stop.is_set, self._imu.put)

    def poll(self) -> None:
        super().poll()
        while not self._imu.empty():
            self.publish(IMU, self._imu.get())
        if self._playing and self._playing.done():
            self._playing.result()  # raises whatever stopped the thread
            self.finished = True

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown()
        self.player.close()

    def health(self) -> Health:
        player = self.player
        if not player.elapsed_s:
            return Health(WARN, f"waiting for {player.board.port} to be opened")
        values = {"elapsed_s": round(player.elapsed_s), "unread_bytes": player.board.dropped_bytes}
        return Health(OK, "playing", values)
