"""Passing imports that would fail to `ecg_tools`, which knows the names of earlier releases.

It is asked only once a module or a name has been found missing, and it need not be installed. So
no package depends on it, and code that uses today's names never loads it.
"""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_HAND_OVER = "ecg_tools.hand_over"


def keep_old_names(package: str) -> None:
    """A released package calls this as it is imported."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    _FINDER.packages.add(package)


def look_up_missing_names(module: ModuleType) -> None:
    vars(module).setdefault("__getattr__", partial(_old_name, module))


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        look_up_missing_names(module)


class _Finder:
    def __init__(self) -> None:
        self.packages: set[str] = set()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        parent = name.rpartition(".")[0]
        if parent.partition(".")[0] not in self.packages or name == _HAND_OVER:
            return None
        parent_has_moved = sys.modules[parent].__name__ != parent
        spec = None if parent_has_moved else PathFinder.find_spec(name, path)
        # A folder that holds only old bytecode has no origin.
        if spec is None or spec.origin is None:
            old: ModuleSpec | None = _ask("find_old_module", name)
            return old
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec


_FINDER = _Finder()


def _old_name(module: ModuleType, name: str) -> Any:
    # `from package import submodule` tries the name before it imports the file.
    is_submodule = PathFinder.find_spec(name, vars(module).get("__path__", [])) is not None
    if not name.startswith("_") and not is_submodule:
        found = _ask("find_old_name", module.__name__, name)
        if found is not None:
            return found
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _ask(question: str, *names: str) -> Any:
    try:
        hand_over = importlib.import_module(_HAND_OVER)
    except ModuleNotFoundError:
        return None
    return getattr(hand_over, question)(*names)
