"""Which fields of a message type hold a sensor's values, by their names or by the user's word."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.settings import unknown_name
from ecg_common.topics import SeriesTopic, Topic

EAST, NORTH, STATUS, STAMP = "east_mps", "north_mps", "status", "stamp"


class Field(NamedTuple):
    """Where a value is in a message, and what brings it to our unit."""

    path: str  # such as `twist.linear.x` or `wheels[0].speed`
    factor: float = 1.0
    assumption: str = ""  # what the factor rests on, if the user should know


# By role: a column of the sensor's, or one of the four above.
Layout = dict[str, Field]

_MORE_ROLES: dict[Topic[Any], tuple[str, ...]] = {topics.FIX: (STATUS,), topics.VEL: (EAST, NORTH)}
# Judged: a passenger car's steering wheel turns this many times as far as its tyres.
STEERING_RATIO = 15.0
CARLA_FULL_LOCK_DEG = 70.0  # of the tyres, in most of CARLA's cars
# Fields that hold the steering in another unit: a pattern, a factor, and what that assumes.
_OTHER_STEERING = (
    ("steering(_wheel)?_angle_rad", math.degrees(1), ""),
    (
        "steering_tire_angle|front_wheel_angle_rad",  # Autoware's
        math.degrees(STEERING_RATIO),
        f"it gives the tyres' angle, so a steering ratio of {STEERING_RATIO:g} is assumed",
    ),
    (
        r"control\.steer",  # CARLA's, which is positive to the right
        -CARLA_FULL_LOCK_DEG * STEERING_RATIO,
        "it gives a share of full lock, which is assumed to be"
        f" {CARLA_FULL_LOCK_DEG * STEERING_RATIO:g}° of the steering wheel",
    ),
)
_NAMED = re.compile(
    r"(?:(?P<role>\w+)=)?(?P<path>\w+(?:\.\w+|\[\d{1,4}\])*)(?:(?P<sign>[*/])(?P<number>\S+))?",
    re.ASCII,
)


def parse_layout(topic: SeriesTopic[Any], text: str) -> Layout:
    """From a setting such as `speed_mps=wheels[0].kph/3.6`. Bare fields fill the roles in order."""
    name = f"{topic.name}_fields"
    roles = (*topic.column_names, *_MORE_ROLES.get(topic, ()), STAMP)
    words = re.findall(r"[^\s,]+", text)
    if len(words) > len(roles):
        raise UserError(f"{name} names {len(words)} fields, and can use only {', '.join(roles)}")
    layout = {}
    for word, role_in_turn in zip(words, roles, strict=False):
        match = _NAMED.fullmatch(word)
        factor = _factor(match["sign"], match["number"]) if match else math.nan
        if not match or not math.isfinite(factor):
            raise UserError(f"{name} takes ROLE=FIELD, perhaps with *N or /N, not {word!r}")
        role = match["role"] or role_in_turn
        if role not in roles:
            raise UserError(
                f"{name}: {unknown_name('role', role, roles)}; it has {', '.join(roles)}"
            )
        layout[role] = Field(match["path"], factor)
    return layout


def find_layout(topic: SeriesTopic[Any], paths: Sequence[str], named: Layout) -> Layout:
    """`paths` are the type's fields. A `UserError` says why they won't do."""
    for field in named.values():
        if not _has(paths, field.path):
            raise UserError(f"it has no field {field.path}, only {_listed(paths)}")
    layout = dict(named) if named.keys() - {STAMP} else _usual_layout(topic, paths) | named
    if not _is_enough(topic, layout):
        raise UserError(f"its fields for {topic.name} aren't known among {_listed(paths)}")
    if STAMP not in layout and (stamp := _shortest(paths, r"(.*\.)?stamp\.nanosec")):
        layout[STAMP] = Field(stamp.removesuffix(".nanosec"))
    return layout


def _usual_layout(topic: SeriesTopic[Any], paths: Sequence[str]) -> Layout:
    if topic is topics.VEL:  # an acceleration has a `linear.x` too
        paths = [path for path in paths if "accel" not in path.lower()]
    for names in _usual_names(topic):
        first = next(iter(names.values()))
        matches = (re.fullmatch(rf"(.*\.)?({first})", path, re.IGNORECASE) for path in paths)
        if parents := [match[1] or "" for match in matches if match]:
            parent = re.escape(min(parents, key=len))
            found = {role: _shortest(paths, f"{parent}({name})") for role, name in names.items()}
            return {role: Field(path) for role, path in found.items() if path}
    for pattern, factor, assumption in _OTHER_STEERING if topic is topics.STEERING else ():
        if path := _shortest(paths, rf"(.*\.)?({pattern})"):
            return {"steering_deg": Field(path, factor, assumption)}
    return {}


def _usual_names(topic: SeriesTopic[Any]) -> list[dict[str, str]]:
    """Sets of patterns by role, most telling first. A set's first finds the others beside it."""
    names = {column.name: column.known_as or column.field for column in topic.columns}
    if topic is topics.FIX:
        return [names | {STATUS: r"status\.status"}]
    if topic is topics.VEL:
        return [{EAST: r"(linear|vector)\.x", NORTH: r"(linear|vector)\.y"}, names]
    if topic in (topics.IMU, topics.GYRO):
        gyro = {role: name for role, name in names.items() if role.startswith("gyro")}
        return [names, gyro, {"gyro_z": "(yaw|heading)_rate"}]
    return [names]


def _is_enough(topic: SeriesTopic[Any], layout: Layout) -> bool:
    columns = topic.column_names
    if topic is topics.FIX:
        return layout.keys() >= set(columns)
    if topic is topics.VEL:
        return "speed_mps" in layout or layout.keys() >= {EAST, NORTH}
    return not layout.keys().isdisjoint(columns)


def _shortest(paths: Sequence[str], pattern: str) -> str:
    fitting = (path for path in paths if re.fullmatch(pattern, path, re.IGNORECASE))
    return min(fitting, key=len, default="")


def _has(paths: Sequence[str], path: str) -> bool:
    """The fields within a sequence are listed under `[]`, and a stamp has two of its own."""
    general = re.sub(r"\[\d+\]", "[]", path)
    return general in paths or f"{general}.nanosec" in paths


def _factor(sign: str | None, number: str | None) -> float:
    try:
        value = float(number or 1)
        return 1 / value if sign == "/" else value
    except (ValueError, ZeroDivisionError):
        return math.nan


def _listed(paths: Sequence[str]) -> str:
    own = [path for path in paths if not path.startswith("header.")]
    return ", ".join(own[:12]) + ", …" * (len(own) > 12)
