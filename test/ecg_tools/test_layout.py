"""Each package has one job: imports point one way, and old names are only handed over."""

import ast
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ecg_tools.hand_over import RENAMES

ROOT = Path(__file__).parents[2]
# A package may import only from the layers before its own.
LAYERS = (
    {"ecg_common"},
    {"ecg_driver", "ecg_processing", "drowsiness_monitor"},
    {"ecg_recording"},
    {"ecg_views"},
    {"ecg_simulator"},
    {"wheelbeat"},
    {"ecg_tools"},
)
PACKAGES = sorted(set().union(*LAYERS))


def sources(package):
    return sorted((ROOT / "src" / package / package).rglob("*.py"))


def imported(path):
    """As `module` and `module:name`, including the paths that are given as text."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield from (f"{node.module}.{alias.name}", f"{node.module}:{alias.name}")
        elif isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+:\w+", str(node.value)):
            yield node.value


def package_of(name):
    return re.split("[.:]", name)[0]


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    layer = next(number for number, names in enumerate(LAYERS) if package in names)
    forbidden = set().union(*LAYERS[layer:]) - {package}
    found = [(p, n) for p in sources(package) for n in imported(p) if package_of(n) in forbidden]
    assert found == []


def test_no_package_holds_over_30_percent_of_the_source():
    lines = [sum(path.read_text().count("\n") for path in sources(name)) for name in PACKAGES]
    assert max(lines) <= 0.3 * sum(lines)


def test_the_project_uses_no_old_name():
    folders = ("src", "launch", "test", "scripts", "benchmarks", "training")
    paths = [path for name in folders for path in (ROOT / name).rglob("*.py")]
    old = tuple(f"{name}." for name in (*RENAMES, "ecg_tools"))
    found = [
        (path, name)
        for path in paths
        if "ecg_tools" not in path.relative_to(ROOT).parts
        for name in imported(path)
        if f"{name}.".startswith(old)
    ]
    assert found == []


def test_every_old_name_is_its_new_one(ros_domain):
    for old, new in RENAMES.items():
        if not old.startswith("ecg_tools.ros_launch"):  # it needs upstream's launch
            resolve = pkgutil.resolve_name if ":" in old else importlib.import_module
            assert resolve(old) is resolve(new)


@pytest.mark.parametrize(
    "statement",
    [
        "from ecg_driver.simulation.drive import Drive",
        "from ecg_processing.heart.complexes import Sighting",
        "from ecg_tools import lineup",
        "import ecg_tools.runs.source as source; source.Clock",
    ],
)
def test_an_old_name_works_as_the_first_import(statement):
    assert subprocess.run([sys.executable, "-W", "error", "-c", statement]).returncode == 0


def test_a_name_that_never_was_is_an_ordinary_error():
    for name in ("ecg_tools.nothing", "ecg_tools.runs.nothing", "ecg_common.nothing"):
        with pytest.raises(ModuleNotFoundError, match=name):
            importlib.import_module(name)
    assert not hasattr(importlib.import_module("ecg_common.topics"), "NOTHING")
