"""The monitor node."""

from drowsiness_monitor.monitor.factory import make_monitor_stage
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common.ros.stage_node import StageNode


class MonitorNode(StageNode[MonitorSettings, MonitorStage]):
    default_name = "monitor"
    settings_type = MonitorSettings

    def make_stage(self) -> MonitorStage:
        return make_monitor_stage(self.settings)
