"""The driver's eyes: their opening in each picture, each closure, and each second's figures."""

from enum import IntEnum
from math import nan

from ecg_common.records.base import Record, record_class


class View(IntEnum):
    """Whether the eyes were seen, or why not."""

    UNKNOWN = 0
    SEEN = 1
    NO_PICTURE = 2
    NO_FACE = 3
    DARK = 4
    FROZEN = 5
    COVERED = 6
    TURNED_AWAY = 7
    NEVER_OPEN = 8

    @property
    def reason(self) -> str:
        """Why the eyes weren't seen, in words for the user. It is empty if they were."""
        return _REASONS[self]


_REASONS = {
    View.UNKNOWN: "the eyes aren't seen",
    View.SEEN: "",
    View.NO_PICTURE: "no picture from the camera",
    View.NO_FACE: "no face in the picture",
    View.DARK: "the picture is too dark",
    View.FROZEN: "the picture is frozen",
    View.COVERED: "the eyes are covered",
    View.TURNED_AWAY: "the head is turned away",
    View.NEVER_OPEN: "the eyes haven't been seen open: they are shut, or the camera is too high",
}


@record_class
class EyeOpening(Record):
    """How far the eyes are open in one picture, on any scale, and where the head is."""

    opening: float
    view: View = View.UNKNOWN
    head_yaw_deg: float = nan
    head_pitch_deg: float = nan
    head_roll_deg: float = nan
    face_x: float = nan
    face_y: float = nan
    face_width: float = nan
    face_height: float = nan


@record_class
class Blink(Record):
    """One closure of the eyes, however long. Its time is that of its start."""

    duration_s: float
    least_opening: float = nan
    cut_short: bool = False


@record_class
class Eyes(Record):
    """The eyes in the second that ends at `time_s`, and their figures over the window before."""

    seen_share: float = 0.0
    view: View = View.UNKNOWN
    reason: str = ""
    opening: float = nan
    closed_s: float = nan
    shut_s: float = nan
    longest_shut_s: float = nan
    closures: int = 0
    closures_s: float = 0.0
    perclos: float = nan
    blink_duration_s: float = nan
    blinks_per_min: float = nan
