"""What each role is read from: its signals in the DBC, and what brings them to our unit."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ecg_common.errors import UserError
from ecg_driver.can.dbc import CanSignal, Dbc
from ecg_driver.can.formulas import ROLES, Formula, parse_formulas

TURN_SIGNAL = "turn_signal"

_PER_SECOND = r"(?:/|per)s(?:ec(?:ond?)?)?"
_DEGREES = r"(?:°|degs?|degree?s?(?:ofarc)?|grad)"
_METRES = r"(?:m|met(?:er|re)s?)"
# For each of our units: how DBC files spell the units of that kind, and the factor to ours. The
# first is the custom on CAN, and is assumed where a file gives none.
_UNITS = {
    "m/s": {
        "km/h": (r"km/?hr?|km?ph|kilomet(?:er|re)s?perhour", 1 / 3.6),
        "m/s": (_METRES + _PER_SECOND, 1.0),
        "mph": (r"mph|milesperhour", 0.44704),
    },
    "deg": {"deg": (_DEGREES, 1.0), "rad": (r"rad(?:ians?)?", math.degrees(1))},
    "rad/s": {
        "deg/s": (_DEGREES + _PER_SECOND, math.radians(1)),
        "rad/s": (r"rad(?:ians?)?" + _PER_SECOND, 1.0),
    },
    "m/s²": {
        "m/s^2": (_METRES + _PER_SECOND + r"(?:\^?2|²|/s|s|squared?)", 1.0),
        "g": (r"g|forceofgravi\w*", 9.80665),
    },
    "m": {"m": (_METRES, 1.0), "cm": ("cm", 0.01), "mm": ("mm", 0.001)},
}
# How signals' names spell the two sides.
_SIDES = (("left", "right"), ("links", "rechts"), ("lh", "rh"), ("_li", "_re"), ("_l", "_r"))
_LEFT_LABEL = re.compile("left|links|down", re.IGNORECASE)  # a stalk goes down for left
_RIGHT_LABEL = re.compile("right|rechts|up", re.IGNORECASE)


class RoleSource:
    """The signals that make up one role, such as `steering_deg`."""

    def __init__(self, role: str, formula: Formula, dbc: Dbc) -> None:
        if formula.is_one_signal:
            whole = _completed(role, dbc.signal(formula.names[0]), dbc)
            formula = Formula(f"{whole}[{formula.unit}]" if formula.unit else whole)
        self.role = role
        self.formula = formula
        self.signals = [dbc.signal(name) for name in formula.names]
        self.assumption = self._doubt()  # what the DBC leaves open, and how to say otherwise
        self._column = ROLES[role][1]
        self._factor = 1.0 if role == TURN_SIGNAL else self._unit_factor()

    def __str__(self) -> str:
        return f"{self.role}={self.formula.text}"

    def value(self, raws: Sequence[Any]) -> float:
        """In our unit, from each signal's raw number. NaN if one of them marks "invalid"."""
        pairs = list(zip(self.signals, raws, strict=True))
        if self.role == TURN_SIGNAL:
            side = self.formula.evaluate([self._side(signal, raw) for signal, raw in pairs])
            return math.copysign(1.0, side) if abs(side) > 0 else side
        measured = [signal.measurement(raw) for signal, raw in pairs]
        value = self._factor * self.formula.evaluate(measured)
        return value if abs(value) <= self._column.limit else math.nan

    def _side(self, signal: CanSignal, raw: Any) -> float:
        """1 for left and -1 for right; but 1 for any lamp that is lit, if there is one a side."""
        if signal.is_invalid(raw):
            return math.nan
        if len(self.signals) > 1:
            return float(raw != 0)
        if names_both_sides(signal):
            label = signal.labels.get(raw, "")
            return float(bool(_LEFT_LABEL.search(label)) - bool(_RIGHT_LABEL.search(label)))
        if signal.is_signed:
            return signal.measurement(raw)
        return {1: 1.0, 2: -1.0}.get(raw, 0.0)

    def _doubt(self) -> str:
        signal = self.signals[0]
        if not self.formula.is_one_signal or signal.is_signed or names_both_sides(signal):
            return ""
        if self.role == TURN_SIGNAL:
            return f"the DBC doesn't label {signal.name}, so 1 is taken for left and 2 for right"
        if self.role in ("steering_deg", "gyro_z", "lane_offset_m"):
            return (
                f"{signal.name} is never negative, so left and right may look alike: "
                "if a bit gives the side, add *(1-2*MESSAGE.BIT) in can_signals"
            )
        return ""

    def _unit_factor(self) -> float:
        units = _UNITS[self._column.unit]
        stated = self.formula.unit or self.signals[0].unit
        kind, unit = recognise_unit(stated)
        if kind == self._column.unit:
            return units[unit][1]
        if kind or self.formula.unit:
            raise UserError(
                f"can_signals: {self} is in {stated}, but {self.role} takes {' or '.join(units)}; "
                "name another signal, or put its true unit after it in square brackets"
            )
        customary, (_, factor) = next(iter(units.items()))
        self.assumption = (
            f"the DBC gives {self.signals[0].name} no known unit, so it is taken to be in "
            f"{customary}: put its unit after it in can_signals, as in [{customary}]"
        )
        return factor


def role_sources(can_signals: str, dbc: Dbc) -> list[RoleSource]:
    """Those that the setting names. If it is empty, the signals that are spelt just like a role."""
    formulas = parse_formulas(can_signals)
    if not formulas:
        counts = Counter(signal.short_name for signal in dbc.signals)
        formulas = {
            role: Formula(signal.name)
            for signal in dbc.signals
            if (role := signal.short_name) in ROLES and counts[role] == 1
        }
    return [RoleSource(role, formula, dbc) for role, formula in formulas.items()]


def recognise_unit(text: str) -> tuple[str, str]:
    """Our unit of the same kind, and this unit's usual spelling; both empty if it is unknown."""
    plain = re.sub(r"^unit_|\s", "", text.lower())
    for kind, units in _UNITS.items():
        for unit, (spellings, _) in units.items():
            if re.fullmatch(spellings, plain):
                return kind, unit
    return "", ""


def names_both_sides(signal: CanSignal) -> bool:
    """Whether its value table has a label for left and one for right."""
    labels = signal.labels.values()
    return any(map(_LEFT_LABEL.search, labels)) and any(map(_RIGHT_LABEL.search, labels))


def _completed(role: str, signal: CanSignal, dbc: Dbc) -> str:
    """The formula for a signal, with the part of its value that its maker sends in another."""
    name = signal.short_name.lower()
    beside = {other.short_name.lower(): other for other in dbc.beside(signal)}
    if role == TURN_SIGNAL:
        for left, right in _SIDES:
            if other := beside.get(right.join(name.rsplit(left, 1))):
                return f"{signal.name}-{other.name}"
            if other := beside.get(left.join(name.rsplit(right, 1))):
                return f"{other.name}-{signal.name}"
        return signal.name
    for other_name, other in beside.items():
        if other_name == name.rpartition("_")[0] + "_fraction":  # as Toyota's steering angle has
            return f"{signal.name}+{other.name}"
        is_sign = other_name in (f"{name}_sign", f"{name}_vz", name.replace("_", "_vz_", 1))
        if is_sign and other.bits == 1 and not signal.is_signed:  # as Volkswagen's angles have
            return f"{signal.name}*(1-2*{other.name})"
    return signal.name
