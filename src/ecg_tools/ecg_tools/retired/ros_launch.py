"""Launch helpers that our own launch files no longer use."""

from collections.abc import Iterable, Sequence
from typing import Any

from launch.actions import OpaqueFunction, RegisterEventHandler, TimerAction
from launch.event_handlers import OnProcessIO
from launch_ros.actions import Node

from ecg_bringup.ros_launch import node_options
from wheelbeat.graph import NODES


def graph_node(context: Any, name: str, parameters: dict[str, Any], **options: Any) -> Any:
    """One of our nodes, which respawns unless `options` say otherwise."""
    options = node_options(context, name, parameters) | options
    return Node(package=NODES[name].package, executable=NODES[name].executable, **options)


def when_logged(
    names: Iterable[str], words: Sequence[str], actions: list[Any], limit_s: float
) -> list[Any]:
    """Start the actions once each named node has logged one of `words`, or after `limit_s`."""
    waiting = set(names)

    def give_up(context: Any) -> list[Any] | None:
        was_waiting = bool(waiting)
        waiting.clear()
        return actions if was_waiting else None

    def note(event: Any) -> list[Any] | None:
        name = event.action.name.rpartition("-")[0]
        if name not in waiting or not any(word.encode() in event.text for word in words):
            return None
        waiting.remove(name)
        return None if waiting else actions

    return [
        RegisterEventHandler(OnProcessIO(on_stdout=note, on_stderr=note)),
        TimerAction(period=limit_s, actions=[OpaqueFunction(function=give_up)]),
    ]
