"""From the eyes, the heart, breathing, driving and sleep to the driver's state and alerts.

The inbox gathers the inputs into seconds, and `_assess` takes each through three steps. The session
compares its measures with their usual values, the judge gives the verdict, and the alerter raises
what is due. The rest of this file decides which driver and which settings a second belongs to.
"""

import math
from bisect import insort
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.alerts import Alerter
from drowsiness_monitor.monitor.inbox import STREAMS, Inbox, Second
from drowsiness_monitor.monitor.judge import Judge
from drowsiness_monitor.monitor.measures import SOURCES
from drowsiness_monitor.monitor.model import Model, read_model
from drowsiness_monitor.monitor.profile import NEW_DRIVE_S, AlertLog, Drive, Profile, Snapshot
from drowsiness_monitor.monitor.session import Reading, Session
from drowsiness_monitor.monitor.settings import MonitorSettings, is_driver_id, is_same_driver
from drowsiness_monitor.monitor.status import describe, why_no_prediction
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Discontinuity, Event, EventKind, JumpKind, RunInfo, SettingChange
from ecg_common.stage import Stage
from ecg_common.topics import Item

# All of these are judged.
START_S = 2.0  # run info stamped up to this long after a driver's first second is their start
CURRENT_S = 120.0  # older run info gives its baseline, but no longer describes the drive
NAMING_S = 60  # a driver who is named before this much driving was there all along
MAX_WAITING = 10_000  # events and run info stamped in the future
MAX_WARNINGS = 20
STATUS_PERIOD_S = round(1 / topics.MONITOR_STATUS.rate_hz)

Change = Event | RunInfo | SettingChange


