"""The heart node."""

from ecg_common.ros.stage_node import StageNode

from .settings import HeartSettings
from .stage import HeartStage


class HeartNode(StageNode[HeartSettings, HeartStage]):
    default_name = "heart"
    settings_type = HeartSettings

    def make_stage(self) -> HeartStage:
        return HeartStage(self.settings)
