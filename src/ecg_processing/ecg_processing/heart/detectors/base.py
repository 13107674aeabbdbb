"""What every R-peak detector looks like from outside."""

from typing import NamedTuple, Protocol

from ecg_common.arrays import Floats


class Peak(NamedTuple):
    """One QRS complex."""

    position: float  # in samples from the detector's first, refined below one sample
    confidence: float  # 0 to 1
    trusted: bool  # the detector's own view; the signal's quality may still overrule it


class Detector(Protocol):
    """Finds R peaks in one lead, causally, however the samples are cut into blocks."""

    def __init__(self, rate_hz: float) -> None: ...

    @property
    def decided(self) -> float:
        """The position before which every peak has been returned."""

    def push(self, samples: Floats) -> list[Peak]:
        """Take the next raw samples, in any unit. NaN marks one that is missing or unusable."""

    def finish(self) -> list[Peak]:
        """Return the peaks still undecided when the signal ends."""
