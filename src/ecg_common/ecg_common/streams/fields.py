"""A batch of messages of any type, as a column for each field."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from ecg_common.arrays import Floats


class FieldColumns(Protocol):
    """A batch of messages, read field by field."""

    def numbers(self, path: str) -> Floats:
        """The field of each message, such as `wheels[0].speed`; NaN where it holds no number."""

    def text(self, path: str) -> str:
        """The field of the first message."""


class ObjectColumns:
    """For message objects, whether rclpy's or read from a bag."""

    def __init__(self, messages: Sequence[Any]) -> None:
        self._messages = messages

    def numbers(self, path: str) -> Floats:
        """The field of each message; NaN where it holds no number."""
        get = _getter(path)
        try:
            return np.array([float(get(message)) for message in self._messages], float)
        except (IndexError, TypeError, ValueError):
            return np.array([_number(get, message) for message in self._messages], float)

    def text(self, path: str) -> str:
        """The field of the first message."""
        return str(_getter(path)(self._messages[0]))


def field_paths(message: Any, prefix: str = "") -> Iterator[str]:
    """The plain fields of a message object. A sequence's elements are under `[]`."""
    if hasattr(message, "get_fields_and_field_types"):
        names = list(message.get_fields_and_field_types())
    elif hasattr(message, "__msgtype__"):
        names = [name for name in vars(message) if name[0].islower()]
    elif hasattr(message, "__len__") and not isinstance(message, str | bytes):
        yield from field_paths(message[0], f"{prefix}[]") if len(message) else [f"{prefix}[]"]
        return
    else:
        yield prefix
        return
    for name in names:
        yield from field_paths(getattr(message, name), f"{prefix}.{name}".lstrip("."))


@cache
def _getter(path: str) -> Callable[[Any], Any]:
    if "[" not in path:
        return attrgetter(path)
    steps = re.findall(r"\w+", path)

    def get(value: Any) -> Any:
        for step in steps:
            value = value[int(step)] if step.isdecimal() else getattr(value, step)
        return value

    return get


def _number(get: Callable[[Any], Any], message: Any) -> float:
    try:
        return float(get(message))
    except (IndexError, TypeError, ValueError):
        return math.nan
