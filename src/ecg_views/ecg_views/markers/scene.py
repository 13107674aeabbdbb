"""What there is to see of the drive: its track, and the latest readings in words."""

import math
from typing import Any

from ecg_common.records import (
    Alert,
    AlertKind,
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
    DRIVING_CONTEXT,
    DROWSINESS_EVIDENCE,
    EVENTS,
    HEART_RATE,
    MONITOR_STATUS,
    SIGNAL_QUALITY,
    VENTILATION,
    VERDICT,
    Topic,
)
from ecg_views.markers.panel import HEADLINE, SMALL, Line
from ecg_views.markers.track import MAX_STEP_S, Track

# All judged.
STALE_S = 5.0
ALERT_SHOWN_S = 60.0
OLD_ALERT_S = 15.0  # one that is this old on arrival gets only its pin
CARRIED_S = 2.0  # as the monitor counts it: one missed beat makes no gap

EVIDENCE_PARTS = ("heart", "breathing", "driving", "camera", "other")


class Scene:
    """Takes the graph's results, and says what is current. Times are those of an `AgeClock`."""

    inputs: tuple[Topic[Any], ...] = (
        *(DRIVING_CONTEXT, ALERTS, EVENTS, MONITOR_STATUS),
        *(HEART_RATE, VENTILATION, SIGNAL_QUALITY, VERDICT, DROWSINESS_EVIDENCE),
    )

    def __init__(self, track_length_s: int) -> None:
        self.track = Track(track_length_s)
        self._latest: dict[Topic[Any], tuple[float, Any]] = {}  # when it was heard, and what

    def add(self, topic: Topic[Any], record: Record, now_s: float, age_s: float = 0.0) -> None:
        """Take a record that was `age_s` old when it came."""
        if isinstance(record, DrivingContext):
            self.track.add(record)
        elif isinstance(record, Alert):
            self.track.pin(record, "alert", f"{_words(record.kind)} {record.level}")
            if age_s > OLD_ALERT_S:
                return
        elif ALERTS in self._latest and self._ends(self._latest[ALERTS][1], record):
            del self._latest[ALERTS]
        self._latest[topic] = (now_s - age_s, record)

    def lines(self, now_s: float) -> list[Line]:
        """The panel's text. A reading that has stopped coming says "no data"."""
        heart = self._fresh(HEART_RATE, now_s)
        breathing, signal = self._fresh(VENTILATION, now_s), self._fresh(SIGNAL_QUALITY, now_s)
        alert = self._fresh(ALERTS, now_s, ALERT_SHOWN_S)
        alert_text = f"ALERT: {_words(alert.kind)}, level {alert.level}" if alert else ""
        return [
            self._verdict(now_s),
            Line(alert_text, HEADLINE, "alert"),
            Line(f"Heart: {_rate(heart.heart_rate_bpm) if heart else 'no data'}"),
            Line(f"Breathing: {_rate(breathing.breaths_per_min) if breathing else 'no data'}"),
            Line(f"Signal: {_words(signal.condition) if signal else 'no data'}"),
            Line(self.position_trouble(now_s), colour="warning"),
            *(Line(text, SMALL, "idle") for text in self._evidence(now_s)),
        ]

    def position_trouble(self, now_s: float) -> str:
        """Why the car on the map isn't where the car is. Empty if it is."""
        driving = self._fresh(DRIVING_CONTEXT, now_s)
        if driving is None or not self.track.places:
            return "No position"
        age_s = driving.time_s - self.track.places[-1].time_s
        return f"No position for {age_s:.0f} s" if age_s > MAX_STEP_S else ""

    def _fresh(self, topic: Topic[Any], now_s: float, limit_s: float = STALE_S) -> Any:
        heard_s, record = self._latest.get(topic, (-math.inf, None))
        return record if now_s - heard_s < limit_s else None

    def _evidence(self, now_s: float) -> list[str]:
        evidence = self._fresh(DROWSINESS_EVIDENCE, now_s)
        if evidence is None:
            return ["Evidence: no data"]
        lines = [f"Evidence: {_share(evidence.total)}, drowsy from {evidence.needed:.2f}"]
        if verdict := self._fresh(VERDICT, now_s):
            lines.append(f"  eyes: {_share(verdict.eyes)}")
        lines += (f"  {part}: {_share(getattr(evidence, part))}" for part in EVIDENCE_PARTS)
        if math.isfinite(evidence.predicted_kss):
            lines.append(f"Predicted KSS: {evidence.predicted_kss:.1f}")
        return lines

    def _verdict(self, now_s: float) -> Line:
        verdict, evidence = self._fresh(VERDICT, now_s), self._fresh(DROWSINESS_EVIDENCE, now_s)
        if verdict is None:
            return Line("Driver: no data", HEADLINE, "warning")
        if (
            verdict.state in (State.AWAKE, State.DROWSY)
            and evidence
            and evidence.age_s >= CARRIED_S
        ):
            text = f"Driver: was {_words(verdict.state)} {evidence.age_s:.0f} s ago"
            return Line(text, HEADLINE, "warning")
        colour = "warning" if verdict.weak or verdict.building else "white"
        is_drowsy = verdict.state is State.DROWSY
        return Line(f"Driver: {verdict.summary}", HEADLINE, "alert" if is_drowsy else colour)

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


def _words(constant: Any) -> str:
    return str(constant.name.lower().replace("_", " "))


def _share(share: float) -> str:
    # Adding 0 turns -0.0 into 0.0.
    return f"{round(share, 2) + 0:.2f}" if math.isfinite(share) else "missing"


def _rate(per_min: float) -> str:
    return f"{per_min:.0f}/min" if math.isfinite(per_min) else "unknown"
