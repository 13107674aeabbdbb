"""Finding the present home of a released module or name, in renames.txt."""

import importlib
import importlib.util
import pkgutil
import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from ecg_common.released import look_up_missing_names

_LINES = Path(__file__).with_name("renames.txt").read_text("utf-8").splitlines()
RENAMES = dict(line.split() for line in _LINES if line and not line.startswith("#"))


def present_path(module: str) -> str:
    """Where a released module is now. The line that names it most nearly decides."""
    parts = module.split(".")
    for count in range(len(parts), 0, -1):
        if home := RENAMES.get(".".join(parts[:count])):
            return ".".join([home, *parts[count:]])
    return module


def find_old_module(module: str) -> ModuleSpec | None:
    home = present_path(module)
    if home != module and importlib.util.find_spec(home):
        return ModuleSpec(module, _Alias(home))
    if any(old.startswith(f"{module}:") for old in RENAMES):
        return ModuleSpec(module, _Dissolved())
    return None


def find_old_name(module: str, name: str) -> Any:
    """What a name that the module once had stands for, or else None."""
    for old, home in RENAMES.items():
        released_in, _, old_name = old.partition(":")
        if old_name == name and module in (released_in, present_path(released_in)):
            return pkgutil.resolve_name(home)
    return None


class _Alias(Loader):
    """The old path gives the very same module, so classes compare equal and patches take hold."""

    def __init__(self, home: str) -> None:
        self._home = home

    def exec_module(self, module: ModuleType) -> None:
        present = importlib.import_module(self._home)
        look_up_missing_names(present)
        sys.modules[module.__name__] = present


class _Dissolved(Loader):
    """A module whose names have gone separate ways."""

    def exec_module(self, module: ModuleType) -> None:
        look_up_missing_names(module)
