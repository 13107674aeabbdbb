"""Imports between the packages point one way."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# A package may import only from the layers before its own.
LAYERS = (
    {"ecg_common"},
    {"ecg_driver", "face_camera", "ecg_processing", "drowsiness_monitor"},
    {"ecg_recording"},
    {"ecg_views"},
    {"ecg_simulator"},
    {"wheelbeat"},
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
