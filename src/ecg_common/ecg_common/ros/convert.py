"""Records as rclpy's messages."""

import array
import importlib
from functools import cache
from typing import Any

import numpy as np

from ecg_common import messages
from ecg_common.records import Record
from ecg_common.topics import Topic


@cache
def message_class(type_name: str) -> Any:
    """The class for a name such as `ecg_msgs/msg/Beat` or `ecg_msgs/Beat`."""
    package, *_, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def to_messages(topic: Topic[Any], record: Record) -> list[Any]:
    """A record's messages: one for each reading of a series, and otherwise just one."""
    return [to_message(topic.message_type, fields) for fields in messages.write(record)]


def to_message(type_name: str, fields: messages.Fields) -> Any:
    """A message of that type, with these fields filled in."""
    return _fill(message_class(type_name)(), fields)


def _fill(message: Any, fields: messages.Fields) -> Any:
    for name, value in fields.items():
        if isinstance(value, dict):
            _fill(getattr(message, name), value)
        elif isinstance(value, np.ndarray) and isinstance(getattr(message, name), array.array):
            getattr(message, name).frombytes(value.tobytes())  # skips a check of each element
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            declared = message.get_fields_and_field_types()[name]
            element = message_class(declared.removeprefix("sequence<").removesuffix(">"))
            setattr(message, name, [_fill(element(), each) for each in value])
        else:
            setattr(message, name, value)
    return message
