"""The run itself: how it was set up, and what people did during it."""

from enum import IntEnum

from ecg_common.records.base import Record, record_class
from ecg_common.records.driver import Kss


class EventKind(IntEnum):
    """What somebody did during a run."""

    UNKNOWN = 0
    NOTE = 1
    ACKNOWLEDGE = 2
    DRIVER_CHANGE = 3
    START_RECORDING = 4
    STOP_RECORDING = 5
    RELEARN = 6
    START_AFRESH = 7


@record_class
class Event(Record):
    """A note, an acknowledgement, or a change of driver or of bag."""

    kind: EventKind
    text: str = ""
    episode_id: int = 0


class JumpKind(IntEnum):
    """What a jump of the stamps means."""

    UNKNOWN = 0
    PAUSE = 1  # the time really passed, with no data
    CLOCK_SET = 2  # no time passed: a clock was set, or a replay went to another moment
    LOOP = 3  # the same data starts again


@record_class
class Discontinuity(Record):
    """The stamps jump from `from_s` to `time_s`. It has no message, as each node finds its own."""

    from_s: float
    kind: JumpKind

    @property
    def step_s(self) -> float:
        """How far the stamps jump; negative if they go back."""
        return self.time_s - self.from_s


@record_class
class JournalEntry(Record):
    """One line of the drive's journal. Its message describes the fields."""

    kind: str
    text: str = ""
    number: int = 0
    id: str = ""
    replaces: str = ""
    driver_id: str = ""
    saved: bool = False

    @classmethod
    def of(cls, record: Kss | Event) -> "JournalEntry":
        """The entry for a rating or an event. The journal gives it its id and its driver."""
        if isinstance(record, Kss):
            return cls(record.time_s, "kss", number=record.rating)
        return cls(record.time_s, record.kind.name.lower(), record.text, record.episode_id)


@record_class
class RunInfo(Record):
    """The version, settings, model and profile with which a node started."""

    node: str
    software_version: str
    settings: str
    model: str = ""
    profile: str = ""


@record_class
class SettingChange(Record):
    """All the settings of a node that have been changed since it started, as JSON."""

    node: str
    settings: str


@record_class
class ReplayState(Record):
    """Where a replay is, and how fast it plays."""

    paused: bool
    rate: float
    position_s: float
    duration_s: float
    seeks: int = 0


@record_class
class RecorderState(Record):
    """Whether a bag is being written, and how much space is left."""

    recording: bool
    bag: str = ""
    free_bytes: int = 0
    problem: str = ""
