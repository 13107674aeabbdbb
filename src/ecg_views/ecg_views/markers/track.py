"""Where the car has been, in metres east and north of the first fix."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from ecg_common.records import Alert, Context, ContextSpan, DrivingContext

METRES_PER_DEGREE = 111_195.0
# All judged.
MAX_PINS = 100
MAX_STEP_S = 3.0  # the track breaks at a longer gap in the fixes
MIN_MOVE_M = 2.0  # less than this says nothing of the heading


@dataclass
class Place:
    """A point of the track, with what the car did in the second before it."""

    time_s: float
    east_m: float
    north_m: float
    context: Context
    heading_rad: float = 0.0  # anticlockwise from east


@dataclass(frozen=True)
class Pin:
    """A bump, a lane change or an alert, at its place."""

    place: Place
    kind: str
    label: str


class Track:
    """Keeps the last `length_s` seconds of the car's way, and the pins along it."""

    def __init__(self, length_s: int) -> None:
        self.places: deque[Place] = deque(maxlen=length_s)
        self.pins: deque[Pin] = deque(maxlen=MAX_PINS)
        self._origin: tuple[float, float] | None = None

    def add(self, driving: DrivingContext) -> None:
        """Take the next second of driving."""
        if self.places and driving.time_s < self.places[-1].time_s:  # a looped bag
            self.places.clear()
            self.pins.clear()
        if place := self._place(driving):
            if self.places:
                last = self.places[-1]
                east_m, north_m = place.east_m - last.east_m, place.north_m - last.north_m
                has_moved = math.hypot(east_m, north_m) > MIN_MOVE_M
                place.heading_rad = math.atan2(north_m, east_m) if has_moved else last.heading_rad
            self.places.append(place)
        for span in driving.spans:
            self._relabel(span)
            if span.context in (Context.BUMP, Context.LANE_CHANGE):
                kind = span.context.name.lower()
                self.pin(span, kind, kind.replace("_", " "))

    def pin(self, record: Alert | ContextSpan, kind: str, label: str) -> None:
        """Mark the record's place, if it has one."""
        if place := self._place(record):
            passed = (each for each in reversed(self.places) if each.time_s <= place.time_s)
            place.heading_rad = next(passed, place).heading_rad
            self.pins.append(Pin(place, kind, label))

    def stretches(self) -> list[list[Place]]:
        """The unbroken pieces of the track. All but the first place of each share one context."""
        stretches: list[list[Place]] = []
        for before, place in pairwise(self.places):
            if place.time_s - before.time_s > MAX_STEP_S:
                continue
            if stretches and stretches[-1][-1] is before and before.context == place.context:
                stretches[-1].append(place)
            else:
                stretches.append([before, place])
        return stretches

    def extent_m(self) -> float:
        """The longer side of the rectangle around the track."""
        east_m = [place.east_m for place in self.places] or [0.0]
        north_m = [place.north_m for place in self.places] or [0.0]
        return max(max(east_m) - min(east_m), max(north_m) - min(north_m))

    def _relabel(self, span: ContextSpan) -> None:
        for place in reversed(self.places):
            middle_s = place.time_s - 0.5  # of the second that ends at the place
            if middle_s < span.time_s:
                break
            if middle_s < span.end_s:
                place.context = span.context

    def _place(self, record: Alert | ContextSpan | DrivingContext) -> Place | None:
        if not math.isfinite(record.latitude + record.longitude):
            return None
        self._origin = self._origin or (record.latitude, record.longitude)
        latitude, longitude = self._origin
        east_deg = (record.longitude - longitude + 180) % 360 - 180
        return Place(
            record.time_s,
            east_deg * METRES_PER_DEGREE * math.cos(math.radians(latitude)),
            (record.latitude - latitude) * METRES_PER_DEGREE,
            record.context,
        )
