"""Making a monitor stage from settings, files and what a bag recorded."""

from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common.records import RunInfo


def make_monitor_stage(settings: MonitorSettings, recorded: RunInfo | None = None) -> MonitorStage:
    return MonitorStage(settings)
