"""The heart node."""

from dataclasses import replace
from typing import Any

from ecg_common.ros.node import OK, WARN, Health
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import ECG_RAW
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage


class HeartNode(StageNode[HeartSettings, HeartStage]):
    """Runs the heart stage on the ECG topics."""

    default_name = "heart"
    settings_type = HeartSettings
    poll_period_s = 0.02  # adds to every beat's delay, if the ECG comes from another process
    woken_by = ECG_RAW

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._logged: set[str] = set()

    def make_stage(self) -> HeartStage:
        return HeartStage(self.settings)

    def health(self) -> Health:
        """A bad sample rate is the board's to put right, so the node says so and carries on."""
        health, stage = super().health(), self.timeline.stage
        for warning in stage.warnings:
            if warning not in self._logged:
                self._logged.add(warning)
                self.get_logger().warning(warning)
        if not stage.problems:
            return health
        others = [health.message] if health.level != OK else []
        return replace(health, level=WARN, message="; ".join(stage.problems + others))
