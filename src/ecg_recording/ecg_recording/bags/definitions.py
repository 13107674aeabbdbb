"""Message definitions and their wire format, with no need for a built ecg_msgs."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from ecg_common.errors import UserError
from ecg_common.messages import Fields


@cache
def own_definitions() -> dict[str, str]:
    """The text of each of our messages, by type name."""
    package = Path(__file__).resolve().parent.parent
    places = (
        package / "msg",  # a wheel
        package.parent.parent / "ecg_msgs" / "msg",  # a checkout
        *_installed_folders("ecg_msgs"),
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


@cache
def store_for(type_name: str, definition: str = "") -> Typestore:
    """One that has any type: from the definition that a bag holds, or else as it is installed."""
    if type_name in typestore().fielddefs:
        return typestore()
    types: dict[str, Any] = {}
    store = get_typestore(Stores.EMPTY)
    try:
        if "IDL: " in definition:
            for part in re.split(r"=+\nIDL: .*\n", definition)[1:]:
                types |= get_types_from_idl(re.sub(r"#include.*", "", part))
        elif definition.strip():
            types = dict(get_types_from_msg(definition, type_name))
        _complete(types, type_name, ())
        store.register(types)
    except (TypesysError, RecursionError):
        raise UserError("its definition is faulty") from None
    return store


def is_installed(type_name: str) -> bool:
    """Whether it is a standard type or one of ours, or a sourced workspace has its package."""
    folders = _installed_folders(type_name.partition("/")[0])
    return type_name in typestore().fielddefs or any(folder.is_dir() for folder in folders)


def declared_paths(store: Typestore, type_name: str, prefix: str = "") -> list[str]:
    """The plain fields of a type. A sequence's elements are under `[]`."""
    paths = []
    declared: Any = store.fielddefs[type_name][1]
    for name, (node, detail) in declared:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            name, (node, detail) = f"{name}[]", detail[0]
        if node == Nodetype.NAME:
            paths += declared_paths(store, detail, f"{prefix}{name}.")
        else:
            paths.append(prefix + name)
    return paths


def _complete(types: dict[str, Any], type_name: str, outer: tuple[str, ...]) -> None:
    """Add the definition of a type and of those within it, wherever they are missing."""
    if type_name in outer:
        raise UserError("its definition holds itself")
    if type_name not in types:
        types[type_name] = typestore().fielddefs.get(type_name) or _installed(type_name)
    for _, (node, detail) in types[type_name][1]:
        node, detail = detail[0] if node in (Nodetype.ARRAY, Nodetype.SEQUENCE) else (node, detail)
        if node == Nodetype.NAME:
            _complete(types, detail, (*outer, type_name))


def _installed(type_name: str) -> Any:
    if match := re.fullmatch(r"(\w+)/msg/(\w+)", type_name):
        for folder in _installed_folders(match[1]):
            if (file := folder / f"{match[2]}.msg").is_file():
                return get_types_from_msg(file.read_text("utf-8"), type_name)[type_name]
    raise UserError(f"{type_name} is defined neither in the bag nor in a sourced workspace")


def _installed_folders(package: str) -> list[Path]:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return [Path(prefix, "share", package, "msg") for prefix in prefixes]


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
