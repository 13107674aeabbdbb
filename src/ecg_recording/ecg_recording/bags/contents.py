"""Which of a bag's topics are our inputs."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.topics import ECG_RAW, FIX, IMU, INPUTS, RESULTS, RUN_INFO, VEL, Topic
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.decoding import VELOCITY_FIELDS, decode_topic
from ecg_recording.bags.storage import BagTopic

NONE = "none"
_SENSORS = (FIX, VEL, IMU)
# A twist may as well be a command, or in the car's frame: only these names promise a GNSS's.
_GNSS_VELOCITY = re.compile(r"(?:.*/)?(?:vel|.*(?:gps|gnss|fix|nav).*vel(?:ocity)?(?:_enu)?)")


@dataclass(frozen=True)
class BagContents:
    storage_id: str
    play_path: Path  # what to hand to `ros2 bag play`
    inputs: dict[str, Topic[Any]]  # by their names in the bag
    run_info: list[RunInfo]
    warnings: list[str]


def inspect_bag(path: Path) -> BagContents:
    """What a replay needs to know. The path may also be a folder with just one bag in it."""
    if not path.exists():
        raise UserError(f"{path}: no such file or folder")
    path = path.parent if path.name == "metadata.yaml" else _only_bag_in(path)
    try:
        with ExitStack() as resources:
            bag = Bag(path, resources)
            inputs = {found.name: topic for topic, found in find_inputs(bag, {}).items()}
            run_info = _run_info(bag, [name for name in inputs if inputs[name] is RUN_INFO])
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    if not bag.has_metadata and len(bag.paths) > 1:
        raise UserError(f"{path}: the player needs its metadata: run `ros2 bag reindex {path}`")
    play_path = path if bag.has_metadata else bag.paths[0]
    warnings = [f"{path.name}: {text}" for text in bag.warnings]
    return BagContents(bag.storage_id, play_path, inputs, run_info, warnings)


def find_inputs(bag: Bag, named: Mapping[str, str]) -> dict[Topic[Any], BagTopic]:
    """`named` gives the bag's topic for an input, where the user has chosen."""
    chosen = {
        topic: _named(bag, topic, named[topic.name]) for topic in INPUTS if topic.name in named
    }
    namespace = _namespace(bag.topics, chosen)
    inputs = {}
    for topic in INPUTS:
        found = chosen[topic] if topic in chosen else _find(bag, topic, namespace, chosen)
        if found:
            inputs[topic] = found
    if not any(topic.rate_hz for topic in inputs):
        held = [f"{each.name} ({each.type_name}, {each.count} messages)" for each in bag.topics]
        raise UserError(
            f"holds no ECG, impedance, beat times, GNSS or IMU, only {', '.join(held[:8])}"
            + ", …" * (len(held) > 8)
            + "".join(f"; {text}" for text in bag.warnings if "metadata" not in text)
            if held
            else "; ".join(["holds no messages", *bag.warnings])
        )
    return inputs


def _only_bag_in(path: Path) -> Path:
    def data_folders(pattern: str) -> list[Path]:
        return sorted({f.parent for end in ("mcap", "db3") for f in path.glob(f"{pattern}.{end}*")})

    if not path.is_dir() or data_folders("*"):
        return path
    inner = data_folders("*/*")
    if len(inner) > 1:
        raise UserError(f"{path}: holds {len(inner)} bags: name one, such as {inner[-1]}")
    return inner[0] if inner else path


def _run_info(bag: Bag, names: list[str]) -> list[RunInfo]:
    infos = []
    for batch in bag.batches(dict.fromkeys(names, 0)) if names else ():
        decoded = decode_topic(RUN_INFO, RUN_INFO.message_type, batch)
        infos += decoded.records(0, len(decoded.stamps_s))
    return cast(list[RunInfo], infos)


def _named(bag: Bag, topic: Topic[Any], name: str) -> BagTopic | None:
    if name == NONE:
        return None
    types = VELOCITY_FIELDS if topic is VEL else (topic.message_type,)
    fitting = [each for each in bag.topics if each.type_name in types]
    for each in fitting:
        if each.name.lstrip("/") == name.lstrip("/"):
            return each
    others = ", ".join(each.name for each in fitting) or "none"
    raise UserError(f"has no messages for {topic.name} on {name}; of that type it has {others}")


def _namespace_of(found: BagTopic, topic: Topic[Any]) -> str | None:
    name = "/" + found.name.lstrip("/")
    fits = found.type_name == topic.message_type and name.endswith(f"/{topic.name}")
    return name.removesuffix(f"/{topic.name}") if fits else None


def _namespace(
    held: Sequence[BagTopic], chosen: Mapping[Topic[Any], BagTopic | None]
) -> str | None:
    """That of our own messages."""
    own = [topic for topic in INPUTS if topic not in _SENSORS]
    for pairs in (
        [(found, topic) for topic in own if (found := chosen.get(topic))],
        [(found, topic) for topic in own if topic.rate_hz for found in held],
        [(found, topic) for topic in own for found in held],
    ):
        spaces = {s: pair for pair in pairs[::-1] if (s := _namespace_of(*pair)) is not None}
        if len(spaces) > 1 and not any(chosen.get(topic) for topic in own):
            found, topic = spaces[min(spaces)]
            raise UserError(
                f"holds the namespaces {' and '.join(sorted(space or '/' for space in spaces))}:"
                f" choose one, as with --topic {topic.name}={found.name}"
            )
        if spaces:
            return min(spaces)
    return None


def _find(
    bag: Bag, topic: Topic[Any], namespace: str | None, chosen: Mapping[Topic[Any], BagTopic | None]
) -> BagTopic | None:
    fitting = [
        each
        for each in bag.topics
        if each.type_name == topic.message_type and each not in chosen.values()
    ]
    for each in fitting:
        if namespace is not None and _namespace_of(each, topic) == namespace:
            return each
    if topic not in _SENSORS:  # one of ours that was remapped, unless it may be another lead
        known = [*INPUTS, *RESULTS]
        fitting = [each for each in fitting if all(_namespace_of(each, t) is None for t in known)]
        if topic.record is ECG_RAW.record and topic is not ECG_RAW:
            return None
    usable = [each for each in fitting if topic is not VEL or _GNSS_VELOCITY.fullmatch(each.name)]
    usable.sort(key=lambda each: (_namespace_of(each, topic) is None, -each.count, each.name))
    if rest := ", ".join(each.name for each in fitting if each not in usable[:1]):
        took = f"took {usable[0].name} for {topic.name}, and not" if usable else "didn't use"
        bag.warnings.append(f"{took} {rest}; --topic {topic.name}=NAME chooses")
    return usable[0] if usable else None
