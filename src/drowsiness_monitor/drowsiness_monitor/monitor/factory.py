"""Making a monitor stage from settings and from what a bag recorded."""

from drowsiness_monitor.monitor.files import read_model
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common.records import RunInfo


def make_monitor_stage(settings: MonitorSettings, recorded: RunInfo | None = None) -> MonitorStage:
    """A model named in the settings outranks the recorded one, and that the shipped one."""
    named = settings.drowsiness_model
    stage = MonitorStage(settings, read_model(named), follow_model=not named)
    if recorded:
        stage.take_run_info(recorded)
    return stage
