"""The node that publishes a board's ECG and impedance."""

import math
import time
from typing import Any

from ecg_common.ros.node import ERROR, OK, WARN, Health
from ecg_common.topics import IMPEDANCE_RAW
from ecg_driver.board.blocks import LEAD_TOPICS, published_leads
from ecg_driver.board.board import Board
from ecg_driver.board.settings import BoardSettings
from ecg_driver.device_node import DeviceNode

DAMAGE_SHOWN_S = 10.0


class BoardNode(DeviceNode[BoardSettings]):
    """Reads a board's serial port, and publishes its samples in blocks."""

    default_name = "board"
    settings_type = BoardSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.board = Board(self.settings, self.publish)
        self.link = self.board.link
        self._damage, self._damaged_s = 0, -math.inf
        self.advertise(*(LEAD_TOPICS[lead] for lead in published_leads(self.settings)))
        if self.settings.publish_impedance:
            self.advertise(IMPEDANCE_RAW)

    def state(self) -> Health:
        """An error while no samples come, and a warning while they are poor."""
        figures = self.board.figures()
        if fault := self.board.fault():
            return Health(ERROR, fault, figures)
        problems = self.board.warnings()
        if self._was_damaged_lately():
            problems.append("frames are being lost or corrupted: check the cable")
        level = OK if self.board.stream and not problems else WARN
        return Health(level, "; ".join(problems) or self.board.description(), figures)

    def _was_damaged_lately(self) -> bool:
        sequencer = self.board.receiver.sequencer
        if (damage := sequencer.lost + sequencer.corrupt) > self._damage:
            self._damage, self._damaged_s = damage, time.monotonic()
        return time.monotonic() < self._damaged_s + DAMAGE_SHOWN_S
