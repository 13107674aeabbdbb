"""Keeping our launch arguments apart from those of a launch file that includes ours.

To launch, all arguments are one set of names. A parent's `params_file` or `namespace` would become
ours, and our defaults would become those of whatever it includes next.
"""

import difflib
import inspect
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
)
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from ecg_bringup.arguments import SHORTCUTS
from wheelbeat.graph import NODES

_INSIDE = "_inside_wheelbeat"  # set while one of our files runs, for those that it includes
_HANDED_ON = ("bag", "shipped_params")  # from one of our files to another
# How alike two names are, by difflib. Judged: a name that was given to us is more likely a slip
# than one that was given to a whole car's launch.
ALIKE_IF_OURS, ALIKE = 0.65, 0.8


class _OurDescription(LaunchDescription):  # type: ignore[misc]
    """Its arguments are told from other people's by this type."""


def scoped_description(arguments: Sequence[Any], actions: Sequence[Any]) -> Any:
    """A launch description that takes only the arguments meant for it, and leaves none behind."""
    declared = {each.name for each in arguments}
    return _OurDescription(
        [
            PushLaunchConfigurations(),
            OpaqueFunction(function=_keep_given, args=[declared]),
            *arguments,
            *actions,
            PopLaunchConfigurations(),
        ]
    )


def in_present_scope(context: Any, actions: Sequence[Any]) -> Any:
    """For actions that start later, when a parent's namespace and environment have been popped."""
    configurations, environment = dict(context.launch_configurations), dict(os.environ)

    def restore(context: Any) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(configurations)
        os.environ.clear()
        os.environ.update(environment)

    return GroupAction([OpaqueFunction(function=restore), *actions])  # the group undoes both


@cache
def warn_once(text: str) -> None:
    get_logger("wheelbeat").warning(text)


def _keep_given(context: Any, declared: set[str]) -> None:
    """Keep what the include passed, and what the user typed that nobody else declares."""
    values = context.launch_configurations
    if _INSIDE in values:
        return
    values[_INSIDE] = "true"
    include, parents = _includers()
    if include is None:
        return
    passed = {_text(context, name) for name, _ in include.launch_arguments}
    theirs = set(_declared_by_others(parents))
    typed = {name for name, value in values.items() if f"{name}:={value}" in context.argv} - theirs
    ours = {*declared, *SHORTCUTS, *_HANDED_ON}
    inherited = (ours & values.keys()) - passed - typed
    for name in inherited:
        del values[name]
    if unused := ", ".join(sorted(inherited & declared)):
        text = f"Not taken from the including launch file, which doesn't pass them on: {unused}"
        get_logger("wheelbeat").info(text)
    _warn_of_slips(passed - ours, declared, ALIKE_IF_OURS)
    _warn_of_slips(typed - passed - ours, declared, ALIKE)


def _declared_by_others(entities: Iterable[Any]) -> Iterator[str]:
    """In the parents, in their groups, and in the other files that they include."""
    for entity in entities:
        if isinstance(entity, DeclareLaunchArgument):
            yield entity.name
        elif not isinstance(entity, _OurDescription):
            yield from _declared_by_others(entity.describe_sub_entities())


def _includers() -> tuple[Any, list[Any]]:
    """The action that includes our file, and the launch descriptions around that action.

    Launch's context doesn't say, but it visits entities recursively, so they are on the stack.
    """
    include, parents = None, []
    for value in _callers_locals():
        if include is None and isinstance(value, IncludeLaunchDescription):
            include = value
        elif include is not None and isinstance(value, LaunchDescription):
            parents.append(value)
    return include, parents


def _callers_locals() -> Iterator[Any]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith("launch.utilities"):
            yield frame.f_locals.get("entity")


def _text(context: Any, substitutions: Any) -> str:
    return str(perform_substitutions(context, normalize_to_list_of_substitutions(substitutions)))


def _warn_of_slips(unknown: Iterable[str], declared: set[str], alike: float) -> None:
    settings = {name for node in NODES.values() for name in node.settings_type.specs()}
    for name in sorted(unknown):
        meant = difflib.get_close_matches(name.lower(), declared, n=1, cutoff=alike)
        if meant:
            warn_once(f"{name} is no argument of ours, and has no effect; did you mean {meant[0]}?")
        elif name in settings:
            warn_once(f"{name} has no effect as an argument: put that setting in a params_file")
