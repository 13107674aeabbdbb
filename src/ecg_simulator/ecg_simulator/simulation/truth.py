"""What really happened on a simulated drive."""

from dataclasses import dataclass, field, fields, replace

from ecg_common.records import Breath, ContextSpan, Record


@dataclass(frozen=True, slots=True)
class DriverTruth(Record):
    """The driver at one whole second of the drive."""

    drowsiness: float  # 0 until `drowsy_after_s`, then rising to 1
    hands_off: bool


@dataclass
class Truth:
    """Each thing is listed in the slice in which it starts, so a span may end after its slice."""

    beats: list[Record] = field(default_factory=list)  # R peaks
    breaths: list[Breath] = field(default_factory=list)
    spans: list[ContextSpan] = field(default_factory=list)  # without gaps or overlaps
    driver: list[DriverTruth] = field(default_factory=list)

    @property
    def beats_s(self) -> list[float]:
        return [beat.time_s for beat in self.beats]

    def extend(self, other: "Truth", start_s: float, end_s: float, shift_s: float) -> None:
        """Add what starts between two times in `other`, moved onto another clock."""
        for kind in fields(self):
            for record in getattr(other, kind.name):
                if start_s <= record.time_s < end_s:
                    moved = replace(record, time_s=record.time_s + shift_s)
                    if isinstance(record, ContextSpan):
                        moved = replace(moved, end_s=record.end_s + shift_s)
                    getattr(self, kind.name).append(moved)
