"""The bytes that a sensor board would send."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Block, Flag, Form, ImpedanceBlock
from ecg_common.topics import ECG_RAW, ECG_REFERENCE_RAW, ECG_SEAT_RAW, IMPEDANCE_RAW, Item, Topic
from ecg_driver.board.blocks import FORM_CHANNELS
from ecg_driver.formats import names
from ecg_driver.formats.frames import Encoder, Signals

BOARD_TOPICS = (ECG_RAW, ECG_SEAT_RAW, ECG_REFERENCE_RAW, IMPEDANCE_RAW)
HEADROOM = 3.0  # the converter's range over the signal's
MAX_IMPEDANCE_COUNTS = 16_000  # the ADS1292R's word wraps, so no step may reach 32768
_SECOND = "second"


class SimulatedBoard:
    """Digitises blocks that all have the encoder's rate, with gains set to suit some examples."""

    def __init__(self, encoder: Encoder, examples: Iterable[Item]) -> None:
        self._encoder = encoder
        self._in_filter: Floats | None = None  # the ECG that the board's own filter still holds
        self._ranges: dict[Topic[Any] | str, tuple[float, float]] = {}
        for topic, record in examples:
            for channel, values in _channels(topic, record):
                usable = values[np.isfinite(values) & ~_lead_off(record)]
                if len(usable):
                    low, high = self._ranges.get(channel, (math.inf, -math.inf))
                    least, most = np.percentile(usable, [0.1, 99.9])
                    self._ranges[channel] = (min(low, least), max(high, most))

    def encode(self, items: Iterable[Item]) -> bytes:
        """The bytes of the frames that hold these blocks."""
        blocks = {topic: record for topic, record in items if topic in BOARD_TOPICS}
        if not blocks:
            return b""
        counts = {
            channel: self._counts(channel, values)
            for topic, block in blocks.items()
            for channel, values in _channels(topic, block)
        }
        off = {topic: _lead_off(block) for topic, block in blocks.items()}
        form = blocks[IMPEDANCE_RAW].form if IMPEDANCE_RAW in blocks else Form.UNKNOWN
        ecg = counts.get(ECG_RAW, np.full(len(next(iter(off.values()))), math.nan))
        signals = Signals(
            ecg=self._delayed(ecg),
            seat=counts.get(ECG_SEAT_RAW),
            reference=counts.get(ECG_REFERENCE_RAW),
            impedance=counts.get(IMPEDANCE_RAW),
            impedance_second=counts.get(_SECOND),
            impedance_channels=FORM_CHANNELS.get(form, names.MAGNITUDE),
            lead_off=off.get(ECG_RAW),
            seat_lead_off=off.get(ECG_SEAT_RAW),
        )
        return self._encoder.encode(signals)

    def _delayed(self, ecg: Floats) -> Floats:
        if self._in_filter is None:
            count = round(self._encoder.ecg_delay_s * self._encoder.rate_hz)
            self._in_filter = np.repeat(ecg[:1], count)
        delayed, self._in_filter = np.split(np.append(self._in_filter, ecg), [len(ecg)])
        return delayed

    def _counts(self, channel: Topic[Any] | str, values: Floats) -> Floats:
        lowest, highest = self._encoder.ecg_range
        if channel in (IMPEDANCE_RAW, _SECOND):
            lowest, highest = -MAX_IMPEDANCE_COUNTS, MAX_IMPEDANCE_COUNTS
        low, high = self._ranges.get(channel, (0.0, 0.0))
        gain = (highest - lowest) / HEADROOM / (high - low or 1.0)
        return np.clip((values - (low + high) / 2) * gain + (lowest + highest) / 2, lowest, highest)


def _channels(topic: Topic[Any], record: Any) -> Iterator[tuple[Topic[Any] | str, Floats]]:
    if topic in BOARD_TOPICS:
        yield topic, record.samples
    if isinstance(record, ImpedanceBlock) and len(record.second):
        yield _SECOND, record.second


def _lead_off(block: Block) -> Bools:
    off: Bools = block.flags & Flag.LEAD_OFF != 0
    return off
