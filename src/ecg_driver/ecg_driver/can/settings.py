"""The settings of the CAN node."""

from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting
from ecg_common.topics import ROS_NAME
from ecg_driver.can.formulas import parse_formulas


@dataclass(frozen=True)
class CanSettings(Settings):
    """Where the frames come from, and which of their signals to read."""

    can: str = setting(
        "",
        "The CAN bus to listen to: a SocketCAN name such as can0, an slcan adapter's port, or "
        "INTERFACE:CHANNEL for any other of python-can's.",
    )
    can_topic: str = setting("", "A topic of can_msgs/Frame to read, in place of a bus.")
    dbc: str = setting("", "The DBC file that describes the bus.")
    can_signals: str = setting(
        "",
        "The signals to read, as ROLE=MESSAGE.SIGNAL; `wheelbeat doctor` suggests them. If empty, "
        "those that are named after a role.",
    )
    can_bitrate: int = setting(
        500_000, "The bus's bit rate. SocketCAN takes it from `ip link`.", (10_000, 1_000_000)
    )
    can_options: str = setting("", "More arguments for python-can's interface, as NAME=VALUE.")

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_formulas(self.can_signals)
        if self.can and self.can_topic:
            raise UserError("give either can or can_topic, and not both")
        if (self.can or self.can_topic) and not self.dbc:
            raise UserError("dbc must name the DBC file that describes the CAN bus")
        if self.can_topic and not ROS_NAME.fullmatch(self.can_topic):
            raise UserError(f"can_topic must be a topic's name, not {self.can_topic!r}")
        if not all("=" in word for word in self.can_options.split()):
            raise UserError(f"can_options takes NAME=VALUE, not {self.can_options!r}")
