"""Which of a bag's topics are our inputs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.streams.settings import SensorSettings
from ecg_common.streams.stamp_check import records_of
from ecg_common.topics import CAR_SENSORS, ECG_RAW, FIX, INPUTS, RESULTS, RUN_INFO, CarSensor, Topic
from ecg_recording.bags.admission import BagAdmission
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.choice import choose_sensor
from ecg_recording.bags.decoding import decode_topic
from ecg_recording.bags.definitions import is_installed
from ecg_recording.bags.storage import BagTopic

NONE = "none"


@dataclass(frozen=True)
class BagContents:
    """What a replay needs to know of a bag."""

    storage_id: str
    play_path: Path  # what to hand to `ros2 bag play`
    inputs: dict[str, Topic[Any]]  # by their names in the bag
    run_info: list[RunInfo]
    warnings: list[str]
    retimed_inputs: str = ""  # those whose stamps need correcting, for the stages' parameter
    # An input whose messages are another's too, as a lab's GNSS message holds fix and vel.
    shared: dict[Topic[Any], Topic[Any]] = field(default_factory=dict)


def inspect_bag(path: Path, wished: Mapping[str, str] | None = None) -> BagContents:
    """What a replay needs to know. The path may also be a folder with just one bag in it.

    `wished` gives a topic for each of the car's sensors, which is played if the bag holds it.
    """
    if not path.exists():
        raise UserError(f"{path}: no such file or folder")
    path = path.parent if path.name == "metadata.yaml" else _only_bag_in(path)
    try:
        with ExitStack() as resources:
            bag = Bag(path, resources)
            named = {s: name for s, name in (wished or {}).items() if _called(bag.topics, name)}
            found, settings = plan_reading(bag, named, {})
            admission = BagAdmission(bag, found, settings)
            run_info = [
                cast(RunInfo, record)
                for batch in admission.batches()
                for record in records_of([each for topic, each in batch if topic is RUN_INFO])
            ]
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    if not bag.has_metadata and len(bag.paths) > 1:
        raise UserError(f"{path}: the player needs its metadata: run `ros2 bag reindex {path}`")
    play_path = path if bag.has_metadata else bag.paths[0]
    warnings = [f"{path.name}: {text}" for text in bag.warnings]
    warnings += [
        f"{each.name}: its type, {each.type_name}, isn't installed, so it can't be played; source"
        " the workspace that builds it, or use `wheelbeat analyze`, which needs none"
        for each in dict.fromkeys(found.values())
        if not is_installed(each.type_name)
    ]
    inputs = {each.name: topic for topic, each in reversed(found.items())}
    shared = {t: inputs[each.name] for t, each in found.items() if inputs[each.name] is not t}
    retimed = " ".join(topic.name for topic in admission.retimed)
    return BagContents(bag.storage_id, play_path, inputs, run_info, warnings, retimed, shared)


def plan_reading(
    bag: Bag, named: Mapping[str, str], given: Mapping[str, Any]
) -> tuple[dict[Topic[Any], BagTopic], SensorSettings]:
    """The inputs and how to read them: as the car did, unless `named` or `given` say otherwise."""
    chosen = {
        topic: _named(bag, topic, named[topic.name]) for topic in INPUTS if topic.name in named
    }
    namespace = _namespace(bag.topics, chosen)
    inputs = {topic: chosen.get(topic) for topic in INPUTS}
    for topic in (each for each in INPUTS if each not in chosen and each not in CAR_SENSORS):
        inputs[topic] = _find_own(bag, topic, namespace, chosen)
    recorded = _recorded_settings(bag, inputs[RUN_INFO])
    known = {name: value for name, value in recorded.items() if name in SensorSettings.specs()}
    settings = SensorSettings.from_values(known | dict(given))
    for sensor in (each for each in CAR_SENSORS if each not in chosen):
        if name := recorded.get(sensor.argument):
            inputs[sensor] = _recorded_topic(bag, sensor, str(name))
        else:
            inputs[sensor] = _find_sensor(bag, sensor, namespace, settings, inputs[FIX])
    if not any(topic.rate_hz for topic, found in inputs.items() if found):
        raise UserError(_why_no_input(bag))
    return {topic: found for topic, found in inputs.items() if found}, settings


def _why_no_input(bag: Bag) -> str:
    if not bag.topics:
        return "; ".join(["holds no messages", *bag.warnings])
    held = [f"{each.name} ({each.type_name}, {each.count} messages)" for each in bag.topics]
    listed = ", ".join(held if len(held) <= 8 else [*held[:8], "…"])
    faults = [text for text in bag.warnings if "metadata" not in text]
    return "; ".join([f"holds no ECG, impedance, beat times, GNSS or IMU, only {listed}", *faults])


def _only_bag_in(path: Path) -> Path:
    def data_folders(pattern: str) -> list[Path]:
        return sorted({f.parent for end in ("mcap", "db3") for f in path.glob(f"{pattern}.{end}*")})

    if not path.is_dir() or data_folders("*"):
        return path
    inner = data_folders("*/*")
    if len(inner) > 1:
        raise UserError(f"{path}: holds {len(inner)} bags: name one, such as {inner[-1]}")
    return inner[0] if inner else path


def _run_info(bag: Bag, found: BagTopic) -> Iterator[RunInfo]:
    for batch in bag.batches({found.name: 0}):
        decoded = decode_topic(RUN_INFO, RUN_INFO.message_type, batch)
        yield from cast(list[RunInfo], decoded.records(0, len(decoded.stamps_s)))


def _recorded_settings(bag: Bag, found: BagTopic | None) -> dict[str, Any]:
    """Those of the node that read the car's sensors."""
    for info in _run_info(bag, found) if found else ():
        if info.node == "context":
            with suppress(TypeError, ValueError):  # the analysis itself refuses these
                return dict(json.loads(info.settings))
    return {}


