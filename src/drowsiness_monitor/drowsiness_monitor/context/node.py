"""The context node."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from drowsiness_monitor.context.checks.motion import MotionCheck
from drowsiness_monitor.context.factory import make_context_stage
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import RUN_INFO, Item


class ContextNode(StageNode[ContextSettings, ContextStage]):
    """Checks the car's sensors, and runs the context stage on them."""

    default_name = "context"
    settings_type = ContextSettings
    poll_period_s = 0.5  # it speaks once a second, and few large batches cost far less

    def __init__(self, name: str | None = None, **options: Any) -> None:
        self._bumps_text: str | None = None
        super().__init__(name, **options)
        self._motion = MotionCheck(self.settings, self.timeline.admission.notices)
        if self.replaying:
            self.subscribe(RUN_INFO, self._take_recorded_bumps)

    def make_stage(self) -> ContextStage:
        """A stage with the known bumps that the run started with."""
        if self._bumps_text is None:  # read once, so that the whole run uses what is recorded
            self._bumps_text = self._load_bumps()
        return ContextStage(self.settings, self._bumps_text)

    def process(self, items: Sequence[Item]) -> None:
        """Check the sensors against one another, before the stage gets them."""
        super().process(self._motion.admit(items))

    def counters(self) -> dict[str, int]:
        """With the checks' counts of trouble."""
        return super().counters() | self._motion.counters

    def run_info(self) -> RunInfo:
        """With the known bumps, so that a replay needs no other file."""
        return replace(super().run_info(), model=self.timeline.stage.known_bumps.text)

    def _take_recorded_bumps(self, recorded: RunInfo) -> None:
        if recorded.node == self.get_name() and recorded.model:
            self._bumps_text = self._load_bumps(recorded)
            self.timeline.stage.known_bumps.load(self._bumps_text)
            self.get_logger().info("the known bumps come from the bag")

    def _load_bumps(self, recorded: RunInfo | None = None) -> str:
        try:
            return make_context_stage(self.settings, recorded).known_bumps.text
        except UserError as error:
            if not self.replaying:
                raise
            # A replay's settings may name a file that only the car had.
            self.get_logger().warning(f"{error}; only bumps that the bag holds can be used")
            return ""
