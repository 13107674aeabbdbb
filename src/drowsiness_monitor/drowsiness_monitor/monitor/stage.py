"""From beats, breathing, context and a camera to the driver's state and alerts."""

import math
from bisect import insort
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.alerts import acknowledge, raise_alerts
from drowsiness_monitor.monitor.inbox import STREAMS, InputQueues
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.profile import DriveState, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings, is_driver_id
from drowsiness_monitor.monitor.verdict import judge
from ecg_common import topics
from ecg_common.records import Event, EventKind, RunInfo
from ecg_common.stage import Stage
from ecg_common.topics import Item

START_S = 2.0  # run info stamped up to this long after a driver's first second is their start
RESUME_S = 120.0  # older run info gives its baseline, but no longer describes the drive
MAX_WAITING = 10_000  # events and run info stamped in the future


class MonitorStage(Stage):
    """Profiles reach it only as run info, so a bag holds all that it ever knew.

    With `follow_model`, the model in run info replaces the one given.
    """

    inputs = (*STREAMS, topics.EVENTS, topics.RUN_INFO)
    outputs = (topics.DRIVER_STATE, topics.ALERTS)

    def __init__(self, settings: MonitorSettings, model: Model, follow_model: bool = False) -> None:
        self._settings = settings
        self.model = model
        self._follow_model = follow_model
        self._inbox = InputQueues(settings.lateness_s)
        self._observer = Observer(settings, Profile(settings.driver_id), DriveState())
        self._since_s = math.inf  # the present driver's first second
        self._start_info: RunInfo | None = None
        self._info: RunInfo | None = None  # the newest
        self._waiting: list[Event | RunInfo] = []
        # For fitting: called with each second's time and features.
        self.on_features: Callable[[float, Mapping[str, float]], None] | None = None

    @property
    def profile(self) -> Profile:
        """The present driver's, with the drive as it stands."""
        return replace(self._observer.profile, drive=self._observer.drive)

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic is topics.RUN_INFO:
                self.take_run_info(record)
            elif topic is topics.EVENTS:
                self._schedule(record)
            elif topic in STREAMS:
                self._inbox.add(topic, record)
        return self._decide()

    def advance(self, now_s: float) -> list[Item]:
        self._inbox.advance(now_s)
        return self._decide()

    def finish(self) -> list[Item]:
        return self._decide(final=True)

    def inherit(self, previous: "MonitorStage") -> None:
        self.model = previous.model
        # Stamps from before the step say nothing about what is old or due now.
        self._info = previous._info and replace(previous._info, time_s=-math.inf)
        self._waiting = [replace(each, time_s=-math.inf) for each in previous._waiting]
        self._since_s = -math.inf
        drive = replace(previous._observer.drive, recent={}, high_s=0.0)
        self._observer = Observer(self._settings, previous._observer.profile, drive)

    def counters(self) -> dict[str, int]:
        return {"late_inputs": self._inbox.late}

    def take_run_info(self, info: RunInfo) -> None:
        """The first holds from the start, whatever its stamp; later ones from their stamps."""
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

    def _schedule(self, change: Event | RunInfo) -> None:
        # A change of driver and the run info that goes with it share a stamp, in that order.
        insort(self._waiting, change, key=lambda each: (each.time_s, isinstance(each, RunInfo)))
        del self._waiting[MAX_WAITING:]

    def _decide(self, final: bool = False) -> list[Item]:
        results: list[Item] = []
        settings = self._settings
        for second in self._inbox.seconds(final):
            if self._since_s == math.inf:
                self._begin(second.time_s)
            while self._waiting and self._waiting[0].time_s <= second.time_s:
                self._apply(self._waiting.pop(0), second.time_s)
            observer = self._observer
            features = observer.observe(second)
            if self.on_features:
                self.on_features(second.time_s, features)
            state = judge(observer, second, features, self.model, settings.drowsy_hold_s)
            results.append((topics.DRIVER_STATE, state))
            for alert in raise_alerts(observer, second, state, settings):
                results.append((topics.ALERTS, alert))
        return results

    def _begin(self, now_s: float) -> None:
        self._since_s = now_s
        if self._start_info and now_s - self._start_info.time_s > RESUME_S:
            self._take_up(replace(self.profile, drive=None))

    def _apply(self, change: Event | RunInfo, now_s: float) -> None:
        present_id = self._observer.profile.driver_id
        if isinstance(change, RunInfo):
            profile = self._read(change)
            if now_s - change.time_s > RESUME_S:
                profile.drive = None
            # Later run info of the same driver only repeats what has been followed here.
            if profile.driver_id != present_id or change.time_s <= self._since_s + START_S:
                self._take_up(profile)
                self._since_s = now_s
        elif change.kind == EventKind.ACKNOWLEDGE:
            acknowledge(self._observer.drive, change.episode_id, self._settings)
        elif change.kind == EventKind.DRIVER_CHANGE:
            driver_id = new_driver_id(change)
            if not driver_id or driver_id != present_id:
                self._take_up(Profile(driver_id))
                self._since_s = now_s

    def _read(self, info: RunInfo) -> Profile:
        """Its profile. Its model is taken up at once."""
        if self._follow_model and info.model:
            self.model = documents.parse(Model, info.model, "run_info")
        return documents.parse(Profile, info.profile, "run_info") if info.profile else Profile()

    def _take_up(self, profile: Profile) -> None:
        before = self._observer.drive
        # The car is the same, whoever drives it.
        drive = profile.drive or DriveState(has_heart=before.has_heart, stopped_s=before.stopped_s)
        drive.last_episode = max(drive.last_episode, before.last_episode)
        self._observer = Observer(self._settings, replace(profile, drive=None), drive)


def new_driver_id(event: Event) -> str:
    """Whoever it is, the driver has changed, so an unusable id makes them anonymous."""
    driver_id = event.text.strip()
    return driver_id if is_driver_id(driver_id) else ""
