"""The node that publishes the car's signals from its CAN bus."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_common.ros.node import ERROR, OK, WARN, Health
from ecg_driver.can.bus import BusLink
from ecg_driver.can.dbc import Dbc
from ecg_driver.can.decoder import CanDecoder
from ecg_driver.can.frame_topic import FrameTopic
from ecg_driver.can.roles import role_sources
from ecg_driver.can.settings import CanSettings
from ecg_driver.can.suggestions import advice
from ecg_driver.device_node import DeviceNode

SILENT_S = 10.0  # judged: a role with no valid reading for this long is reported


class CanNode(DeviceNode[CanSettings]):
    """Listens to a bus or to a topic of frames, and publishes each role on its sensor's topic."""

    default_name = "can"
    settings_type = CanSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        if not (self.settings.can or self.settings.can_topic):
            raise UserError("can must name the CAN bus, or can_topic a topic of its frames")
        dbc = Dbc([Path(self.settings.dbc).expanduser()])
        if not (sources := role_sources(self.settings.can_signals, dbc)):
            raise UserError(f"can_signals names no signal: {advice(dbc)}")
        self.get_logger().info(f"reading {' '.join(map(str, sources))}")
        for source in sources:
            if source.assumption:
                self.get_logger().warning(source.assumption)
        self._decoder = CanDecoder(sources)
        self.advertise(*self._decoder.sensors)
        self._source: BusLink | FrameTopic
        if self.settings.can:
            self.link = self._source = BusLink(self.settings, self._decode, self._decoder.keys)
        else:
            self._source = FrameTopic(self, self.settings.can_topic, self._decode)
        # For each role: its count of readings, and when that last rose.
        self._progress = dict.fromkeys(self._decoder.sources, (0, time.monotonic()))

    def poll(self) -> None:
        """Read the topic of frames, if that is where they come from."""
        if isinstance(self._source, FrameTopic):
            self._source.poll()
        super().poll()

    def state(self) -> Health:
        """An error while nothing comes, and a warning while some role has no valid value."""
        name, figures, silent = self._source.name, self._figures(), self._silent_roles()
        if self._source.fault:
            return Health(ERROR, self._source.fault, figures)
        if len(silent) == len(self._progress):
            cure = "check the ignition, the bit rate, and that the DBC file is this bus's"
            return Health(ERROR, f"none of can_signals comes on {name}: {cure}", figures)
        if silent:
            cause = f"no valid {' or '.join(silent)} comes on {name}"
            return Health(WARN, f"{cause}: `wheelbeat doctor` shows what does", figures)
        return Health(OK, f"listening to {name}", figures)

    def _decode(self, key: int, data: bytes, time_s: float) -> None:
        for sensor, _, values in self._decoder.feed(key, data, time_s):
            self.publish(sensor, sensor.series(np.array([time_s]), list(np.array([values]).T)))

    def _silent_roles(self) -> list[str]:
        now_s = time.monotonic()
        for role, (count, _) in self._progress.items():
            if self._decoder.readings[role] > count:
                self._progress[role] = self._decoder.readings[role], now_s
        return [role for role, (_, rose_s) in self._progress.items() if now_s > rose_s + SILENT_S]

    def _figures(self) -> dict[str, float | str]:
        figures: dict[str, float | str] = {"frames": self._decoder.frames}
        figures |= {f"{role} invalid": self._decoder.invalid[role] for role in self._progress}
        if isinstance(self._source, BusLink):
            figures["corrupt_frames"] = self._source.corrupt
            figures["reconnects"] = self._source.reconnects
        return figures
