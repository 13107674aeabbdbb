"""From the heart, breathing, driving and a camera to the driver's state and alerts."""

import math
from bisect import insort
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.alerts import acknowledge, raise_alerts
from drowsiness_monitor.monitor.inbox import STREAMS, InputQueues, SecondOfInput
from drowsiness_monitor.monitor.measures import INTERVAL
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.observer import BREAK_S, Observer
from drowsiness_monitor.monitor.profile import NEW_DRIVE_S, DriverChange, DriveState, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings, is_driver_id
from drowsiness_monitor.monitor.sleep import SleepForecast, is_dated
from drowsiness_monitor.monitor.status import describe, unusual_day
from drowsiness_monitor.monitor.verdict import Weighing, judge
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import (
    Context,
    Discontinuity,
    DriverState,
    Event,
    EventKind,
    JumpKind,
    RunInfo,
    SettingChange,
)
from ecg_common.shape_check import SWAP_S, ShapeCheck
from ecg_common.stage import Stage
from ecg_common.topics import Item

# All of these are judged.
START_S = 2.0  # run info stamped up to this long after a driver's first second is their start
RESUME_S = 120.0  # older run info gives its baseline, but no longer describes the drive
MAX_WAITING = 10_000  # events and run info stamped in the future
MAX_WARNINGS = 20
TOLD_S = 300  # how long news of the driver stays among the state's reasons
STATUS_PERIOD_S = round(1 / topics.MONITOR_STATUS.rate_hz)

OTHER_SHAPE = "the ECG has another shape since the stop, so this is taken for a new driver"
NO_TIME_OF_DAY = "slept is not used, because the run has no date: set start_time"

Change = Event | RunInfo | SettingChange


