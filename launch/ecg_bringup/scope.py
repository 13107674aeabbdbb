"""Telling our launch arguments from those of a launch file that includes ours.

To launch, all arguments are one set of names, and an include adds what it passes to that set. So a
parent's `params_file` or `namespace` looks just like one that was meant for us, and no
`GroupAction` in our file can tell them apart. Only the including action knows.
"""

import difflib
import inspect
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from wheelbeat.graph import NODES

# How alike two names must be, by difflib, to suspect a typo. Judged: a name that was passed to us
# is more likely one than a name that was given to a whole car's launch.
MIN_LIKENESS_IF_PASSED, MIN_LIKENESS_IF_TYPED = 0.65, 0.8


class OurDescription(LaunchDescription):  # type: ignore[misc]
    """The description of one of our launch files. Its type marks its arguments as ours."""


def given_arguments(context: Any, declared: Collection[str]) -> dict[str, str]:
    """What the include passes to us, and what the user typed that no other launch file declares."""
    values = context.launch_configurations
    include, parents = _includers()
    if include is None:
        return {name: str(values[name]) for name in declared if name in values}
    passed = {_text(context, name) for name, _ in include.launch_arguments}
    typed = {name for name, value in values.items() if f"{name}:={value}" in context.argv}
    typed -= set(_declared_by_others(parents))
    if inherited := sorted((values.keys() & declared) - passed - typed):
        get_logger("wheelbeat").info(
            "Not taken from the including launch file, which doesn't pass them on: "
            + ", ".join(inherited)
        )
    _warn_of_typos(passed, declared, MIN_LIKENESS_IF_PASSED)
    _warn_of_typos(typed - passed, declared, MIN_LIKENESS_IF_TYPED)
    return {name: str(values[name]) for name in declared if name in passed | typed}


def _includers() -> tuple[Any, list[Any]]:
    """The action that includes our file, and the launch descriptions around that action.

    Launch's context doesn't say, but it visits entities recursively, so they are on the stack.
    """
    include, parents = None, []
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        is_visiting = frame.f_globals.get("__name__", "").startswith("launch.utilities")
        entity = frame.f_locals.get("entity") if is_visiting else None
        if include is None and isinstance(entity, IncludeLaunchDescription):
            include = entity
        elif include is not None and isinstance(entity, LaunchDescription):
            parents.append(entity)
    return include, parents


def _declared_by_others(entities: Iterable[Any]) -> Iterator[str]:
    """The arguments of the parents, of their groups, and of the other files that they include."""
    for entity in entities:
        if isinstance(entity, DeclareLaunchArgument):
            yield entity.name
        elif not isinstance(entity, OurDescription):
            yield from _declared_by_others(entity.describe_sub_entities())


def _text(context: Any, substitutions: Any) -> str:
    return str(perform_substitutions(context, normalize_to_list_of_substitutions(substitutions)))


def _warn_of_typos(names: set[str], declared: Collection[str], min_likeness: float) -> None:
    warn = get_logger("wheelbeat").warning
    settings = {name for node in NODES.values() for name in node.settings_type.specs()}
    for name in sorted(names.difference(declared)):
        meant = difflib.get_close_matches(name.lower(), declared, n=1, cutoff=min_likeness)
        if meant:
            warn(f"{name} is no argument of ours, and has no effect; did you mean {meant[0]}?")
        elif name in settings:
            warn(f"{name} has no effect as an argument: put that setting in a params_file")
