"""The records that carry waveforms: blocks of ECG or impedance, and samples for plots."""

from dataclasses import KW_ONLY, field
from enum import IntEnum
from math import nan

import numpy as np

from ecg_common.arrays import Bytes, Floats
from ecg_common.records.base import Record, record_class


class Site(IntEnum):
    """Where a pair of electrodes sits."""

    UNKNOWN = 0
    WHEEL_WHEEL = 1
    WHEEL_SEAT = 2
    SEAT_SEAT = 3
    CHEST = 4


class Losses(IntEnum):
    """Whether lost samples are counted by the board, or only estimated by the host."""

    UNKNOWN = 0
    COUNTED = 1
    ESTIMATED = 2


class Flag(IntEnum):
    """Bits of a sample's flags."""

    UNKNOWN = 0
    LEAD_OFF = 1
    CLIPPED = 2
    MISSING = 4


class Form(IntEnum):
    """Which quantities an impedance block holds."""

    UNKNOWN = 0
    MAGNITUDE = 1
    I_Q = 2
    LEVEL_VARIATION = 3


@record_class
class Block(Record):
    """Consecutive, evenly spaced samples, each with its flags. `time_s` is the first one's.

    The next block follows on if it has the same `stream_id` and starts at `end_index`. Anything
    else is a gap.
    """

    _: KW_ONLY
    samples: Floats
    flags: Bytes
    sample_period_s: float
    nominal_rate_hz: float
    stream_id: int = 0
    first_index: int = 0
    arrival_s: float = 0.0
    unit: str = ""
    site: Site = Site.UNKNOWN
    losses: Losses = Losses.UNKNOWN

    @property
    def end_index(self) -> int:
        """The index that the next sample will have."""
        return self.first_index + len(self.samples)

    @property
    def last_s(self) -> float:
        """The time of the last sample."""
        return self.time_s + max(len(self.samples) - 1, 0) * self.sample_period_s

    @property
    def times_s(self) -> Floats:
        """The time of each sample."""
        return self.time_s + np.arange(len(self.samples), dtype=float) * self.sample_period_s


@record_class
class EcgBlock(Block):
    """Consecutive samples of one ECG lead."""


@record_class
class ImpedanceBlock(Block):
    """Consecutive samples of bioimpedance. A form with two parts has the other in `second`."""

    _: KW_ONLY
    form: Form = Form.UNKNOWN
    second: Floats = field(default_factory=lambda: np.empty(0))
    carrier_hz: float = nan


@record_class
class Sample(Record):
    """One sample of a waveform, for plotting."""

    value: float
    valid: bool
