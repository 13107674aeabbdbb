"""The simulated car's CAN bus: its sensors' readings as the frames of simulated_car.dbc."""

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import can
import cantools.database

from ecg_common.topics import Item
from ecg_simulator.simulation.scenario import CAN_SENSORS, SIMULATED_DBC

_FACTORS = {"deg/s": math.degrees(1), "cm": 100.0}  # from our units to the DBC's
_TURN_SIGNAL_CODES = {0: 0, 1: 1, -1: 2}


class SimulatedBus:
    """Makes the frames that the car would send."""

    def __init__(self) -> None:
        database: Any = cantools.database.load_file(SIMULATED_DBC)
        self._messages = database.messages

    def frames(self, items: Iterable[Item]) -> list[can.Message]:
        """The frames for a slice of the drive, in the order of their times."""
        frames: list[can.Message] = []
        for topic, series in items:
            if topic in CAN_SENSORS:
                columns = [column.tolist() for column in topic.values(series)]
                for time_s, *row in zip(series.times_s.tolist(), *columns, strict=True):
                    frames += self._encode(time_s, dict(zip(topic.column_names, row, strict=True)))
        return sorted(frames, key=attrgetter("timestamp"))

    def slcan_lines(self, items: Iterable[Item]) -> bytes:
        """The same frames, as a serial adapter passes them on."""
        return b"".join(map(slcan_line, self.frames(items)))

    def _encode(self, time_s: float, reading: dict[str, float]) -> Iterator[can.Message]:
        for message in self._messages:
            signals = [signal for signal in message.signals if signal.name in reading]
            if not signals or any(math.isnan(reading[signal.name]) for signal in signals):
                continue
            values = {signal.name: _on_the_bus(signal, reading[signal.name]) for signal in signals}
            if multiplexer := signals[0].multiplexer_signal:
                values[multiplexer] = signals[0].multiplexer_ids[0]
            yield can.Message(
                timestamp=time_s,
                arbitration_id=message.frame_id,
                is_extended_id=message.is_extended_frame,
                data=message.encode(values, strict=False),
                channel="can0",
            )


def slcan_line(frame: can.Message) -> bytes:
    """A frame in the text protocol of serial adapters."""
    number = frame.arbitration_id
    head = f"T{number:08X}" if frame.is_extended_id else f"t{number:03X}"
    return f"{head}{len(frame.data)}{frame.data.hex().upper()}\r".encode()


def _on_the_bus(signal: Any, value: float) -> float:
    if signal.name == "turn_signal":
        return _TURN_SIGNAL_CODES[round(value)]
    return float(min(max(value * _FACTORS.get(signal.unit, 1.0), signal.minimum), signal.maximum))
