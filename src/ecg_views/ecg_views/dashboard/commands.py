"""What the page's buttons send, checked and turned into records."""

import json
from typing import Any

from drowsiness_monitor.monitor.settings import check_driver_id
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, Kss
from ecg_common.topics import EVENTS, KSS, Item

MAX_NOTE = 1000  # characters
MAX_LABEL = 64
_KINDS = {kind.name.lower(): kind for kind in EventKind if kind}


def parse_command(text: str) -> Item:
    """The record that a command asks for, with its stamp still to be set."""
    try:
        command = json.loads(text)
        kind = str(command["kind"])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise UserError("a command is a JSON object with a kind") from None
    if kind == "kss":
        return KSS, Kss(0.0, _whole(command, "rating", 1, 9))
    if kind not in _KINDS:
        raise UserError(f"there is no command {kind[:MAX_LABEL]!r}")
    if _KINDS[kind] == EventKind.ACKNOWLEDGE:
        episode_id = _whole(command, "episode_id", 0, 2**32 - 1)
        return EVENTS, Event(0.0, EventKind.ACKNOWLEDGE, episode_id=episode_id)
    return EVENTS, Event(0.0, _KINDS[kind], _text(command.get("text", ""), _KINDS[kind]))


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
