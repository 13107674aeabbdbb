"""Running upstream's `ros2 launch` as it runs from apt: without the libraries of our venv."""

import importlib.util
import re
import shutil
import sys
from pathlib import Path

import pytest

# The start of a `python -c`. The processes that it starts have these libraries again.
AS_SYSTEM_PYTHON = """
import sys
for name in "aiohttp jinja2 lz4 mcap paho pandas pynmea2 rosbags scipy serial tqdm wfdb".split():
    sys.modules[name] = None
for name in "can cantools chardet zstandard".split():
    sys.modules[name] = None
"""
_ROS2 = AS_SYSTEM_PYTHON + "from ros2cli.cli import main; sys.exit(main())"


def needs(*modules):
    missing = not (shutil.which("ros2") and all(map(importlib.util.find_spec, modules)))
    return pytest.mark.skipif(missing, reason=f"needs a ROS 2 with {' and '.join(modules)}")


def launch_command(file, **arguments):
    """`file` is a path, or the first word of one of our launch files."""
    named = [file] if isinstance(file, Path) else ["ecg_bringup", f"{file}.launch.py"]
    words = (f"{key}:={value}" for key, value in arguments.items())
    return [sys.executable, "-c", _ROS2, "launch", *named, *words]


def pids(launched, name=r"\w+"):
    found = re.findall(rf"\[{name}-\d+\]: process started with pid \[(\d+)\]", launched.output)
    return list(map(int, found))


def assert_ended_cleanly(launched, status):
    assert status == 0
    assert "Traceback" not in launched.output
    assert not [pid for pid in pids(launched) if Path(f"/proc/{pid}").exists()]
