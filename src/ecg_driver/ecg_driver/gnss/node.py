"""The node that publishes a GNSS receiver's position and velocity."""

from typing import Any

from ecg_common.ros.node import ERROR, OK, WARN, Health
from ecg_common.topics import FIX, VEL, Topic
from ecg_driver.device_node import DeviceNode
from ecg_driver.gnss.receiver import Gnss
from ecg_driver.gnss.settings import GnssSettings


class GnssNode(DeviceNode[GnssSettings]):
    """Reads NMEA from a serial port, and publishes `fix` and `vel`."""

    default_name = "gnss"
    settings_type = GnssSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.gnss = Gnss(self.settings, self._publish_wanted)
        self.link = self.gnss.link
        self._wanted = (FIX, VEL) if self.settings.publish_vel else (FIX,)
        self.advertise(*self._wanted)

    def _publish_wanted(self, topic: Topic[Any], record: Any) -> None:
        if topic in self._wanted:
            self.publish(topic, record)

    def state(self) -> Health:
        """An error while no sentences come, and a warning while there is no fix."""
        figures, link = self.gnss.figures(), self.gnss.link
        if fault := self.gnss.fault():
            return Health(ERROR, fault, figures)
        if self.gnss.has_fix:
            text = f"fix from {link.port}, at {link.baud} baud"
            if warning := self.gnss.clock_warning():
                return Health(WARN, f"{text}, but {warning}", figures)
            return Health(OK, text, figures)
        if self.gnss.receiver.latest is None:
            return Health(WARN, f"listening on {link.port}", figures)
        return Health(WARN, "no fix: the antenna needs a view of the sky", figures)
