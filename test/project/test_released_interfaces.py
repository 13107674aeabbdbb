"""The flags, executables, launch arguments, topics, parameters and messages that were released."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from ecg_common import topics
from ecg_views.waveforms.topics import SOURCES
from wheelbeat.cli import main
from wheelbeat.graph import NODES

ROOT = Path(__file__).parents[2]
RELEASED = yaml.safe_load(Path(__file__).with_name("released_interfaces.yaml").read_text())


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


@pytest.mark.parametrize(("package", "names"), RELEASED["executables"].items())
def test_executables(package, names, ros_domain):
    from ament_index_python import get_package_prefix

    folder = Path(get_package_prefix(package), "lib", package)
    assert [name for name in names if not os.access(folder / name, os.X_OK)] == []


@pytest.mark.parametrize(("name", "arguments"), RELEASED["launch_arguments"].items())
def test_launch_arguments(name, arguments, ros_domain):
    pytest.importorskip("launch_ros", reason="needs upstream's launch and launch_ros")
    command = ["ros2", "launch", "--show-args", "ecg_bringup", f"{name}.launch.py"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert set(arguments) <= set(re.findall(r"'(\w+)':", shown))


def test_topics():
    offered = (*topics.INPUTS, *topics.RESULTS, topics.RECORDER_STATE, *SOURCES)
    assert RELEASED["topics"].items() <= {t.name: t.message_type for t in offered}.items()


def test_parameters():
    for node, names in RELEASED["parameters"].items():
        assert set(names) <= NODES[node].settings_type.specs().keys()


@pytest.mark.parametrize(("name", "released"), RELEASED["messages"].items())
def test_a_message_keeps_its_fields_and_constants(name, released):
    text = (ROOT / "src" / "ecg_msgs" / "msg" / f"{name}.msg").read_text()
    lines = [" ".join(line.partition("#")[0].split()) for line in text.splitlines()]
    assert set(released) <= set(lines)
    fields = [line for line in lines if line and "=" not in line]
    assert fields == [line for line in released if "=" not in line]
