"""What the page's buttons send, checked and turned into records."""

import json
from dataclasses import dataclass
from typing import Any

from drowsiness_monitor.monitor.local_time import parse_night
from drowsiness_monitor.monitor.settings import check_driver_id
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, Kss
from ecg_common.topics import EVENTS, KSS, Item

MAX_NOTE = 1000  # characters
MAX_LABEL = 64
MAX_NUMBER = 1e11
# Judged: how long a command may wait for a lost link.
ENTRY_WAIT_S = 3600.0  # after that it may belong to another drive
ORDER_WAIT_S = 60.0
_KINDS = {kind.name.lower(): kind for kind in EventKind if kind}
_REPLAY_ACTIONS = ("pause", "resume", "seek", "set_rate")


@dataclass(frozen=True)
class SleepCommand:
    slept: str


@dataclass(frozen=True)
class ReplayCommand:
    name: str
    value: float


@dataclass(frozen=True)
class Command:
    id: str  # the page's own, so that one that is sent again is obeyed once
    time_s: float | None  # when it was tapped, on the graph's clock
    action: Item | SleepCommand | ReplayCommand


def read_command(text: str) -> Command:
    command = _decode(text)
    action: Item | SleepCommand | ReplayCommand
    if command["kind"] == "slept":
        action = SleepCommand(_text(command.get("text", ""), EventKind.UNKNOWN))
        if action.slept:
            parse_night(action.slept)
    elif command["kind"] in _REPLAY_ACTIONS:
        action = ReplayCommand(command["kind"], _number(command, "value") or 0.0)
    else:
        action = parse_command(text)
    return Command(command_id(text), _number(command, "time_s"), action)


def check_allowed(command: Command, *, replaying: bool) -> None:
    if isinstance(command.action, ReplayCommand):
        if not replaying:
            raise UserError("this is no replay")
    elif replaying and _event_kind(command) != EventKind.ACKNOWLEDGE:
        raise UserError("a replay can't be added to")


def stamp(command: Command, now_s: float) -> float:
    """An entry keeps the time of its tap. An order acts now, unless it has waited too long."""
    if command.time_s is None:
        return now_s
    is_rating = isinstance(command.action, tuple) and command.action[0] is KSS
    is_entry = is_rating or _event_kind(command) in (EventKind.NOTE, EventKind.DRIVER_CHANGE)
    if now_s - command.time_s > (ENTRY_WAIT_S if is_entry else ORDER_WAIT_S):
        raise UserError("the link came back too late")
    return min(command.time_s, now_s) if is_entry else now_s


def command_id(text: str) -> str:
    """Empty if it has none, whatever else is wrong with it."""
    try:
        return str(_decode(text).get("id", ""))[:MAX_LABEL]
    except UserError:
        return ""


def parse_command(text: str) -> Item:
    """The record that a command asks for, with its stamp still to be set."""
    command = _decode(text)
    kind = command["kind"]
    if kind == "kss":
        return KSS, Kss(0.0, _whole(command, "rating", 1, 9))
    if kind not in _KINDS:
        raise UserError(f"there is no command {kind[:MAX_LABEL]!r}")
    if _KINDS[kind] == EventKind.ACKNOWLEDGE:
        episode_id = _whole(command, "episode_id", 0, 2**32 - 1)
        return EVENTS, Event(0.0, EventKind.ACKNOWLEDGE, episode_id=episode_id)
    return EVENTS, Event(0.0, _KINDS[kind], _text(command.get("text", ""), _KINDS[kind]))


def _event_kind(command: Command) -> EventKind | None:
    record = command.action[1] if isinstance(command.action, tuple) else None
    return record.kind if isinstance(record, Event) else None


def _decode(text: str) -> dict[str, Any]:
    try:
        command = json.loads(text)
        return {**command, "kind": str(command["kind"])}
    except (ValueError, TypeError, KeyError, RecursionError):
        raise UserError("a command is a JSON object with a kind") from None


def _number(command: dict[str, Any], name: str) -> float | None:
    value = command.get(name)
    if value is None:
        return None
    if type(value) not in (int, float) or not 0 <= value < MAX_NUMBER:
        raise UserError(f"{name} must be a number from 0 to {MAX_NUMBER:g}")
    return float(value)


def _whole(command: dict[str, Any], name: str, low: int, high: int) -> int:
    value = command.get(name)
    if type(value) is not int or not low <= value <= high:
        raise UserError(f"{name} must be a whole number from {low} to {high}")
    return value


def _text(given: object, kind: EventKind) -> str:
    # A ROS string can hold neither NUL nor half a surrogate pair.
    if not isinstance(given, str) or any(c == "\0" or "\ud800" <= c <= "\udfff" for c in given):
        raise UserError("the text holds characters that can't be recorded")
    text = given.strip()
    if kind == EventKind.DRIVER_CHANGE:
        check_driver_id(text)
    elif kind == EventKind.NOTE:
        if not 0 < len(text) <= MAX_NOTE:
            raise UserError(f"a note has 1 to {MAX_NOTE} characters")
    elif len(text) > MAX_LABEL:
        raise UserError(f"a label has at most {MAX_LABEL} characters")
    return text
