"""The eyes node."""

from drowsiness_monitor.eyes.settings import EyesSettings
from drowsiness_monitor.eyes.stage import EyesStage
from ecg_common.ros.node import OK, Health
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import EYE_OPENING


class EyesNode(StageNode[EyesSettings, EyesStage]):
    """Runs the eyes stage on `eye_opening`, from the face node or from another eye tracker."""

    default_name = "eyes"
    settings_type = EyesSettings

    def make_stage(self) -> EyesStage:
        return EyesStage(self.settings)

    def health(self) -> Health:
        health = super().health()
        # A car without a camera has no fault. The face node reports one that doesn't work.
        return health if EYE_OPENING in self._heard_s else Health(OK, "no camera")
