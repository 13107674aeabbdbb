"""How the driver drives."""

from enum import IntEnum
from math import nan

from ecg_common.records.base import Record, record_class


class YawSource(IntEnum):
    """Which sensor showed the car's turning."""

    UNKNOWN = 0
    GYRO = 1
    GNSS = 2


@record_class
class DrivingBehaviour(Record):
    """How steadily the car has been kept in its lane, over `window_s` of plain road."""

    window_s: float = 0.0
    weaving: float = nan
    sdlp_m: float = nan
    steering_reversals_per_min: float = nan
    source: YawSource = YawSource.UNKNOWN
    reason: str = ""
