"""The simulator's node."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any

from ecg_common.records import Series
from ecg_common.ros.convert import message_class, to_message
from ecg_common.ros.delivery import create_publisher, offered
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode
from ecg_common.topics import CAR_SENSORS, EYE_OPENING, FIX, IMU, VEL, Item, Topic
from ecg_simulator.playback.player import Player
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.car_drivers import CarDrivers
from ecg_simulator.simulation.scenario import CAN_SENSORS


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
        self._readings: SimpleQueue[Item] = SimpleQueue()
        self._drivers = CarDrivers(self.settings)
        by_nmea = () if self.settings.gnss_has_own_driver else (FIX, VEL)
        by_can = CAN_SENSORS if self.settings.can_bus else ()
        self._sensors = set(CAR_SENSORS) - {*by_nmea, *by_can}
        self._sensor_outlets: dict[Topic[Any], Any] = {}
        if IMU in self._sensors:
            self._advertise_sensor(IMU)
        if self.settings.eye_rate_hz:
            self.advertise(EYE_OPENING)

    def start(self) -> None:
        super().start()
        self.get_logger().info(
            f"board on {self.player.board.port}, GNSS on {self.player.gnss.port}"
        )
        self._playing = self._thread.submit(self.player.play, self._stop.is_set, self._readings.put)

    def poll(self) -> None:
        super().poll()
        while not self._readings.empty():
            topic, record = self._readings.get()
            if topic in self._sensors:
                self._publish_readings(topic, record)
            elif topic is EYE_OPENING:
                self.publish(topic, record)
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
            return Health(
                WARN, f"waiting for {player.board.port} and {player.gnss.port} to be opened"
            )
        values = {"elapsed_s": round(player.elapsed_s), "unread_bytes": player.board.dropped_bytes}
        return Health(OK, "playing", values)

    def _publish_readings(self, topic: Topic[Any], series: Series) -> None:
        self._advertise_sensor(topic)
        self._drivers.start_s = self.player.start_s
        for message in self._drivers.messages(topic, series):
            type_name = self._drivers.type_name(topic)
            self._sensor_outlets[topic].publish(to_message(type_name, message.fields))

    def _advertise_sensor(self, topic: Topic[Any]) -> None:
        if topic not in self._sensor_outlets:
            kind = message_class(self._drivers.type_name(topic))
            self._sensor_outlets[topic] = create_publisher(self, kind, topic.name, offered(topic))
