"""Dataclasses as versioned JSON, with every value checked on the way in."""

import json
from dataclasses import MISSING, asdict, fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from ecg_common.errors import UserError

T = TypeVar("T")

VERSION = 1  # unless a document states its own
MAX_BYTES = 1_000_000
MAX_NUMBER = 1e12
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def dump(document: Any) -> str:
    """The JSON text of a dataclass, headed by its format and version."""
    head = {"format": _format(type(document)), "version": _version(type(document))}
    return json.dumps(head | asdict(document), indent=2) + "\n"


def parse(kind: type[T], text: str | bytes, source: object) -> T:
    """The dataclass in a JSON text. Any fault raises a UserError that begins with `source`."""
    noun = _noun(kind)
    try:
        if len(text) > MAX_BYTES:
            raise UserError(f"too large for a {noun}, whose limit is 1 MB")
        tree = json.loads(text)
        if not isinstance(tree, dict) or tree.pop("format", None) != _format(kind):
            raise UserError(f"not a Wheelbeat {noun}")
        version, newest = tree.pop("version", None), _version(kind)
        if version not in range(1, newest + 1):
            known = f"1 to {newest}" if newest > 1 else "1"
            raise UserError(f"{noun} format version {version!r:.20}; this release reads {known}")
        document = from_tree(kind, tree if version == newest else _migrate(kind, tree))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{source}: not a Wheelbeat {noun}: bad JSON ({error})") from None
    except UserError as error:
        raise UserError(f"{source}: {error}") from None
    return document


def from_tree(kind: type[T], tree: dict[str, Any]) -> T:
    """The dataclass in parsed JSON. A wrong, missing or unknown field raises a UserError."""
    document: T = _read(kind, tree, "")
    return document


def _migrate(kind: Any, tree: dict[str, Any]) -> Any:
    """A class needs no `migrate` while its later versions only add fields with defaults."""
    try:
        return kind.migrate(tree) if hasattr(kind, "migrate") else tree
    except (AttributeError, KeyError, TypeError, OverflowError):
        raise UserError(f"a damaged {_noun(kind)} of an earlier format") from None


def _noun(kind: type) -> str:
    """Our own documents state it, so that renaming a class can't orphan users' files."""
    return str(getattr(kind, "DOCUMENT_NAME", kind.__name__.lower()))


def _version(kind: type) -> int:
    return int(getattr(kind, "DOCUMENT_VERSION", VERSION))


def _format(kind: type) -> str:
    return f"wheelbeat-{_noun(kind)}"


def _read(kind: Any, value: Any, path: str) -> Any:
    if isinstance(kind, UnionType):  # something or None
        return None if value is None else _read(get_args(kind)[0], value, path)
    if kind in _WORDS:
        return _read_plain(kind, value, path)
    if get_origin(kind) is list:
        if not isinstance(value, list):
            raise UserError(f"{path} must be a list")
        return [_read(get_args(kind)[0], each, path) for each in value]
    if not isinstance(value, dict):
        raise UserError(f"{path} must hold names and values")
    prefix = path and f"{path}."
    if not is_dataclass(kind):
        return {key: _read(get_args(kind)[1], each, prefix + key) for key, each in value.items()}
    return _read_fields(kind, value, prefix)


def _read_fields(kind: Any, values: dict[str, Any], prefix: str) -> Any:
    declared = {field.name: field for field in fields(kind)}
    for name in sorted(values.keys() - declared.keys()):
        raise UserError(f"there is no field {prefix + name!r:.80}")
    for name, field in declared.items():
        if name not in values and field.default is MISSING and field.default_factory is MISSING:
            raise UserError(f"{prefix}{name} is missing")
    return kind(**{k: _read(declared[k].type, v, prefix + k) for k, v in values.items()})


def _read_plain(kind: type, value: Any, path: str) -> Any:
    fits = type(value) is kind
    if kind in (int, float):  # JSON has one kind of number
        fits = type(value) in (int, float) and abs(value) < MAX_NUMBER and kind(value) == value
    if not fits:
        raise UserError(f"{path} must be {_WORDS[kind]}, not {value!r:.40}")
    return kind(value)
