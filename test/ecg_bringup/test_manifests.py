"""Every package.xml names what its package uses, and nothing else."""

import ast
import graphlib
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = {path.parent.name: path.parent for path in ROOT.glob("src/*/setup.py")}
FOLDERS["ecg_bringup"] = ROOT / "launch"
# Where a module's rosdep key isn't its own name.
KEYS = {
    **{
        name: f"python3-{name}" for name in ("aiohttp", "jinja2", "matplotlib", "numpy", "openpyxl")
    },
    **{
        name: f"python3-{name}" for name in ("pandas", "pynmea2", "scipy", "serial", "tqdm", "yaml")
    },
    "paho": "python3-paho-mqtt",
}
# Taken from PyPI by scripts/install_dependencies.py. Only rosbags has a rosdep key, and that one
# would run pip with nothing to keep it from replacing NumPy.
FROM_PIP = {
    "PIL",
    "av",
    "can",
    "cantools",
    "chardet",
    "lz4",
    "mcap",
    "mediapipe",
    "rosbags",
    "threadpoolctl",
    "wfdb",
    "zstandard",
}
# What is used without being imported: programs, message types by name, and nodes to start.
USED_BY_NAME = {
    "drowsiness_monitor": {"alsa-utils"},
    "ecg_common": {"ecg_msgs", "geometry_msgs", "nav_msgs", "sensor_msgs"},
    "ecg_recording": {"ros2bag", "rosbag2_storage_mcap", "util-linux"},
    "ecg_bringup": {"ros2bag", "ros2launch", "ecg_processing", "drowsiness_monitor"}
    | {"ecg_driver", "ecg_simulator"},
}


def declared(package, *kinds):
    manifest = ElementTree.parse(FOLDERS[package] / "package.xml")
    return {element.text for kind in kinds for element in manifest.iter(kind)}


def imported(package):
    for path in FOLDERS[package].rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", FOLDERS)
def test_a_package_declares_what_it_uses(package):
    modules = set(imported(package)) - {*sys.stdlib_module_names, *FROM_PIP, "setuptools", package}
    modules.discard("typing_extensions")  # only mypy imports it
    used = {KEYS.get(name, name) for name in modules} | USED_BY_NAME.get(package, set())
    assert declared(package, "exec_depend") == used


def test_the_packages_form_no_cycle():
    graph = {name: declared(name, "exec_depend", "test_depend") for name in FOLDERS}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order[-1] == "ecg_bringup"
