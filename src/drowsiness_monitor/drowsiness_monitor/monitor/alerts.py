"""The alerts: when to raise one, when to repeat it or raise its level, and when to keep quiet."""

import math
from typing import NamedTuple

from drowsiness_monitor.monitor.heart_signal import RHYTHMS
from drowsiness_monitor.monitor.inbox import Second
from drowsiness_monitor.monitor.judge import Judgement, duration
from drowsiness_monitor.monitor.measures import INTERVAL
from drowsiness_monitor.monitor.profile import AlertLog, Episode
from drowsiness_monitor.monitor.session import Session
from ecg_common.records import Alert, AlertKind, Condition, RhythmKind, State


class Schedule(NamedTuple):
    """How a kind of alert goes on. Its times are multiples of `alert_repeat_s`."""

    kind: AlertKind
    waits: tuple[float, ...]  # after each alert of an episode; the last one repeats
    closing: float  # a cause that returns sooner belongs to the same episode
    rise: float = math.inf  # the longest that a higher level waits, once the evidence allows it
    when_standing: bool = False


# All of these are judged.
DROWSINESS, SIGNAL_LOST, HEART_RATE = "drowsiness", "signal_lost", "heart_rate"
SCHEDULES = {
    DROWSINESS: Schedule(AlertKind.DROWSINESS, (1.0, 1.5, 2.5, 5.0), closing=5.0, rise=1.5),
    SIGNAL_LOST: Schedule(AlertKind.SIGNAL_LOST, (7.5, 1e6), closing=2.5),
    HEART_RATE: Schedule(AlertKind.HEART_RATE, (1.0, 5.0), closing=2.5, when_standing=True),
}
ACKNOWLEDGED_WAIT = 7.5
ASLEEP_S = 3.0  # eyes that are shut for this long get level 3
ALARM_REPEAT_S = 3  # while they stay shut
REGAINED_S = 10  # of unbroken signal ends a loss; a stray beat doesn't
OUT_OF_RANGE_S = 15

MICROSLEEP = "microsleep"
DANGEROUS_RHYTHMS = (RhythmKind.VERY_FAST, RhythmKind.NO_BEATS)
ADVICE = "check the driver and the electrodes; this is not a diagnosis"


class Cause(NamedTuple):
    """Grounds for an alert in one second."""

    reasons: tuple[str, ...]
    first_level: int
    top_level: int
    urgent: bool = False  # it waits neither for its turn nor behind an acknowledgement
    danger: str = ""  # the name under which the episode remembers it


