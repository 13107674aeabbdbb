"""The node that publishes a GNSS receiver's position and velocity."""

from typing import Any

from ecg_common.ros.node import ERROR, OK, WARN, Health
from ecg_common.topics import FIX, VEL
from ecg_driver.gnss.receiver import Gnss
from ecg_driver.gnss.settings import GnssSettings
from ecg_driver.serial_node import SerialNode


class GnssNode(SerialNode[GnssSettings]):
    """Reads NMEA from a serial port, and publishes `fix` and `vel`."""

    default_name = "gnss"
    settings_type = GnssSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.gnss = Gnss(self.settings, self.publish)
        self.link = self.gnss.link
        self.advertise(FIX, VEL)

    def state(self) -> Health:
        figures = self.gnss.figures()
        if fault := self.gnss.fault():
            return Health(ERROR, fault, figures)
        if self.gnss.has_fix:
            return Health(OK, f"fix from {self.link.port}, at {self.link.baud} baud", figures)
        if self.gnss.receiver.latest is None:
            return Health(WARN, f"listening on {self.link.port}", figures)
        return Health(WARN, "no fix: the antenna needs a view of the sky", figures)