class MonitorStage(Stage):
    """Profiles reach it only as run info, so a bag holds all that it ever knew.

    With `follow_model`, the model in run info replaces the one given.
    """

    inputs = (*STREAMS, topics.EVENTS, *topics.STANDING)
    outputs = (
        *(topics.DRIVER_STATE, topics.ALERTS),
        *(topics.DROWSINESS_EVIDENCE, topics.MONITOR_STATUS),
    )

    def __init__(self, settings: MonitorSettings, model: Model, follow_model: bool = False) -> None:
        self._start_settings = self._settings = settings
        self._settings_s = -math.inf  # the stamp of the change in force
        self.model = model
        self._follow_model = follow_model
        self._inbox = InputQueues(settings.lateness_s)
        self._forecast: SleepForecast | None = None
        self._follow(Profile(settings.driver_id), DriveState())
        self._since_s = math.inf  # the present driver's first second
        self._last_s = math.nan  # the last second decided
        self._clock_stepped = False
        self._start_info: RunInfo | None = None
        self._info: RunInfo | None = None  # the newest
        self._waiting: list[Change] = []
        self._news: tuple[str, float] = ("", -math.inf)  # and until when it is told
        self.warnings: list[str] = []
        # For fitting: called with each second's time and features.
        self.on_features: Callable[[float, Mapping[str, float]], None] | None = None

    @property
    def profile(self) -> Profile:
        """The present driver's, with the drive as it stands."""
        return replace(self._observer.profile, drive=self._observer.drive)

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic in STREAMS:
                self._inbox.add(topic, record)
            elif topic is topics.RUN_INFO:
                self.take_run_info(record)
            elif topic is topics.EVENTS or _is_own_change(record):
                self._schedule(record)
        return self._decide()

    def advance(self, now_s: float) -> list[Item]:
        self._inbox.advance(now_s)
        return self._decide()

    def finish(self) -> list[Item]:
        return self._decide(final=True)

    def inherit(self, previous: "MonitorStage") -> None:
        self.model, self._settings = previous.model, previous._settings
        self.warnings, self._last_s = previous.warnings, previous._last_s
        # Stamps from before the jump say nothing about what is old or due now.
        self._info = previous._info and replace(previous._info, time_s=-math.inf)
        self._waiting = [replace(each, time_s=-math.inf) for each in previous._waiting]
        self._since_s = -math.inf
        drive = replace(previous._observer.drive, recent={}, high_s=0.0)
        self._follow(previous._observer.profile, drive)

    def resume(self, jump: Discontinuity) -> None:
        self._clock_stepped = jump.kind is JumpKind.CLOCK_SET

    def counters(self) -> dict[str, int]:
        return {"late_inputs": self._inbox.late}

    def take_run_info(self, info: RunInfo) -> None:
        """The first holds from the start, whatever its stamp; later ones from their stamps."""
        self._observer.drive.has_board |= info.node == "board"
        if info.node != "monitor" and not info.model:
            return
        last = self._info
        if last and (info == last or info.time_s < last.time_s):  # sent again, as in a loop
            return
        self._info = info
        if last is None and self._since_s == math.inf:
            self._start_info = info
            self._take_up(self._read(info))
        else:
            self._schedule(info)

    def _schedule(self, change: Change) -> None:
        # A change of driver and the run info that goes with it share a stamp, in that order.
        insort(self._waiting, change, key=lambda each: (each.time_s, isinstance(each, RunInfo)))
        del self._waiting[MAX_WAITING:]

    def _decide(self, final: bool = False) -> list[Item]:
        results: list[Item] = []
        for second in self._inbox.seconds(final):
            self._move_to(second.time_s)
            results += self._assess(second)
        return results

    def _move_to(self, now_s: float) -> None:
        """Bring the driver, the drive and the settings up to date."""
        if self._since_s == math.inf:
            self._begin(now_s)
        elif abs(now_s - self._last_s) > 1:
            self._bridge_jump(now_s)
        self._last_s = now_s
        while self._waiting and self._waiting[0].time_s <= now_s:
            self._apply(self._waiting.pop(0), now_s)
        profile = self._observer.profile
        if profile.active_s is not None and abs(now_s - profile.active_s) > NEW_DRIVE_S:
            profile.end_drive()
            self._follow(profile, self._fresh_drive())

    def _assess(self, second: SecondOfInput) -> list[Item]:
        now_s = second.time_s
        if self._is_new_driver(second):
            self._change_driver("", now_s, OTHER_SHAPE)
            self._tell(OTHER_SHAPE, now_s)
        observer, settings = self._observer, self._settings
        was_learnt = observer.profile.learnt_at_s is not None
        features = observer.observe(second)
        if INTERVAL in features and not was_learnt:
            self._status_is_due = True
            self._tell(unusual_day(observer.profile), now_s)
        if self.on_features:
            self.on_features(now_s, features)

        weighing = Weighing.of(observer, features, self.model, self._predict_kss(now_s))
        state = judge(observer, second, features, self.model, settings.drowsy_hold_s, weighing)
        coverage = min(observer.drive.coverage, 1.0) if INTERVAL in observer.drive.recent else 0.0
        results: list[Item] = []
        if self._status_is_due or now_s % STATUS_PERIOD_S == 0:
            self._status_is_due = False
            results.append((topics.MONITOR_STATUS, describe(observer, now_s)))
        results.append((topics.DROWSINESS_EVIDENCE, weighing.as_record(state, coverage)))
        results.append((topics.DRIVER_STATE, self._with_news(state)))
        alerts = raise_alerts(observer, second, state, settings)
        return results + [(topics.ALERTS, alert) for alert in alerts]

    def _is_new_driver(self, second: SecondOfInput) -> bool:
        check, usual_shapes = self._shape_check, self._observer.profile.shapes
        if self._observer.drive.stopped_s >= SWAP_S:
            check.note_stop()
        elif second.context is None or second.context.context == Context.UNKNOWN:
            check.note_second(second.quality)
        return any(check.is_another_person(shape, usual_shapes) for shape in second.shapes)

    def _predict_kss(self, now_s: float) -> float:
        if self._forecast is None:
            drive = self._observer.drive
            if drive.began_s is None:
                drive.began_s = now_s
            self._forecast = SleepForecast(self._settings, drive.began_s)
            if self._settings.slept and math.isnan(self._forecast.kss(now_s)):
                self._warn(NO_TIME_OF_DAY)
        return self._forecast.kss(now_s)

    def _tell(self, news: str, now_s: float) -> None:
        if news:
            self._news = (news, now_s + TOLD_S)
            self._warn(news)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(warning)

    def _with_news(self, state: DriverState) -> DriverState:
        news, until_s = self._news
        return replace(state, reasons=(*state.reasons, news)) if state.time_s < until_s else state

    def _begin(self, now_s: float) -> None:
        self._since_s = now_s
        if self._start_info and now_s - self._start_info.time_s > RESUME_S:
            self._take_up(replace(self.profile, drive=None))

    def _bridge_jump(self, now_s: float) -> None:
        """The stamps have jumped: either the clock was set, or nothing was recorded for a while."""
        profile, before = self._observer.profile, self._observer.drive
        jump_s = now_s - self._last_s
        if self._clock_stepped or jump_s < 0 or is_dated(now_s) != is_dated(self._last_s):
            self._clock_stepped = False
            before.began_s = None
            if profile.active_s is not None:
                profile.active_s += jump_s
            if profile.learnt_at_s is not None:
                profile.learnt_at_s += jump_s
        else:
            on_task_s = before.on_task_s if jump_s < BREAK_S else 0
            drive = replace(self._fresh_drive(), began_s=before.began_s, on_task_s=on_task_s)
            self._follow(profile, drive)

    def _apply(self, change: Change, now_s: float) -> None:
        if isinstance(change, RunInfo):
            self._apply_run_info(change, now_s)
        elif isinstance(change, SettingChange):
            self._apply_settings(change)
        elif change.kind == EventKind.ACKNOWLEDGE:
            acknowledge(self._observer.drive, change.episode_id, self._settings)
        elif change.kind == EventKind.RELEARN:
            self._relearn()
        elif change.kind == EventKind.DRIVER_CHANGE:
            driver_id = new_driver_id(change)
            if not driver_id or driver_id != self._observer.profile.driver_id:
                self._change_driver(driver_id, now_s)

    def _apply_run_info(self, info: RunInfo, now_s: float) -> None:
        present, profile = self._observer.profile, self._read(info)
        if now_s - info.time_s > RESUME_S:
            profile.drive = None
        is_same_driver = profile.driver_id == present.driver_id
        # Later run info of the same driver only repeats what has been followed here.
        if is_same_driver and info.time_s > self._since_s + START_S:
            return
        if is_same_driver:
            profile.change = profile.change or present.change
        self._take_up(profile)
        self._since_s = now_s

    def _apply_settings(self, change: SettingChange) -> None:
        if change.time_s < self._settings_s:
            return
        with suppress(UserError):  # the node refuses bad values, so this one isn't its own
            self._settings = self._observer.settings = self._start_settings.changed(change.settings)
            self._settings_s = change.time_s
            self._forecast, self._status_is_due = None, True

    def _relearn(self) -> None:
        profile, drive = self._observer.profile, self._observer.drive
        profile.forget_baselines()
        profile.past = []
        drive.drowsy, drive.high_s = False, 0.0
        self._news, self._status_is_due = ("", -math.inf), True

    def _change_driver(self, driver_id: str, now_s: float, notice: str = "") -> None:
        change = DriverChange(self._observer.profile.driver_id, notice, self._settings.slept)
        drive = self._fresh_drive()
        drive.first_episode = drive.last_episode + 1
        self._follow(Profile(driver_id, change=change), drive)
        self._since_s, self._news = now_s, ("", -math.inf)

    def _read(self, info: RunInfo) -> Profile:
        """Its profile. Its model is taken up at once."""
        if self._follow_model and info.model:
            self.model = documents.parse(Model, info.model, "run_info")
        return documents.parse(Profile, info.profile, "run_info") if info.profile else Profile()

    def _take_up(self, profile: Profile) -> None:
        before = self._observer.drive
        if profile.baselines and profile.active_s is None and profile.drive is None:
            profile.end_drive()  # a version 1 baseline may be of any age
        drive = profile.drive or self._fresh_drive()
        drive.last_episode = max(drive.last_episode, before.last_episode)
        drive.has_board |= before.has_board
        self._follow(replace(profile, drive=None), drive)

    def _fresh_drive(self) -> DriveState:
        """The car and the count of alerts are the same, whoever drives and whenever."""
        before = self._observer.drive
        return DriveState(
            has_heart=before.has_heart,
            has_board=before.has_board,
            stopped_s=before.stopped_s,
            last_episode=before.last_episode,
            first_episode=before.first_episode,
        )

    def _follow(self, profile: Profile, drive: DriveState) -> None:
        self._observer = Observer(self._settings, profile, drive)
        self._shape_check = ShapeCheck()
        self._forecast = None
        self._status_is_due = True


def new_driver_id(event: Event) -> str:
    """Whoever it is, the driver has changed, so an unusable id makes them anonymous."""
    driver_id = event.text.strip()
    return driver_id if is_driver_id(driver_id) else ""


def _is_own_change(record: object) -> bool:
    return isinstance(record, SettingChange) and record.node == "monitor"
