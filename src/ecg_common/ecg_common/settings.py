"""Settings, each declared once.

A node's settings are a frozen dataclass of `setting()` fields. The ROS parameters, `--set`, the
checks and the docs' table all come from that declaration.
"""

import difflib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, cast

from ecg_common.errors import UserError

Value = bool | int | float | str
V = TypeVar("V", bool, int, float, str)
S = TypeVar("S", bound="Settings")

# As ROS's parameter files spell them, and as numbers.
_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0"), False),
}


@dataclass(frozen=True)
class Spec:
    """What is declared about one setting."""

    default: Value
    description: str
    bounds: tuple[float, float] | None
    choices: tuple[str, ...]
    secret: bool  # kept out of bags and messages
    changeable: bool = False  # while the node runs

    @property
    def allowed(self) -> str:
        """The values that the setting takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        limits = " from {:.10g} to {:.10g}".format(*self.bounds) if self.bounds else ""
        return kind[type(self.default)] + limits

    def check(self, name: str, given: object) -> Value:
        """The value in its declared type. Text is parsed, as it comes from a command line."""
        value = self._convert(given)
        if (
            value is None
            or (self.choices and value not in self.choices)
            or (self.bounds and not self.bounds[0] <= float(value) <= self.bounds[1])
        ):
            shown = "what was given" if self.secret else repr(given)
            raise UserError(f"{name} must be {self.allowed}, not {shown}")
        return value

    def _convert(self, given: object) -> Value | None:
        if not isinstance(given, Value):
            return None
        if isinstance(self.default, bool):
            return _BOOLEANS.get(str(given).lower())
        if isinstance(self.default, str):
            return str(given)
        try:
            number = float(str(given))
        except ValueError:
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number if math.isfinite(number) else None


def setting(
    default: V,
    description: str,
    bounds: tuple[float, float] | None = None,
    *,
    choices: Iterable[str] = (),
    secret: bool = False,
    changeable: bool = False,
) -> V:
    """Declare a field of a `Settings` dataclass. Its type is that of its default."""
    spec = Spec(default, description, bounds, tuple(choices), secret, changeable)
    return cast(V, field(default=default, metadata={"spec": spec}))  # type: ignore[redundant-cast]


@dataclass(frozen=True)
class Settings:
    """Checked when made, so a stage never sees a bad value."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """What is declared about each setting, by its name."""
        return {declared.name: declared.metadata["spec"] for declared in fields(cls)}

    @classmethod
    def from_values(cls: type[S], values: Mapping[str, Any]) -> S:
        """The settings from given values. An unknown name is refused, with the nearest one."""
        for name in values.keys() - cls.specs().keys():
            raise unknown_name("setting", name, cls.specs())
        return cls(**values)

    def changed(self: S, changes: str) -> S:
        """A copy with the settings of a `SettingChange`, less any that only later releases have."""
        try:
            given = dict(json.loads(changes))
        except (TypeError, ValueError, RecursionError):
            raise UserError("a setting change holds no readable settings") from None
        known = {name: value for name, value in given.items() if name in self.specs()}
        return self.from_values(self.values() | known)

    def values(self) -> dict[str, Value]:
        """Each setting's value, by its name."""
        return {name: getattr(self, name) for name in self.specs()}

    def to_json(self) -> str:
        """The values that may be stored with a run."""
        specs = self.specs()
        return json.dumps({k: v for k, v in self.values().items() if not specs[k].secret})


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a name that doesn't exist, which suggests the nearest that does."""
    close = difflib.get_close_matches(name, list(known), n=1)
    return UserError(f"there is no {kind} {name!r}" + "".join(f"; try {c}" for c in close))
