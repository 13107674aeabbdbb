"""QoS overrides for `ros2 bag`, whose own queues are ten deep and can lose part of a backlog."""

import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import yaml

from ecg_common.topics import QUEUE_DEPTH

_TRIAL = (
    "import rclpy.qos, rosbag2_py;"
    "rosbag2_py.PlayOptions().topic_qos_profile_overrides = {'/t': rclpy.qos.QoSProfile(depth=1)}"
)


@cache
def takes_overrides() -> bool:
    """Whether the installed rosbag2 accepts QoS overrides.

    One that was built with another pybind11 than rclpy's crashes on any.
    """
    return not subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True).returncode


def override_options(
    path: Path, with_backlog: Iterable[str], without: Iterable[str] = ()
) -> list[str]:
    """The options that make the named topics reliable and deep, through a file at `path`."""
    if not takes_overrides():
        return []
    deep = {"history": "keep_last", "depth": QUEUE_DEPTH, "reliability": "reliable"}
    profiles = {name: {**deep, "durability": "transient_local"} for name in with_backlog}
    profiles |= {name: {**deep, "durability": "volatile"} for name in without}
    path.write_text(yaml.safe_dump(profiles))
    return ["--qos-profile-overrides-path", str(path)]
