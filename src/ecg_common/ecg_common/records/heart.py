"""Beats, and what is measured from them."""

from enum import IntEnum
from math import nan

from ecg_common.arrays import Floats
from ecg_common.records.base import Record, record_class


class Lead(IntEnum):
    """Where a beat was found."""

    UNKNOWN = 0
    WHEEL = 1
    SEAT = 2
    EXTERNAL = 3


class Condition(IntEnum):
    """The ECG's state: good, or why it can't be used."""

    UNKNOWN = 0
    GOOD = 1
    HANDS_OFF = 2
    CLIPPED = 3
    NOISY = 4
    MISSING = 5


class RhythmKind(IntEnum):
    """What sort of rhythm the last beats had."""

    UNKNOWN = 0
    REGULAR = 1
    IRREGULAR = 2
    VERY_FAST = 3
    NO_BEATS = 4
    QUIET = 5


@record_class
class BeatTimes(Record):
    """The beats that another device found up to `until_s`, as offsets from `time_s`."""

    until_s: float
    offsets_s: Floats

    @property
    def last_s(self) -> float:
        """The end of the time that the record speaks for."""
        return self.until_s


@record_class
class Beat(Record):
    """One heartbeat, stamped at its R peak."""

    index: int
    interval_ms: float
    confidence: float
    trusted: bool
    normal: bool
    amplitude: float = nan
    lead: Lead = Lead.UNKNOWN
    snr_db: float = nan


@record_class
class SignalQuality(Record):
    """How good the ECG was in one second."""

    quality: float
    condition: Condition
    snr_db: float = nan
    lead: Lead = Lead.UNKNOWN


@record_class
class HeartRate(Record):
    """The heart rate in one second, or why it is unknown."""

    heart_rate_bpm: float
    reason: str = ""
    beat_count: int = 0


@record_class
class Hrv(Record):
    """Heart rate variability over the last `window_s`."""

    window_s: float
    coverage: float
    mean_interval_ms: float = nan
    sdnn_ms: float = nan
    rmssd_ms: float = nan
    pnn50_percent: float = nan
    sd20_ms: float = nan
    spectral_window_s: float = nan
    spectral_coverage: float = nan
    lf_ms2: float = nan
    hf_ms2: float = nan
    lf_hf: float = nan
    reason: str = ""


@record_class
class HeartRhythm(Record):
    """The rhythm in one second."""

    rhythm: RhythmKind
    rate_bpm: float = nan
    reason: str = ""


@record_class
class QrsShape(Record):
    """The usual shape of the QRS complex on one lead."""

    shape: Floats
    lead: Lead = Lead.UNKNOWN

    def likeness(self, other: "QrsShape") -> float:
        """The shapes' correlation, whichever way up they are. NaN if they don't compare."""
        if self.lead is not other.lead or len(self.shape) != len(other.shape):
            return nan
        return abs(float(self.shape @ other.shape))
