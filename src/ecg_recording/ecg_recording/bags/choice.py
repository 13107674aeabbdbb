"""Choosing which of a bag's topics serves as one of the car's sensors."""

import re
from typing import Any

from ecg_common.errors import UserError
from ecg_common.streams.layouts import Layout, find_layout
from ecg_common.topics import FIX, GYRO, IMU, VEL, CarSensor
from ecg_recording.bags.definitions import declared_paths, store_for
from ecg_recording.bags.storage import BagTopic

_GNSS_VELOCITY = re.compile(r"(?:.*/)?(?:vel|.*(?:gps|gnss|fix|nav).*vel(?:ocity)?(?:_enu)?)")
_VEHICLE_REPORT = re.compile(r"/(VelocityReport|\w*Vehicle(Status|Odometry))$")  # Autoware, CARLA
_COMMAND = re.compile(r"cmd|command|target|desired|setpoint|goal|plan", re.IGNORECASE)


def choose_sensor(
    held: list[BagTopic], topic: CarSensor[Any], named: Layout, fix: BagTopic | None
) -> tuple[BagTopic | None, list[BagTopic]]:
    """The best topic, and others of its type or the usual one that were passed over.

    `named` are the fields that the user has named, and `fix` is the topic of the positions.
    """
    if topic in (IMU, GYRO) and not named:
        held = [each for each in held if _is_a_gyro_apart(each, held) == (topic is GYRO)]
    ranks = {each: _rank(each, topic, named, fix) for each in held}
    usable = [each for each in held if ranks[each] is not None]
    usable.sort(key=lambda each: (ranks[each], not _is_called(each, topic), -each.count, each.name))
    types = {topic.message_type, *(each.type_name for each in usable[:1])}
    passed_over = [each for each in held if each.type_name in types and each not in usable[:1]]
    return (usable[0] if usable else None), passed_over


def is_command(found: BagTopic) -> bool:
    """Whether its name says that it is what the car was told to do, and not what it did."""
    return bool(_COMMAND.search(found.name))


def _is_a_gyro_apart(found: BagTopic, held: list[BagTopic]) -> bool:
    """A camera's IMU, for one, has `/camera/gyro/sample` beside `/camera/accel/sample`."""
    beside = re.compile(re.escape(found.name).replace("gyro", "acc[a-z]*"))
    has_twin = any(each != found and beside.fullmatch(each.name) for each in held)
    return has_twin or _is_called(found, GYRO)


def _rank(
    found: BagTopic, topic: CarSensor[Any], named: Layout, fix: BagTopic | None
) -> int | None:
    """Lower is better. Any type can have a field called `data`, so that needs a telling name."""
    is_ours = found.type_name.startswith("ecg_msgs/") and found.type_name != topic.message_type
    if is_ours or is_command(found) or not (layout := _layout(found, topic, named)):
        return None
    if named:
        return 0
    if topic is VEL:
        if _GNSS_VELOCITY.fullmatch(found.name):
            return 0
        if found == fix:
            return 1
        is_stamped_twist = re.search(r"/(Odometry|Twist\w*Stamped)$", found.type_name)
        return 2 if is_stamped_twist else 3 if _VEHICLE_REPORT.search(found.type_name) else None
    if found.type_name == topic.message_type:
        return 0
    if topic is IMU and "gyro_x" not in layout:  # only the yaw rate of a vehicle's report
        return 2
    if topic in (FIX, IMU, GYRO) or _is_called(found, topic):
        return 1
    paths = [layout[name].path for name in topic.column_names if name in layout]
    described = " ".join([found.name, found.type_name, *paths]).lower()
    is_telling = topic.name.replace("_", "") in described.replace("_", "")
    is_telling |= any(field.assumption for field in layout.values())
    return 2 if is_telling and paths != ["data"] else None


def _is_called(found: BagTopic, topic: CarSensor[Any]) -> bool:
    return found.name.rpartition("/")[2] == topic.name


def _layout(found: BagTopic, topic: CarSensor[Any], named: Layout) -> Layout:
    try:
        paths = declared_paths(store_for(found.type_name, found.definition), found.type_name)
        return find_layout(topic, paths, named)
    except UserError:
        return {}
