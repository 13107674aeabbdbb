"""Finding closures in the eyes' opening, which is scaled so that 1 is this driver's open eye.

The opening is taken to change in a straight line from one picture to the next, and every time is
that of a crossing on such a line. So no duration depends on the frame rate.

A closure is timed at `CLOSED`. Lowered lids pass that level too, as in a glance at the instruments,
so a dip counts only if it reaches `SHUT`, or is as quick as a blink.
"""

import math
from dataclasses import dataclass, replace

from ecg_common.records import Blink

# Shares of the open eye. Landmark trackers read a closed eye as up to half open.
OPEN = 0.8
CLOSED = 0.7
SHUT = 0.55
# The longest that moving lids take between two neighbouring levels. After that they are at rest.
LID_TRAVEL_S = 0.2
# A dip that never reaches SHUT is a partial blink if it is back at OPEN within this.
MAX_PARTIAL_BLINK_S = 0.5
# No lids are this quick. What stays below a level for less was put there by noise.
NOISE_S = 0.04


@dataclass(frozen=True, slots=True)
class Line:
    """The opening between two moments."""

    start_s: float
    end_s: float
    start: float
    end: float

    def scaled(self, open_level: float) -> "Line":
        """The same line, as a share of the open eye."""
        return Line(self.start_s, self.end_s, self.start / open_level, self.end / open_level)

    def split(self, at_s: float) -> tuple["Line", "Line"]:
        """The parts before and after a moment within the line."""
        share = (at_s - self.start_s) / (self.end_s - self.start_s)
        value = self.start + share * (self.end - self.start)
        return Line(self.start_s, at_s, self.start, value), Line(at_s, self.end_s, value, self.end)

    def below(self, level: float) -> tuple[float, float] | None:
        """From when to when the opening is below a level, if it ever is."""
        if self.start >= level and self.end >= level:
            return None
        if self.start < level and self.end < level:
            return self.start_s, self.end_s
        share = (level - self.start) / (self.end - self.start)
        crossing_s = self.start_s + share * (self.end_s - self.start_s)
        return (self.start_s, crossing_s) if self.start < level else (crossing_s, self.end_s)


@dataclass
class _Dip:
    """A closure, or lowered lids, that is still going on."""

    start_s: float  # when the opening fell below CLOSED
    end_s: float  # when it was last below CLOSED
    least: float = math.inf
    shut_from_s: float = math.inf
    shut_until_s: float = -math.inf

    @property
    def shut_s(self) -> float:
        return max(self.shut_until_s - self.shut_from_s, 0.0)


class ClosureFinder:
    """Follows one unbroken stretch in which the eyes are seen, from `start_s` on."""

    def __init__(self, start_s: float) -> None:
        self._start_s = start_s
        self._open_s = start_s  # when the opening was last above OPEN
        self._dip: _Dip | None = None
        self.longest_shut_s = 0.0  # the greatest that `shut_s` was during the last line

    @property
    def shut_s(self) -> float:
        """How long the eyes have been shut in the closure that is going on; 0 if there is none."""
        return self._dip.shut_s if self._dip else 0.0

    def follow(self, line: Line) -> Blink | None:
        """Take in the next line, and return the closure that ended during it, if one did."""
        self._deepen(line)
        self.longest_shut_s = self.shut_s
        blink = None
        if dip := self._dip:
            is_reopening = line.end >= CLOSED or line.end_s > dip.shut_until_s + LID_TRAVEL_S
            was_quick = line.end >= OPEN and line.end_s - self._open_s <= MAX_PARTIAL_BLINK_S
            is_partial_blink = was_quick and dip.end_s - dip.start_s >= NOISE_S
            if is_partial_blink or (dip.shut_s >= NOISE_S and is_reopening):
                blink, self._dip = self._as_blink(dip), None
            elif line.end >= OPEN or (dip.shut_s > 0 and is_reopening and line.end < CLOSED):
                self._dip = None
        if line.end >= OPEN:
            self._open_s = line.end_s
        return blink

    def finish(self) -> Blink | None:
        """The eyes are seen no longer. This gives the closure that was going on, if one was."""
        if self._dip is None or self._dip.shut_s < NOISE_S:
            return None
        return replace(self._as_blink(self._dip), cut_short=True)

    def _deepen(self, line: Line) -> None:
        if not (closed := line.below(CLOSED)):
            return
        if self._dip is None or line.start >= CLOSED:
            self._dip = _Dip(*closed)
        self._dip.end_s = closed[1]
        self._dip.least = min(self._dip.least, line.start, line.end)
        if shut := line.below(SHUT):
            self._dip.shut_from_s = min(self._dip.shut_from_s, shut[0])
            self._dip.shut_until_s = shut[1]

    def _as_blink(self, dip: _Dip) -> Blink:
        start_s, end_s = dip.start_s, dip.end_s
        if dip.shut_s > 0:  # lids that rested half open before or after are no part of it
            start_s = max(start_s, dip.shut_from_s - LID_TRAVEL_S)
            end_s = min(end_s, dip.shut_until_s + LID_TRAVEL_S)
        return Blink(start_s, end_s - start_s, dip.least, cut_short=start_s <= self._start_s)
