"""What there is to see of the drive, in metres east and north of the first fix."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ecg_common.records import (
    Alert,
    AlertKind,
    Context,
    ContextSpan,
    DrivingContext,
    Event,
    EventKind,
    HeartRate,
    MonitorStatus,
    Record,
    State,
)
from ecg_common.topics import (
    ALERTS,
    DRIVER_STATE,
    DRIVING_CONTEXT,
    DROWSINESS_EVIDENCE,
    EVENTS,
    HEART_RATE,
    MONITOR_STATUS,
    SIGNAL_QUALITY,
    VENTILATION,
    Topic,
)

METRES_PER_DEGREE = 111_195.0
# All judged.
MAX_PINS = 100
MAX_STEP_S = 3.0  # the track breaks at a longer gap in the fixes
MIN_MOVE_M = 2.0  # less than this says nothing of the heading
STALE_S = 5.0
ALERT_SHOWN_S = 60.0
OLD_ALERT_S = 15.0  # one that is this old on arrival gets only its pin
CARRIED_S = 2.0  # as the monitor counts it: one missed beat makes no gap

EVIDENCE_PARTS = ("heart", "breathing", "driving", "camera", "other")


@dataclass
class Place:
    time_s: float
    east_m: float
    north_m: float
    context: Context


@dataclass(frozen=True)
class Pin:
    """A bump, a lane change or an alert."""

    place: Place
    kind: str
    label: str


class Scene:
    inputs: tuple[Topic[Any], ...] = (
        *(DRIVING_CONTEXT, ALERTS, EVENTS, MONITOR_STATUS),
        *(HEART_RATE, VENTILATION, SIGNAL_QUALITY, DRIVER_STATE, DROWSINESS_EVIDENCE),
    )

    def __init__(self, track_length_s: int) -> None:
        self.track: deque[Place] = deque(maxlen=track_length_s)
        self.pins: deque[Pin] = deque(maxlen=MAX_PINS)
        self.heading_rad = 0.0  # anticlockwise from east
        self._origin: tuple[float, float] | None = None
        self._latest: dict[Topic[Any], tuple[float, Any]] = {}  # when it was heard, and what

    def add(self, topic: Topic[Any], record: Record, now_s: float, age_s: float = 0.0) -> None:
        if isinstance(record, DrivingContext):
            self._drive(record)
        elif isinstance(record, Alert):
            self._pin(record, "alert", f"{_words(record.kind)} {record.level}")
            if age_s > OLD_ALERT_S:
                return
        elif ALERTS in self._latest and self._ends(self._latest[ALERTS][1], record):
            del self._latest[ALERTS]
        self._latest[topic] = (now_s - age_s, record)

    def steps(self) -> list[tuple[Place, Place]]:
        """The pieces of the track. Each has the context of its second end."""
        pairs = pairwise(self.track)
        return [(a, b) for a, b in pairs if b.time_s - a.time_s <= MAX_STEP_S]

    def fresh(self, topic: Topic[Any], now_s: float, limit_s: float = STALE_S) -> Any:
        heard_s, record = self._latest.get(topic, (-math.inf, None))
        return record if now_s - heard_s < limit_s else None

    def readings(self, now_s: float) -> list[str]:
        """The driver, as lines of text."""
        heart = self.fresh(HEART_RATE, now_s)
        breathing, signal = self.fresh(VENTILATION, now_s), self.fresh(SIGNAL_QUALITY, now_s)
        return [
            f"Driver: {self._verdict(now_s)}",
            f"Heart: {_rate(heart.heart_rate_bpm) if heart else 'no data'}",
            f"Breathing: {_rate(breathing.breaths_per_min) if breathing else 'no data'}",
            f"Signal: {_words(signal.condition) if signal else 'no data'}",
        ]

    def evidence(self, now_s: float) -> list[str]:
        """Each part's share of the evidence, as lines of text."""
        evidence = self.fresh(DROWSINESS_EVIDENCE, now_s)
        if evidence is None:
            return ["Evidence: no data"]
        lines = [f"Evidence: {_share(evidence.total)}, drowsy from {evidence.needed:.2f}"]
        lines += (f"{part}: {_share(getattr(evidence, part))}" for part in EVIDENCE_PARTS)
        if math.isfinite(evidence.predicted_kss):
            lines.append(f"predicted KSS: {evidence.predicted_kss:.1f}")
        return lines

    def alert(self, now_s: float) -> str:
        alert = self.fresh(ALERTS, now_s, ALERT_SHOWN_S)
        return f"ALERT: {_words(alert.kind)}, level {alert.level}" if alert else ""

    def _verdict(self, now_s: float) -> str:
        state, evidence = self.fresh(DRIVER_STATE, now_s), self.fresh(DROWSINESS_EVIDENCE, now_s)
        if state is None:
            return "no data"
        is_verdict = state.state in (State.AWAKE, State.DROWSY)
        if is_verdict and evidence and evidence.age_s >= CARRIED_S:
            return f"was {_words(state.state)} {evidence.age_s:.0f} s ago"
        return _words(state.state).upper()

    @staticmethod
    def _ends(alert: Alert, record: Record) -> bool:
        """By an acknowledgement, another driver, or the signal's return."""
        if isinstance(record, Event):
            is_its_own = record.episode_id in (0, alert.episode_id)
            return record.kind == EventKind.ACKNOWLEDGE and is_its_own
        if record.time_s <= alert.time_s:
            return False
        if isinstance(record, MonitorStatus):
            return alert.episode_id < record.first_episode_id
        if isinstance(record, HeartRate):
            return alert.kind == AlertKind.SIGNAL_LOST and math.isfinite(record.heart_rate_bpm)
        return False

    def _drive(self, driving: DrivingContext) -> None:
        if self.track and driving.time_s < self.track[-1].time_s:  # a looped bag
            self.track.clear()
            self.pins.clear()
        if place := self._place(driving):
            if self.track:
                last = self.track[-1]
                east_m, north_m = place.east_m - last.east_m, place.north_m - last.north_m
                if math.hypot(east_m, north_m) > MIN_MOVE_M:
                    self.heading_rad = math.atan2(north_m, east_m)
            self.track.append(place)
        for span in driving.spans:
            self._relabel(span)
            if span.context in (Context.BUMP, Context.LANE_CHANGE):
                self._pin(span, span.context.name.lower(), _words(span.context))

    def _relabel(self, span: ContextSpan) -> None:
        for place in reversed(self.track):
            middle_s = place.time_s - 0.5  # of the second that ends at the place
            if middle_s < span.time_s:
                break
            if middle_s < span.end_s:
                place.context = span.context

    def _pin(self, record: Alert | ContextSpan, kind: str, label: str) -> None:
        if place := self._place(record):
            self.pins.append(Pin(place, kind, label))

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


def _words(constant: Any) -> str:
    return str(constant.name.lower().replace("_", " "))


def _share(share: float) -> str:
    return f"{share:.2f}" if math.isfinite(share) else "missing"


def _rate(per_min: float) -> str:
    return f"{per_min:.0f}/min" if math.isfinite(per_min) else "unknown"
