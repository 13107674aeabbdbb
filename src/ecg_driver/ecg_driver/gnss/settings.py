"""The settings of the GNSS node."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class GnssSettings(Settings):
    """Where the GNSS receiver is."""

    gnss_port: str = setting("", "The receiver's serial port, such as /dev/ttyUSB0.")
    gnss_baud: int = setting(0, "The receiver's baud rate; 0 tries the usual ones.", (0, 4_000_000))
    publish_vel: bool = setting(True, "This is turned off when the CAN bus gives the speed.")