class MonitorStage(Stage):
    """The monitor. Profiles reach it only as run info, so a bag holds all that it ever knew.

    Args:
        recorded: The run info that it starts from.
        model: If None, the one named in the settings, or else the recorded or the shipped one.
        sources: The sources of evidence that count.
    """

    session: Session
    _judge: Judge
    _alerter: Alerter

    inputs = (*STREAMS, topics.EVENTS, *topics.STANDING)
    outputs = (
        *(topics.DRIVER_STATE, topics.ALERTS),
        *(topics.DROWSINESS_EVIDENCE, topics.VERDICT, topics.MONITOR_STATUS),
    )

    def __init__(
        self,
        settings: MonitorSettings,
        recorded: RunInfo | None = None,
        model: Model | None = None,
        sources: Collection[str] = SOURCES,
    ) -> None:
        self._start_settings = settings
        self._change = SettingChange(-math.inf, "monitor", "{}")  # the one in force
        self.model = model or read_model(settings.drowsiness_model)
        self._follows_recorded_model = not (model or settings.drowsiness_model)
        self._sources = sources
        self._inbox = Inbox(settings.lateness_s)
        self._follow(settings, Profile(settings.driver_id), Snapshot())
        self._since_s = math.inf  # the present driver's first second
        self._start_s = math.inf  # the stamp of the run info that it started from
        self._last_s = math.nan  # the last second decided
        self._info: RunInfo | None = None  # the newest
        self._waiting: list[Change] = []
        self._spellings = {settings.driver_id.casefold(): settings.driver_id}
        self._notices: dict[str, None] = {}
        # For fitting: called with each second's time and readings.
        self.on_readings: Callable[[float, dict[str, Reading]], None] | None = None
        if recorded:
            self._take_run_info(recorded)

    @property
    def profile(self) -> Profile:
        """The present driver's, with the drive as it stands."""
        snapshot = Snapshot(self.session.drive, self._judge.evidence, self._alerter.log)
        return replace(self.session.profile, snapshot=snapshot)

    @property
    def open_alerts(self) -> list[int]:
        """The ids of the episodes that are open."""
        return sorted(episode.number for episode in self._alerter.log.episodes.values())

    @property
    def has_changes_waiting(self) -> bool:
        """Whether it holds an event or a change of settings whose second is still to come."""
        return bool(self._waiting)

    @property
    def warnings(self) -> list[str]:
        """Each notice that it has given, and why it predicts no KSS if it doesn't."""
        has_begun = not math.isnan(self._last_s)
        missing = why_no_prediction(self.session, self._last_s) if has_begun else ""
        return [*self._notices, missing] if missing else [*self._notices]

    def process(self, items: Sequence[Item]) -> list[Item]:
        """Take in the items, and judge every second that is now complete."""
        self._inbox.add(items)
        for topic, record in items:
            if topic.rate_hz:
                continue
            if topic is topics.RUN_INFO:
                self._take_run_info(record)
            elif topic is topics.EVENTS or _is_own_change(record):
                self._schedule(record)
        return self._decide()

    def advance(self, now_s: float) -> list[Item]:
        """Judge the seconds in which every input has been silent."""
        self._inbox.advance(now_s)
        return self._decide()

    def finish(self) -> list[Item]:
        """Judge the last seconds, without waiting for late inputs."""
        return self._decide(final=True)

    def inherit(self, previous: "MonitorStage") -> None:
        """Go on with the same driver, verdict and alerts."""
        self.model, self._last_s = previous.model, previous._last_s
        self.session = previous.session
        self._judge, self._alerter = previous._judge, previous._alerter
        self._notices, self._spellings = previous._notices, previous._spellings
        # Stamps from before the jump say nothing about what is old or due now.
        self._info = previous._info and replace(previous._info, time_s=-math.inf)
        self._waiting = [replace(each, time_s=-math.inf) for each in previous._waiting]
        self._since_s = -math.inf

    def resume(self, jump: Discontinuity) -> None:
        """Count a pause as time that has passed, and a setting of the clock as none."""
        self.session.has_news = True
        if jump.kind is JumpKind.CLOCK_SET:
            self.session.shift(jump.step_s)
        elif jump.time_s > self._last_s:  # some of the pause may have been judged as silence
            for owner in (self.session, self._judge, self._alerter):
                owner.pause(round(jump.time_s - self._last_s))

    def counters(self) -> dict[str, int]:
        """How many records came too late to be used."""
        return {"late_inputs": self._inbox.late}

    def _decide(self, final: bool = False) -> list[Item]:
        results: list[Item] = []
        for second in self._inbox.seconds(final):
            self._move_to(second.time_s)
            self._assess(second, results)
        return results

    def _assess(self, second: Second, results: list[Item]) -> None:
        now_s, session, alerter = second.time_s, self.session, self._alerter
        readings = session.observe(second, alerter.is_drowsiness_open)
        if self.on_readings:
            self.on_readings(now_s, readings)
        judgement = self._judge.judge(second, readings)
        alerts = alerter.alerts(second, judgement)

        if session.has_news or now_s % STATUS_PERIOD_S == 0:
            status = describe(session, now_s, alerter.log.first_episode)
            if len(self._notices) < MAX_WARNINGS:
                self._notices |= dict.fromkeys(status.notices)
            results.append((topics.MONITOR_STATUS, status))
        results.append((topics.DROWSINESS_EVIDENCE, judgement.evidence))
        results.append((topics.VERDICT, judgement.as_verdict(alerter.level)))
        results.append((topics.DRIVER_STATE, judgement.state))
        for alert in alerts:
            results.append((topics.ALERTS, alert))

    def _move_to(self, now_s: float) -> None:
        """Bring the driver, the drive and the settings up to date."""
        if self._since_s == math.inf:
            self._since_s = now_s
            if self._start_s < now_s - CURRENT_S:
                self._begin(self.session.profile)
        self._last_s = now_s
        while self._waiting and self._waiting[0].time_s <= now_s:
            self._apply(self._waiting.pop(0), now_s)
        profile = self.session.profile
        if profile.active_s is not None and abs(now_s - profile.active_s) > NEW_DRIVE_S:
            profile.end_drive()
            self._begin(profile)

    def _take_run_info(self, info: RunInfo) -> None:
        """The first holds from the start, whatever its stamp; later ones from their stamps."""
        if info.node == "board":
            self.session.expect_board()
        if info.node != "monitor" and not info.model:
            return
        last = self._info
        if last and (info == last or info.time_s < last.time_s):  # sent again, as in a loop
            return
        self._info = info
        if last is None and self._since_s == math.inf:
            self._start_s = info.time_s
            self._take_up(self._read(info))
        else:
            self._schedule(info)

    def _schedule(self, change: Change) -> None:
        # A change of driver and the run info that goes with it share a stamp, in that order.
        insort(self._waiting, change, key=lambda each: (each.time_s, isinstance(each, RunInfo)))
        del self._waiting[MAX_WAITING:]

    def _apply(self, change: Change, now_s: float) -> None:
        if isinstance(change, RunInfo):
            self._apply_run_info(change, now_s)
        elif isinstance(change, SettingChange):
            self._apply_settings(change)
        elif change.kind == EventKind.ACKNOWLEDGE:
            self._alerter.acknowledge(change.episode_id)
        elif change.kind == EventKind.RELEARN:
            self.session.relearn()
        elif change.kind == EventKind.DRIVER_CHANGE:
            self._change_driver(new_driver_id(change), now_s)
        elif change.kind == EventKind.START_AFRESH:
            settings = replace(self.session.settings, slept=self._start_settings.slept)
            self._hand_over(settings, self._start_settings.driver_id, now_s)

    def _apply_run_info(self, info: RunInfo, now_s: float) -> None:
        profile = self._read(info)
        if now_s - info.time_s > CURRENT_S:
            profile.snapshot = None
        is_same = is_same_driver(profile.driver_id, self.session.profile.driver_id)
        has_restarted = profile.snapshot is not None and profile.snapshot.restarted
        # Other run info of the same driver only repeats what has been followed here.
        if has_restarted or not is_same or info.time_s <= self._since_s + START_S:
            self._take_up(profile)
            self._since_s = now_s

    def _apply_settings(self, change: SettingChange) -> None:
        if change.time_s < self._change.time_s or change == self._change:  # sent again
            return
        with suppress(UserError):  # the node refuses bad values, so this one isn't its own
            self.session.change_settings(self._start_settings.changed(change.settings))
            self._change = change

    def _change_driver(self, typed_id: str, now_s: float) -> None:
        session = self.session
        driver_id = self._spellings.setdefault(typed_id.casefold(), typed_id)
        if not driver_id or not is_same_driver(driver_id, session.profile.driver_id):
            is_only_named = not session.profile.driver_id and session.drive.on_task_s < NAMING_S
            slept = session.settings.slept if is_only_named else ""
            self._hand_over(replace(session.settings, slept=slept), driver_id, now_s)
        if driver_id != typed_id:
            self.session.tell(respelling(typed_id, driver_id))

    def _hand_over(self, settings: MonitorSettings, driver_id: str, now_s: float) -> None:
        """The last driver's baseline, verdict and alerts end here."""
        snapshot = self._fresh_snapshot()
        last_id = self.session.profile.driver_id
        if not (driver_id and is_same_driver(driver_id, last_id)):
            snapshot.drive.previous_driver_id = last_id
        snapshot.alerts.first_episode = snapshot.alerts.last_episode + 1
        self._follow(settings, Profile(driver_id), snapshot)
        self._since_s = now_s

    def _read(self, info: RunInfo) -> Profile:
        """Its profile. Its model is used from the next profile that is taken up."""
        if self._follows_recorded_model and info.model:
            self.model = documents.parse(Model, info.model, "run_info")
        return documents.parse(Profile, info.profile, "run_info") if info.profile else Profile()

    def _take_up(self, profile: Profile) -> None:
        if profile.baselines and profile.active_s is None and profile.snapshot is None:
            profile.end_drive()  # a version 1 baseline may be of any age
        self._spellings[profile.driver_id.casefold()] = profile.driver_id
        before, snapshot = self._fresh_snapshot(), profile.snapshot or self._fresh_snapshot()
        drive, log = snapshot.drive, snapshot.alerts
        drive.has_board |= before.drive.has_board
        drive.has_heart |= before.drive.has_heart
        if drive.previous_driver_id is None:
            drive.previous_driver_id = before.drive.previous_driver_id
        log.last_episode = max(log.last_episode, before.alerts.last_episode)
        log.first_episode = max(log.first_episode, before.alerts.first_episode)
        self._follow(self.session.settings, replace(profile, snapshot=None), snapshot)
        if snapshot.restarted:
            self._alerter.announce_again()

    def _begin(self, profile: Profile) -> None:
        self._follow(self.session.settings, profile, self._fresh_snapshot())

    def _fresh_snapshot(self) -> Snapshot:
        """The car and the count of alerts are the same, whoever drives and whenever."""
        drive, log = self.session.drive, self._alerter.log
        return Snapshot(
            Drive(
                has_heart=drive.has_heart,
                has_board=drive.has_board,
                has_camera=drive.has_camera,
                stopped_s=drive.stopped_s,
                previous_driver_id=drive.previous_driver_id,
            ),
            alerts=AlertLog(last_episode=log.last_episode, first_episode=log.first_episode),
        )

    def _follow(self, settings: MonitorSettings, profile: Profile, snapshot: Snapshot) -> None:
        self.session = Session(settings, profile, snapshot.drive)
        self._judge = Judge(self.session, snapshot.evidence, self.model, self._sources)
        self._alerter = Alerter(self.session, snapshot.alerts)


def new_driver_id(event: Event) -> str:
    """Whoever it is, the driver has changed, so an unusable id makes them anonymous."""
    driver_id = event.text.strip()
    return driver_id if is_driver_id(driver_id) else ""


def respelling(typed_id: str, driver_id: str) -> str:
    """The notice that an id was taken for another spelling of a known one."""
    return f"{typed_id} is taken to be {driver_id}, since the two differ only in case"


def _is_own_change(record: object) -> bool:
    return isinstance(record, SettingChange) and record.node == "monitor"
