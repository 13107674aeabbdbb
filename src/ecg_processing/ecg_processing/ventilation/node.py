"""The ventilation node."""

from ecg_common.ros.stage_node import StageNode
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage


class VentilationNode(StageNode[VentilationSettings, VentilationStage]):
    """Runs the ventilation stage on the impedance and the beats."""

    default_name = "ventilation"
    settings_type = VentilationSettings
    poll_period_s = 0.4  # it speaks once a second

    def make_stage(self) -> VentilationStage:
        return VentilationStage(self.settings)
