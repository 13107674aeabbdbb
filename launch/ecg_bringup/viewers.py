"""Opening rviz2 and PlotJuggler with our layouts."""

import shutil
from contextlib import suppress
from typing import Any

from ament_index_python import PackageNotFoundError
from launch.actions import LogInfo

from ecg_bringup.bringup import Bringup, apt_install, executable, shipped
from ecg_common.topics import DEFAULT_NAMESPACE
from ecg_views.markers.settings import MarkersSettings, layout_in_frame
from ecg_views.waveforms.plotjuggler import settings_environment
from wheelbeat.configuration import Configuration


def viewers(bringup: Bringup, configuration: Configuration) -> list[Any]:
    """The actions that open the viewers that are switched on."""
    actions = []
    if "rviz" in bringup.switches:
        actions.append(_rviz(bringup, configuration))
    if "plotjuggler" in bringup.switches:
        actions.append(_plotjuggler(bringup))
    return actions


def _rviz(bringup: Bringup, configuration: Configuration) -> Any:
    if not (program := _find("rviz2")):
        return _report_missing("rviz2", "rviz2")
    # A copy, so that rviz2 can't save over the shipped layout.
    layout = bringup.scratch / "wheelbeat.rviz"
    frame = configuration.settings(MarkersSettings).track_frame
    layout.write_text(layout_in_frame(shipped(layout.name).read_text("utf-8"), frame), "utf-8")
    use_sim_time = bool(configuration.parameters("markers").get("use_sim_time"))
    return bringup.ros_program(
        "rviz2",
        program,
        arguments=["-d", str(layout)],
        parameters=[{"use_sim_time": use_sim_time}],
        output="log",
    )


def _plotjuggler(bringup: Bringup) -> Any:
    if not (program := _find("plotjuggler")):
        return _report_missing("plotjuggler", "plotjuggler-ros")
    # A layout knows only absolute names, so it is copied with the namespace in use.
    text = shipped("plotjuggler.xml").read_text("utf-8")
    prefix = bringup.namespace.rstrip("/") + "/"
    layout = bringup.scratch / "plotjuggler.xml"
    layout.write_text(text.replace(f"/{DEFAULT_NAMESPACE}/", prefix), "utf-8")
    settings_folder = bringup.scratch / "settings"
    # Not as a ROS program: some builds refuse --ros-args. A layout may use up to --buffer_size.
    return bringup.program(
        "plotjuggler",
        [program, "--nosplash", "--buffer_size", "600", "--layout", str(layout)],
        env=bringup.environment | settings_environment(layout, settings_folder),
    )


def _find(name: str) -> str | None:
    """In its ROS package, or else on the PATH."""
    with suppress(PackageNotFoundError):
        if packaged := shutil.which(executable(name, name)):
            return packaged
    return shutil.which(name)


def _report_missing(name: str, apt_name: str) -> Any:
    return LogInfo(msg=f"{name} isn't installed, so it stays closed: `{apt_install(apt_name)}`.")
