"""Breaths, and what is measured from them."""

from enum import IntEnum
from math import nan

from ecg_common.records.base import Record, record_class


class BreathSource(IntEnum):
    """The signal in which a breath was found."""

    UNKNOWN = 0
    IMPEDANCE = 1
    ECG = 2


@record_class
class Breath(Record):
    """One breath, stamped at the end of inspiration."""

    interval_s: float = nan
    relative_depth: float = nan
    deep: bool = False
    source: BreathSource = BreathSource.UNKNOWN


@record_class
class Ventilation(Record):
    """The breathing's rate, depth and quality in one second."""

    breaths_per_min: float = nan
    relative_depth: float = nan
    relative_minute_ventilation: float = nan
    variability: float = nan
    paused: bool = False
    cardiac_rate_bpm: float = nan
    quality: float = 0.0
    source: BreathSource = BreathSource.UNKNOWN
    reason: str = ""
