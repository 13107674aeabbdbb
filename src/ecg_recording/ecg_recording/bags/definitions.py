"""Message definitions and their wire format, with no need for a built ecg_msgs."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ecg_common.errors import UserError
from ecg_common.messages import Fields


@cache
def own_definitions() -> dict[str, str]:
    """The text of each of our messages, by type name."""
    package = Path(__file__).resolve().parent.parent
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    places = (
        package / "msg",  # a wheel
        package.parent.parent / "ecg_msgs" / "msg",  # a checkout
        *(Path(prefix) / "share" / "ecg_msgs" / "msg" for prefix in prefixes),
    )
    for place in places:
        if files := sorted(place.glob("*.msg")):
            return {f"ecg_msgs/msg/{file.stem}": file.read_text("utf-8") for file in files}
    raise UserError("the definitions of ecg_msgs are missing: source the built workspace")


@cache
def typestore() -> Typestore:
    """ROS 2's standard messages and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for name, text in own_definitions().items():
        types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


def serialize(type_name: str, fields: Fields) -> bytes:
    """A message in CDR. The fields that aren't given are zero."""
    return bytes(typestore().serialize_cdr(_build(type_name, fields), type_name))


def _build(type_name: str, fields: Fields) -> object:
    store = typestore()
    _, declared = store.fielddefs[type_name]
    return store.types[type_name](*(_value(kind, fields.get(name)) for name, kind in declared))


def _value(kind: Any, given: Any) -> Any:
    node, detail = kind
    if node == Nodetype.NAME:
        return _build(detail, given or {})
    if node == Nodetype.BASE:
        return given if given is not None else "" if detail[0] == "string" else 0
    element, length = detail
    if element[0] == Nodetype.NAME or element[1][0] == "string":
        return [_value(element, each) for each in given or ()]
    if given is None:
        given = np.zeros(length if node == Nodetype.ARRAY else 0)
    return np.ascontiguousarray(given, element[1][0])
