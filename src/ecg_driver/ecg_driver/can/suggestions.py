"""Suggesting `can_signals` from the names and units in a DBC file."""

import re
import shlex
from collections.abc import Collection
from typing import NamedTuple

from ecg_driver.can.dbc import CanSignal, Dbc
from ecg_driver.can.formulas import ROLES, Formula
from ecg_driver.can.roles import TURN_SIGNAL, RoleSource, names_both_sides, recognise_unit


class _Hint(NamedTuple):
    """Patterns over a signal's name, which is put in lower case with _ between its words."""

    names: tuple[str, ...]  # the likeliest first
    unless: str


_HINTS = {
    "speed_mps": _Hint(
        (
            r"(wheel|whl)_?(speed|spd)s?_?(fl|lf|front_left)$|^fl$",
            r"veh(icle)?_?(speed|spd|v_)|(^|_)v_signal|fahrzeuggeschw",
            r"(speed|spd|geschw\w*)$",
        ),
        unless=r"eng|motor|fan|wind|steer|rel|lat|sign$|curve|map|cruise|acc",
    ),
    "steering_deg": _Hint(
        (r"steer\w*wh\w*ang|lenkradwinkel|st_?w_ang|sas_ang|_lrw$", r"steer\w*ang|ste_pin\w*_an_"),
        unless=r"rate|speed|spd|vel|grad|rough|servo|offset",
    ),
    "gyro_z": _Hint((r"yaw_?(rate|rt|vel)|gierrate|veh_yaw_w_", r"yaw$"), unless=r"acc|offset"),
    TURN_SIGNAL: _Hint(
        (r"turn_?(sig|ind|l\w*t)|blinker", r"blink|indicator_?(left|stalk)|(left|right)_turn"),
        unless=r"def|bulb|warn|alarm|haz|idle|blind",
    ),
}
# Words that mark a command, a setting, a check or another vehicle, and no measurement of the car.
_NO_MEASUREMENT = re.compile(
    r"(^|_)(r(e)?q\w*|cmd|command|target|des\w*|soll\w*|set|limit|max|min|lead|trlr|trailer|obj\w*"
    r"|fault|fail\w*|err\w*|diag|valid|qf|q_?bit|ui|das|lkas?|ipas|rx)(_|\d|$)"
)
MIN_MEASUREMENT_BITS = 8
_WHEELS = (("fl", "fr", "rl", "rr"), ("lf", "rf", "lr", "rr"))


def suggest(dbc: Dbc, heard: Collection[int] | None = None) -> str:
    """A value for `can_signals`, from the messages whose keys were `heard`, or else from all."""
    signals = [signal for signal in dbc.signals if heard is None or signal.key in heard]
    suggestions = []
    for role in _HINTS:
        ranked = [(rank, signal) for signal in signals if (rank := _rank(role, signal, dbc))]
        if ranked:
            best = min(ranked, key=lambda pair: pair[0])[1]
            text = _mean_of_wheels(best, dbc) if role == "speed_mps" else best.name
            suggestions.append(str(RoleSource(role, Formula(text), dbc)))
    return " ".join(suggestions)


def advice(dbc: Dbc, heard: Collection[int] | None = None) -> str:
    """What to tell a user who has named no signals."""
    if suggestion := suggest(dbc, heard):
        assignment = shlex.quote(f"can_signals={suggestion}")
        return f"going by the names in {dbc.name}, try --set {assignment}"
    return f"set can_signals to ROLE=MESSAGE.SIGNAL, with names from {dbc.name}"


def _rank(role: str, signal: CanSignal, dbc: Dbc) -> tuple[int, ...]:
    """The least is the likeliest. Empty if the signal can't have the role."""
    hint, name = _HINTS[role], _words(signal.short_name)
    matches = [number for number, pattern in enumerate(hint.names) if re.search(pattern, name)]
    whole_name = f"{_words(signal.message_name)}_{name}"
    if not matches or re.search(hint.unless, name) or _NO_MEASUREMENT.search(whole_name):
        return ()
    if role == TURN_SIGNAL:
        is_pair = len(RoleSource(role, Formula(signal.name), dbc).signals) > 1
        if not (is_pair or names_both_sides(signal) or signal.bits == 2):
            return ()
        return not names_both_sides(signal), not is_pair, matches[0], len(name)
    kind, _ = recognise_unit(signal.unit)
    if kind not in ("", ROLES[role][1].unit) or signal.bits < MIN_MEASUREMENT_BITS:
        return ()
    return not kind, matches[0], len(name)


def _mean_of_wheels(signal: CanSignal, dbc: Dbc) -> str:
    """For the front left wheel's speed, the mean of all four; for any other signal, its name."""
    beside = {other.short_name.lower(): other.name for other in dbc.beside(signal)}
    name = signal.short_name.lower()
    for first, *others in _WHEELS:
        wheels = [beside.get(name.removesuffix(first) + other, "") for other in others]
        if all(wheels):
            return f"({'+'.join([signal.name, *wheels])})/4"
    return signal.name


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
