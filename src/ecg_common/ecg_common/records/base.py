"""What every record has."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Record:
    """Something that was measured or found at `time_s`."""

    time_s: float

    @property
    def last_s(self) -> float:
        """The time of the newest thing in the record."""
        return self.time_s