def _called(held: Sequence[BagTopic], name: str) -> BagTopic | None:
    return next((each for each in held if each.name.lstrip("/") == name.lstrip("/")), None)


def _named(bag: Bag, topic: Topic[Any], name: str) -> BagTopic | None:
    if name == NONE:
        return None
    fitting = [each for each in bag.topics if each.type_name == topic.message_type]
    if found := _called(bag.topics if topic in CAR_SENSORS else fitting, name):
        return found
    others = ", ".join(each.name for each in fitting) or "none"
    raise UserError(f"has no messages for {topic.name} on {name}; of that type it has {others}")


def _recorded_topic(bag: Bag, topic: CarSensor[Any], name: str) -> BagTopic | None:
    found = _called(bag.topics, name)
    if not found:
        bag.warnings.append(
            f"{name}: {topic.argument} named it, but it sent nothing that could be recorded, so"
            f" {topic.without}; `wheelbeat doctor` checks it before a drive"
        )
    return found


def _namespace_of(found: BagTopic, topic: Topic[Any]) -> str | None:
    name = "/" + found.name.lstrip("/")
    fits = found.type_name == topic.message_type and name.endswith(f"/{topic.name}")
    return name.removesuffix(f"/{topic.name}") if fits else None


def _namespace(
    held: Sequence[BagTopic], chosen: Mapping[Topic[Any], BagTopic | None]
) -> str | None:
    """That of our own messages."""
    own = [topic for topic in INPUTS if topic not in CAR_SENSORS]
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


def _find_own(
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
    if topic.record is ECG_RAW.record and topic is not ECG_RAW:
        return None  # a lead under another name is taken for the wheel's
    known = [*INPUTS, *RESULTS]
    remapped = [each for each in fitting if all(_namespace_of(each, t) is None for t in known)]
    remapped.sort(key=lambda each: (-each.count, each.name))
    return _tell_choice(bag, topic, next(iter(remapped), None), remapped[1:])


def _find_sensor(
    bag: Bag,
    topic: CarSensor[Any],
    namespace: str | None,
    settings: SensorSettings,
    fix: BagTopic | None,
) -> BagTopic | None:
    if namespace is not None and (ours := _called(bag.topics, f"{namespace}/{topic.name}")):
        return ours
    return _tell_choice(bag, topic, *choose_sensor(bag.topics, topic, settings.layout(topic), fix))


def _tell_choice(
    bag: Bag, topic: Topic[Any], taken: BagTopic | None, passed_over: Sequence[BagTopic]
) -> BagTopic | None:
    if rest := ", ".join(each.name for each in passed_over):
        took = f"took {taken.name} for {topic.name}, and not" if taken else "didn't use"
        bag.warnings.append(f"{took} {rest}; --topic {topic.name}=NAME chooses")
    return taken