class Alerter:
    """Turns causes into episodes of alerts. It alone changes the `AlertLog`."""

    def __init__(self, session: Session, log: AlertLog) -> None:
        self._session, self.log = session, log
        self._unannounced: set[str] = set()
        self.level = 0  # the highest of the alerts whose cause held in the last second

    @property
    def is_drowsiness_open(self) -> bool:
        """Whether the driver is in an episode of drowsiness, or has only just come out of it."""
        return DROWSINESS in self.log.episodes

    def alerts(self, second: Second, judgement: Judgement) -> list[Alert]:
        """Move the episodes on by a second, and return the alerts that are due."""
        causes = (
            (DROWSINESS, self._drowsiness(judgement)),
            (SIGNAL_LOST, self._signal_lost(second, judgement)),
            (HEART_RATE, self._dangerous_rhythm(second) or self._out_of_range(second)),
        )
        if self.log.episodes:
            self.pause(1)
        alerts, self.level = [], 0
        for name, cause in causes:
            if cause is None:
                continue
            if alert := self._raise_if_due(name, cause, second):
                alerts.append(alert)
            if episode := self.log.episodes.get(name):
                episode.clear_s = 0
                self.level = max(self.level, episode.level)
        return alerts

    def acknowledge(self, episode_id: int) -> None:
        """Keep an episode quiet for a while; 0 means every open one."""
        quiet_s = ACKNOWLEDGED_WAIT * self._session.settings.alert_repeat_s
        for episode in self.log.episodes.values():
            if episode_id in (0, episode.number):
                episode.wait_s, episode.acknowledged = max(episode.wait_s, quiet_s), True

    def announce_again(self) -> None:
        """After a restart, tell listeners of each open alert as soon as its cause is seen again."""
        self._unannounced = {name for name, e in self.log.episodes.items() if not e.acknowledged}

    def pause(self, seconds: int) -> None:
        """That much time has passed. An episode closes once its cause has been gone for long."""
        repeat_s = self._session.settings.alert_repeat_s
        for name, episode in list(self.log.episodes.items()):
            episode.open_s += seconds
            episode.since_s += seconds
            episode.clear_s += seconds
            episode.wait_s -= seconds
            if name not in SCHEDULES or episode.clear_s > SCHEDULES[name].closing * repeat_s:
                del self.log.episodes[name]

    def _raise_if_due(self, name: str, cause: Cause, second: Second) -> Alert | None:
        schedule, repeat_s = SCHEDULES[name], self._session.settings.alert_repeat_s
        if self._session.drive.stopped_s and not schedule.when_standing:
            return None
        episode = self.log.episodes.get(name)
        if episode is None:
            self.log.last_episode += 1
            episode = self.log.episodes[name] = Episode(self.log.last_episode)

        may_rise = episode.level < cause.top_level and not episode.acknowledged
        is_due = episode.wait_s <= 0 or (may_rise and episode.since_s >= schedule.rise * repeat_s)
        if is_due or cause.urgent:
            episode.level = min(max(episode.level + 1, cause.first_level), cause.top_level)
            episode.wait_s = schedule.waits[min(episode.alerts, len(schedule.waits) - 1)] * repeat_s
            episode.alerts += 1
            episode.since_s, episode.acknowledged = 0, False
            if cause.danger and cause.danger not in episode.dangers:
                episode.dangers.append(cause.danger)
        elif name not in self._unannounced:
            return None
        self._unannounced.discard(name)

        reasons = cause.reasons
        if episode.open_s:
            reasons += (f"first raised {duration(episode.open_s)} ago",)
        car = second.context
        place = (car.context, car.latitude, car.longitude, car.speed_mps) if car else ()
        return Alert(second.time_s, episode.number, schedule.kind, episode.level, reasons, *place)

    def _drowsiness(self, judgement: Judgement) -> Cause | None:
        log, reasons = self.log, judgement.state.reasons
        if shut_s := judgement.microsleep_s:
            episode = log.episodes.get(DROWSINESS) or Episode(0)
            is_first = MICROSLEEP not in episode.dangers
            is_later = not is_first and episode.since_s + 1 >= ALARM_REPEAT_S
            level = 3 if shut_s >= ASLEEP_S or is_later or judgement.top_level == 3 else 2
            urgent = is_first or is_later or level > episode.level
            return Cause(reasons, level, level, urgent, MICROSLEEP)

        # Open eyes can call the driver awake in spite of their sleep, but they are advised once.
        has_been_told = log.advised_of_sleep or self.is_drowsiness_open
        log.advised_of_sleep = has_been_told and bool(judgement.sleep_advice)
        if judgement.state.state == State.DROWSY:
            return Cause(reasons, 1, judgement.top_level)
        if judgement.sleep_advice and not has_been_told:
            return Cause((judgement.sleep_advice,), 1, 1)
        return None

    def _signal_lost(self, second: Second, judgement: Judgement) -> Cause | None:
        log, session, drive = self.log, self._session, self._session.drive
        if drive.has_heart:
            present = session.heart.has_beats
        elif drive.has_board:  # it may measure only the impedance
            present = session.heart.from_impedance
        else:  # a run with only a camera has only that to lose
            present = not drive.has_camera or session.sees_face
        log.regained_s = log.regained_s + 1 if present else 0
        if present:  # the short gaps that ectopic beats leave mustn't add up
            log.lost_s = 0 if log.regained_s >= REGAINED_S else max(log.lost_s - 1, 0)
        elif not drive.stopped_s:
            log.lost_s += 1
        if present or log.lost_s < session.settings.signal_lost_s:
            return None
        is_watched = not math.isnan(judgement.evidence.total)
        outcome = "is judged on less evidence" if is_watched else "is not being watched"
        return Cause((self._what_is_lost(second), f"drowsiness {outcome}"), 1, 2)

    def _what_is_lost(self, second: Second) -> str:
        session, lost = self._session, duration(self.log.lost_s)
        if not (session.drive.has_heart or session.drive.has_board):
            cause = f": {second.eyes.reason}" if second.eyes and second.eyes.reason else ""
            return f"nothing from the camera for {lost}{cause}"
        cause = session.why_no_beats
        if second.rhythm and second.rhythm.rhythm in (RhythmKind.IRREGULAR, RhythmKind.VERY_FAST):
            return f"the heart has given no evidence for {lost}: {cause}"
        is_patchy = 0 < session.signal_age_s(INTERVAL) < self.log.lost_s
        return f"{'too little' if is_patchy else 'no'} usable ECG for {lost}: {cause}"

    def _dangerous_rhythm(self, second: Second) -> Cause | None:
        """The heart node has already waited for it to last."""
        found = second.rhythm
        if found is None or found.rhythm not in DANGEROUS_RHYTHMS:
            return None
        danger, episode = found.rhythm.name.lower(), self.log.episodes.get(HEART_RATE)
        is_new = episode is None or danger not in episode.dangers
        return Cause((found.reason or RHYTHMS[found.rhythm], ADVICE), 2, 3, is_new, danger)

    def _out_of_range(self, second: Second) -> Cause | None:
        log, settings = self.log, self._session.settings
        good = second.quality is None or second.quality.condition == Condition.GOOD
        rate_bpm = second.heart_rate.heart_rate_bpm if second.heart_rate and good else math.nan
        if rate_bpm < settings.heart_rate_low_bpm:
            side, limit_bpm = "below", settings.heart_rate_low_bpm
        elif rate_bpm > settings.heart_rate_high_bpm:
            side, limit_bpm = "above", settings.heart_rate_high_bpm
        else:
            if log.out_of_range_s:
                log.out_of_range_s -= 1
            return None
        log.out_of_range_s = min(log.out_of_range_s + 1, OUT_OF_RANGE_S)
        if log.out_of_range_s < OUT_OF_RANGE_S:
            return None
        words = f"heart rate is {rate_bpm:.0f} beats/min, {side} the limit of {limit_bpm:.0f}"
        return Cause((words,), 2, 3)
