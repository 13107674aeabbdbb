"""The eyes node."""

from drowsiness_monitor.eyes.settings import EyesSettings
from drowsiness_monitor.eyes.stage import EyesStage
from ecg_common.ros.stage_node import StageNode


class EyesNode(StageNode[EyesSettings, EyesStage]):
    """Runs the eyes stage on `eye_opening`, from the face node or from another eye tracker."""

    default_name = "eyes"
    settings_type = EyesSettings

    def make_stage(self) -> EyesStage:
        return EyesStage(self.settings)
