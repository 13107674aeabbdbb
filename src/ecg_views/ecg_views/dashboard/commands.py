"""What the page's buttons send, read and checked."""

import json
from dataclasses import dataclass
from typing import Any

from ecg_common.errors import UserError
from ecg_common.records import JournalEntry
from ecg_recording.journal.checks import MAX_NOTE, MAX_TEXT, check_entry
from ecg_recording.journal.entries import (
    DRIVER_CHANGE,
    EVENT_KINDS,
    NOTE,
    RATING,
    SLEPT,
)
from ecg_views.dashboard.log import DISMISSAL

ACKNOWLEDGE, CORRECT, WITHDRAW = "acknowledge", "correct", "withdraw"
REPLAY_KINDS = ("pause", "resume", "seek", "set_rate")
# An order acts at the moment when it arrives. Anything else keeps the time of its tap.
ORDER_KINDS = EVENT_KINDS.keys() - {NOTE, DRIVER_CHANGE}
ORDER_WAIT_S = 60.0  # judged: an order that has waited longer for the link is refused
MAX_NUMBER = 1e11


@dataclass(frozen=True)
class Command:
    """One tap on the page."""

    kind: str
    id: str = ""  # the page's own, by which it knows the answer
    time_s: float | None = None  # of the tap, on the graph's clock
    text: str = ""
    number: int = 0  # a rating, or an alert's episode
    value: float = 0.0  # a replay's position or rate
    entry_id: str = ""  # the entry to correct or withdraw

    def entry(self, now_s: float) -> JournalEntry:
        """The journal's entry for this command, which arrives now."""
        time_s = now_s if self.time_s is None else min(self.time_s, now_s)
        if self.kind in ORDER_KINDS:
            if now_s - time_s > ORDER_WAIT_S:
                raise UserError("the link came back too late")
            time_s = now_s
        return JournalEntry(time_s, self.kind, self.text, self.number)


def read_command(text: str) -> Command:
    """The command in a page's message. Raises UserError, with the reason, if it is no good."""
    fields = _decode(text)
    kind = fields["kind"]
    if kind not in (*EVENT_KINDS, *REPLAY_KINDS, RATING, SLEPT, DISMISSAL, CORRECT, WITHDRAW):
        raise UserError(f"there is no command {kind[:MAX_TEXT]!r}")
    number = 0
    if kind == RATING:
        number = _whole(fields, "rating", 1, 9)
    elif kind == ACKNOWLEDGE:
        number = _whole(fields, "episode_id", 0, 2**32 - 1)
    if not isinstance(words := fields.get("text", ""), str):
        raise UserError("text must be a string")
    command = Command(
        kind,
        id=command_id(text),
        time_s=_number(fields, "time_s"),
        text=words.strip()[: MAX_NOTE + 1],
        number=number,
        value=_number(fields, "value") or 0.0,
        entry_id=str(fields.get("entry_id", "")),
    )
    if kind not in (CORRECT, DISMISSAL):  # a correction is checked against what it corrects
        check_entry(JournalEntry(0.0, kind, command.text, number))
    return command


def command_id(text: str) -> str:
    """A message's id, whatever else is wrong with it; empty if it has none."""
    try:
        return str(_decode(text).get("id", ""))[:MAX_TEXT]
    except UserError:
        return ""


def _decode(text: str) -> dict[str, Any]:
    try:
        command = json.loads(text)
        return {**command, "kind": str(command["kind"])}
    except (ValueError, TypeError, KeyError, RecursionError):
        raise UserError("a command is a JSON object with a kind") from None


def _number(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(name)
    if value is None:
        return None
    if type(value) not in (int, float) or not 0 <= value < MAX_NUMBER:
        raise UserError(f"{name} must be a number from 0 to {MAX_NUMBER:g}")
    return float(value)


def _whole(fields: dict[str, Any], name: str, low: int, high: int) -> int:
    value = fields.get(name)
    if type(value) is not int or not low <= value <= high:
        raise UserError(f"{name} must be a whole number from {low} to {high}")
    return value
