"""Reading a heading: which signal it names, and which unit it states."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ecg_recording.runs.columns import Label
from ecg_recording.runs.signals import SIGNALS, TIME
from ecg_recording.runs.units import KNOWN_UNITS, SECONDS

MAX_LISTED = 30  # names in one message
MAX_NAME = 100
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIX = re.compile(
    r"(?:[ _/,]+|[ _]in[ _])("
    + "|".join(re.escape(unit).replace("/", "[/_]") for unit in sorted(KNOWN_UNITS))
    + ")$"
)


class Meaning(NamedTuple):
    """The signal that a heading names, or "", and how well: lower is better."""

    signal: str
    rank: int = 0


def meaning(label: Label | str) -> Meaning:
    """What a heading names, whatever its case, punctuation and unit."""
    if isinstance(label, str):
        return _meaning(label)
    return _meaning(label.text) if label.holds is None else Meaning(label.holds)


def meanings(labels: Sequence[Label]) -> list[Meaning]:
    """What each of a table's headings names. Beside a Q, an I is no ECG lead."""
    letters = [_words(_BRACKETED.sub("", label.text)) for label in labels]
    pair = {"i", "q"} <= set(letters)
    return [
        Meaning(f"impedance_{letter}", 1) if pair and letter in ("i", "q") else meaning(label)
        for label, letter in zip(labels, letters, strict=True)
    ]


def stated_unit(label: Label) -> str:
    """In lower case, and empty if none is given. It may be a remark, such as "wgs84"."""
    name, unit = _split(label.text)
    unit = plain_unit(label.unit) or unit
    return _words(name) if not unit and _words(name) in SECONDS else unit  # a column called "ms"


def hinted_signals(text: str) -> list[str]:
    """The signals that some word of a heading, a title or a file's name suggests."""
    words = re.findall(r"[^\W\d_]+", _fold(text))
    return [
        name
        for name, signal in SIGNALS.items()
        if signal.hint and any(re.fullmatch(signal.hint, word) for word in words)
    ]


def plain_unit(text: str) -> str:
    """Without brackets, spaces or capitals."""
    return re.sub(r"""^in |[\s()\[\]{}^'"]""", "", _fold(text)).strip("-")


def typable(label: Label, index: int) -> str:
    """What --column takes for it: its name in quotes, or else its number."""
    plain = 0 < len(label.text) <= MAX_NAME and label.text.isprintable() and "'" not in label.text
    return f"'{label.text}'" if plain else str(index + 1)


def listed(labels: Sequence[Label]) -> str:
    """A table's headings, for a message."""
    names = [typable(label, index) for index, label in enumerate(labels[:MAX_LISTED])]
    return ", ".join(names) + (", …" if len(labels) > MAX_LISTED else "")


@lru_cache(maxsize=2048)
def _meaning(text: str) -> Meaning:
    for words in (_words(_split(text)[0]), _words(text)):
        found = [
            Meaning(name, rank)
            for name, signal in SIGNALS.items()
            for rank, pattern in enumerate(signal.headings or [_words(name)])
            if re.fullmatch(pattern, words)
        ]
        if found:  # "ECG timestamp" is a time
            return min(found, key=lambda each: (each.signal != TIME, each.rank))
    return Meaning("")


def _split(text: str) -> tuple[str, str]:
    """The name and the unit."""
    text = _fold(text)
    name = _BRACKETED.sub(" ", text).strip()
    bracketed = [plain_unit(part) for each in _BRACKETED.findall(text) for part in each.split(",")]
    if known := [each for each in bracketed if each in KNOWN_UNITS]:
        return name, known[-1]
    if suffix := _SUFFIX.search(name):
        return name[: suffix.start()], suffix[1].replace("_", "/")
    return name, bracketed[-1] if bracketed else ""


def _fold(text: str) -> str:
    """Lower case, with camelCase split and one spelling of µ and ²."""
    text = unicodedata.normalize("NFKC", text[:200]).strip().replace("μ", "u")
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _fold(text)))
