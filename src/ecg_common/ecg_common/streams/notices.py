"""What was wrong with the input, said once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecg_common.topics import Topic


@dataclass(frozen=True)
class Notice:
    """What was wrong with an input, what was done about it, and what the user can do."""

    topic: Topic[Any]
    name: str  # what the user calls the input: a topic's full name, or a column
    cause: str  # with what was done about it
    cure: str
    corrected: bool  # the input is still of use

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}; {self.cure}"


class Notices:
    """Keeps the first notice of each kind for each input."""

    def __init__(self, names: Mapping[Topic[Any], str] | None = None) -> None:
        self.names = dict(names or {})
        self._said: dict[tuple[Topic[Any], str], Notice] = {}
        self._withdrawn: set[tuple[Topic[Any], str]] = set()
        self._taken = 0

    def name_of(self, topic: Topic[Any]) -> str:
        """What the user calls an input."""
        return self.names.get(topic, topic.name)

    def say(
        self, topic: Topic[Any], kind: str, cause: str, cure: str, *, corrected: bool = True
    ) -> None:
        """Note a fault, unless one of this kind has been noted for the topic already."""
        self._withdrawn.discard((topic, kind))
        if (topic, kind) not in self._said:
            self._said[topic, kind] = Notice(topic, self.name_of(topic), cause, cure, corrected)

    def withdraw(self, topic: Topic[Any], kind: str) -> None:
        """The fault is over. It stays on record, and isn't news if it comes back."""
        if (topic, kind) in self._said:
            self._withdrawn.add((topic, kind))

    def said(self) -> list[Notice]:
        """Every notice so far."""
        return list(self._said.values())

    def standing(self) -> list[Notice]:
        """The notices whose faults aren't over."""
        return [notice for key, notice in self._said.items() if key not in self._withdrawn]

    def take_news(self) -> list[Notice]:
        """The notices that are new since the last call."""
        news = self.said()[self._taken :]
        self._taken += len(news)
        return news
