"""The language of `can_signals`: for each role, a signal, or arithmetic on several."""

import ast
import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from ecg_common.errors import UserError
from ecg_common.settings import unknown_name
from ecg_common.topics import CAR_SENSORS

MAX_FORMULA_CHARACTERS = 500
# Each role is a column of one of the car's sensors.
ROLES = {column.name: (sensor, column) for sensor in CAR_SENSORS for column in sensor.columns}

_NAME = re.compile(r"\b[A-Za-z_]\w*(?:\.\w+)?", re.ASCII)
_UNIT_AT_END = re.compile(r"\s*\[([^\[\]]+)\]$")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda left, right: left / right if right else math.nan,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class Formula:
    """Such as `WHEELS.LEFT/2+WHEELS.RIGHT/2[km/h]`, whose unit in brackets outranks the DBC's."""

    def __init__(self, text: str) -> None:
        """Raises SyntaxError for anything but names, numbers, brackets and + - * /."""
        self.text = text
        unit = _UNIT_AT_END.search(text)
        self.unit = unit[1] if unit else ""
        arithmetic = _UNIT_AT_END.sub("", text)
        self.names = list(dict.fromkeys(_NAME.findall(arithmetic)))
        if not self.names or len(text) > MAX_FORMULA_CHARACTERS:
            raise SyntaxError
        self.is_one_signal = arithmetic == self.names[0]
        # Numbered, since a signal may bear a name that Python reserves.
        numbered = _NAME.sub(lambda name: f"_{self.names.index(name[0])}", arithmetic)
        self._tree = ast.parse(numbered, mode="eval").body
        self.evaluate([1.0] * len(self.names))

    def evaluate(self, values: Sequence[float]) -> float:
        """The result, given a value for each of `names`."""
        return _evaluate(self._tree, values)


def parse_formulas(can_signals: str) -> dict[str, Formula]:
    """The formula of each role that the setting names."""
    formulas = {}
    for assignment in filter(None, re.split(r"[\s,;]+(?=\w+\s*=|$)", can_signals.strip())):
        role, _, text = (part.strip() for part in assignment.partition("="))
        try:
            formula = Formula(text)
        except (SyntaxError, ValueError, OverflowError):
            raise UserError(
                "can_signals takes ROLE=MESSAGE.SIGNAL, with + - * / and brackets if need be, "
                f"not {assignment[:80]!r}"
            ) from None
        role = role.lower()
        if role not in ROLES:
            error = unknown_name("role", role, ROLES)
            raise UserError(f"can_signals: {error} (the roles are {', '.join(ROLES)})")
        if role in formulas:
            raise UserError(f"can_signals names {role} twice")
        formulas[role] = formula
    return formulas


def _evaluate(node: Any, values: Sequence[float]) -> float:
    if isinstance(node, ast.Name) and node.id[1:].isdigit():
        return values[int(node.id[1:])]
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return float(node.value)
    if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)](_evaluate(node.operand, values))
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        left, right = _evaluate(node.left, values), _evaluate(node.right, values)
        return _OPERATORS[type(node.op)](left, right)
    raise SyntaxError
