"""The monitor node."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.factory import make_monitor_stage
from drowsiness_monitor.monitor.files import read_model
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.profile import DriverChange, Profile
from drowsiness_monitor.monitor.profile_store import ProfileStore
from drowsiness_monitor.monitor.services import MonitorServices
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import OTHER_SHAPE, MonitorStage, new_driver_id
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.process import STARTED_S
from ecg_common.records import Event, EventKind, RunInfo
from ecg_common.ros.node import WARN, Health
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import Item

# Both judged.
CHECKPOINT_PERIOD_S = 2.0
SAVE_PERIOD_S = 20.0


class MonitorNode(StageNode[MonitorSettings, MonitorStage]):
    """Live, it hands the stage each profile as run info, and publishes the same for the bag."""

    default_name = "monitor"
    settings_type = MonitorSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        self._start_info: RunInfo | None = None
        super().__init__(name, **options)
        MonitorServices(self)
        self._checkpointed_s = self._saved_s = time.monotonic()
        self._told = ""
        self._notices: tuple[str, ...] = ()
        if not self.replaying:
            self._keeper = ProfileStore(self.settings, self.get_fully_qualified_name())
            self._checkpoint = self._keeper.last_checkpoint()
            if self._checkpoint and self._checkpoint.crashed_here:
                profile, self._checkpoint = self._checkpoint.profile, None
            else:
                profile = self._keeper.load(self.settings.driver_id)
                self._keeper.follow_last_driver(profile)
            self._driver_id = profile.driver_id  # the stage follows a moment later
            self._start_info = self._describe(profile, min(self.now_s(), STARTED_S))
            self.timeline.stage.take_run_info(self._start_info)

    def make_stage(self) -> MonitorStage:
        if self.replaying:
            return make_monitor_stage(self.settings)
        stage = MonitorStage(self.settings, self._model)
        if self._start_info:
            stage.take_run_info(self._start_info)
        return stage

    def run_info(self) -> RunInfo:
        return self._start_info or super().run_info()

    def process(self, items: Sequence[Item]) -> None:
        if self.replaying:
            super().process(items)
            return
        # The stage is handed this node's own run info directly, and no other monitor's.
        inputs = [(t, r) for t, r in items if t is not topics.RUN_INFO or r.node == "board"]
        for topic, record in items:
            if topic is topics.EVENTS:
                inputs += self._on_event(record)
            elif topic is topics.RUN_INFO:
                inputs += self._resume_if_outlived(record)
        super().process(inputs)

    def publish_all(self, items: Iterable[Item]) -> None:
        items = list(items)
        if not self.replaying:
            self._follow_stage(items)
            now_s = time.monotonic()
            # An episode's id is on disk before anyone hears it, so a restart can't reuse it.
            alerting = any(topic is topics.ALERTS for topic, _ in items)
            if alerting or now_s - self._checkpointed_s > CHECKPOINT_PERIOD_S:
                self._checkpointed_s = now_s
                self._keeper.checkpoint(self.timeline.stage.profile)
            if now_s - self._saved_s > SAVE_PERIOD_S:
                self._saved_s = now_s
                self._keeper.save(self.timeline.stage.profile)
        super().publish_all(items)

    def close(self) -> None:
        super().close()
        if not self.replaying:
            self._keeper.save(self.timeline.stage.profile)
            self._keeper.checkpoint(self.timeline.stage.profile, closed=True)
            self._tell_problem()

    def health(self) -> Health:
        health = super().health()
        if self.replaying or not (problem := self._tell_problem()):
            return health
        return replace(health, level=WARN, message=problem)

    @cached_property
    def _model(self) -> Model:
        return read_model(self.settings.drowsiness_model)

    def _tell_problem(self) -> str:
        problem = self._keeper.problem
        if problem and problem != self._told:
            self.get_logger().warning(problem)
        self._told = problem
        return problem

    def _on_event(self, event: Event) -> list[Item]:
        present = self.timeline.stage.profile
        if event.kind == EventKind.START_RECORDING and present.driver_id == self._driver_id:
            # For a replay of the new bag to start from. The stage itself knows it already.
            self.publish(topics.RUN_INFO, self._describe(present, event.time_s))
        if event.kind != EventKind.DRIVER_CHANGE:
            return []
        driver_id = new_driver_id(event)
        if driver_id != event.text.strip():
            self.get_logger().warning("that driver id can't be used: the new driver is anonymous")
        if driver_id and driver_id == self._driver_id:
            return []
        self._keeper.save(present)
        notice = ""
        try:
            # Whoever names the driver knows better than the ECG's shape.
            profile = replace(self._keeper.load(driver_id), shapes={})
        except UserError as error:
            notice = f"{error}; learning a new baseline, which won't be saved"
            self.get_logger().error(notice)
            profile = Profile(driver_id)
        change = DriverChange(self._driver_id, notice, self.current_settings.slept)
        return self._take_up(replace(profile, change=change), event.time_s)

    def _follow_stage(self, results: Iterable[Item]) -> None:
        """The stage changes to an anonymous driver by itself, when the ECG is somebody else's."""
        for topic, status in results:
            if topic is not topics.MONITOR_STATUS:
                continue
            if OTHER_SHAPE in status.notices and OTHER_SHAPE not in self._notices:
                self._driver_id = ""
                self.get_logger().warning(OTHER_SHAPE)
            self._notices = status.notices

    def _resume_if_outlived(self, info: RunInfo) -> list[Item]:
        """If the heart node ran before this one stopped, it is still the same drive."""
        checkpoint = self._checkpoint
        if not (checkpoint and info.node == "heart" and info.time_s < checkpoint.saved_s):
            return []
        self._checkpoint = None
        return self._take_up(checkpoint.profile, self.run_info().time_s)

    def _take_up(self, profile: Profile, time_s: float) -> list[Item]:
        self._driver_id = profile.driver_id
        info = self._describe(profile, time_s)
        self.publish(topics.RUN_INFO, info)
        return [(topics.RUN_INFO, info)]

    def _describe(self, profile: Profile, time_s: float) -> RunInfo:
        text = "" if profile == Profile() else documents.dump(profile)
        model = documents.dump(self._model)
        return replace(super().run_info(), time_s=time_s, model=model, profile=text)
