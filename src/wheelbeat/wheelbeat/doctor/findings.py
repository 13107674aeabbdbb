"""What a check has found, and how it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Level(Enum):
    """How much a finding matters."""

    OK = "ok"
    NOTE = "note"  # the drive can go ahead, with less
    FAULT = "FAULT"


@dataclass(frozen=True)
class Finding:
    """One line of the doctor's report, and what to do about it if it is not ok."""

    subject: str
    text: str
    level: Level = Level.OK
    cure: str = ""


def from_message(subject: str, message: str, level: Level) -> Finding:
    """A finding from a driver's message, which reads `cause: cure`."""
    cause, _, cure = message.partition(": ")
    return Finding(subject, cause, level, cure)


def printable(text: str) -> str:
    """The text without control characters, by which a device's name could steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def show(title: str, findings: list[Finding]) -> list[Finding]:
    """Print the findings under a heading, and return them."""
    print(f"\n{title}")
    for each in findings:
        print(printable(f"  {each.level.value:6}{each.subject:11} {each.text}"), flush=True)
    return findings


def cures(findings: Iterable[Finding], level: Level) -> list[str]:
    """What to do about the findings of one level, with no line twice."""
    wanted = (each for each in findings if each.level is level and each.cure)
    return list(dict.fromkeys(printable(f"{each.subject}: {each.cure}") for each in wanted))
