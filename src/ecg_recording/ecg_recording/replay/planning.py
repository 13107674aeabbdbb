"""Making a replay's plan from its bag and the journal beside it."""

import argparse
import math
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_common.topics import RUN_INFO, SENSOR_NAMES, STANDING, Item, Topic
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.contents import inspect_bag
from ecg_recording.bags.decoding import decode_topic
from ecg_recording.bags.storage import MessageBatch
from ecg_recording.bags.writer import BagWriter, serialized
from ecg_recording.journal.laps import JOURNAL_TOPICS, apply_journal
from ecg_recording.replay.plan import ReplayPlan

_Timed = tuple[float, Topic[Any], Any]  # a record, after its time in the bag and its topic


def plan_replay(
    path: Path, wished: Mapping[str, str] | None = None, scratch: Path | None = None
) -> ReplayPlan:
    """Plan the replay of a bag. `wished` names the bag's topic for any of the car's sensors.

    If the journal differs from the bag, the plan plays a copy with the journal's entries, which is
    written under `scratch`, or else in a new temporary folder.
    """
    contents = inspect_bag(path, wished)
    keys = {name: key for key, name in enumerate(contents.inputs)}
    first_s, last_s = math.inf, -math.inf
    recorded: list[_Timed] = []
    with ExitStack() as resources:
        bag = Bag(contents.play_path, resources)
        for batch in bag.batches(keys):
            first_s = min(first_s, float(batch.arrivals_ns.min()) / 1e9)
            last_s = max(last_s, float(batch.arrivals_ns.max()) / 1e9)
            for key, topic in enumerate(contents.inputs.values()):
                if topic in JOURNAL_TOPICS:
                    recorded += _with_arrivals(topic, batch.select(batch.keys == key))
        plan = ReplayPlan(
            storage_id=contents.storage_id,
            play_path=contents.play_path,
            inputs=contents.inputs,
            standing=[each for each in recorded if each[1] in STANDING],
            warnings=contents.warnings,
            start_s=first_s,
            duration_s=last_s - first_s,
            retimed_inputs=contents.retimed_inputs,
            shared={topic.name: other.name for topic, other in contents.shared.items()},
        )
        items = [(topic, record) for _, topic, record in recorded]
        lap = apply_journal(contents.play_path, items)
        if lap is None or set(lap.items) == set(items):
            return plan
        copy = Path(tempfile.mkdtemp(prefix="wheelbeat-", dir=scratch), "lap")
        return _with_copy(
            replace(plan, warnings=plan.warnings + lap.warnings), bag, lap.items, copy
        )


def main() -> None:
    """Print the plan of the bag that the command line names."""
    parser = argparse.ArgumentParser(description="Print what a replay must know of a bag, as JSON.")
    parser.add_argument("bag", type=Path)
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="where a copy may be written")
    for name in SENSOR_NAMES:
        parser.add_argument(f"--{name}", metavar="TOPIC", help="play this, if the bag holds it")
    arguments = vars(parser.parse_args())
    wished = {name: arguments[name] for name in SENSOR_NAMES if arguments[name]}
    try:
        print(plan_replay(arguments["bag"], wished, arguments["scratch"]).to_json())
    except (UserError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)


def _with_arrivals(topic: Topic[Any], batch: MessageBatch) -> list[_Timed]:
    decoded = decode_topic(topic, topic.message_type, batch)
    records = decoded.records(0, len(decoded.stamps_s))
    arrivals_s = (batch.arrivals_ns[decoded.readable] / 1e9).tolist()
    # `ros2 topic pub` leaves the stamp empty.
    return [
        (
            at_s,
            topic,
            record if record.time_s or topic in STANDING else replace(record, time_s=at_s),
        )
        for at_s, record in zip(arrivals_s, records, strict=True)
    ]


def _with_copy(plan: ReplayPlan, bag: Bag, items: list[Item], folder: Path) -> ReplayPlan:
    """Write a bag of the signals and the items. Items from before or after it go at its ends."""
    signals = {name: topic for name, topic in plan.inputs.items() if topic not in JOURNAL_TOPICS}
    names, types = list(signals), {topic.name: topic.type_name for topic in bag.topics}
    prefix = next((n for n, t in plan.inputs.items() if t is RUN_INFO), "").rpartition("/")[0]
    end_s = plan.start_s + plan.duration_s
    timed = [(min(max(record.time_s, plan.start_s), end_s), t, record) for t, record in items]
    with BagWriter(folder, compress=True) as writer:
        for at_s, topic, record in timed:  # the player goes by the index, so any order will do
            (message,) = serialized(topic, record)
            writer.write(f"{prefix}/{topic.name}", message.type_name, int(at_s * 1e9), message.data)
        for batch in bag.batches({name: key for key, name in enumerate(names)}):
            keys, arrivals_ns = batch.keys.tolist(), batch.arrivals_ns.tolist()
            for index, (key, arrival_ns) in enumerate(zip(keys, arrivals_ns, strict=True)):
                writer.write(names[key], types[names[key]], arrival_ns, batch.payload(index))
    return replace(
        plan,
        storage_id="mcap",
        play_path=folder,
        inputs=signals | {f"{prefix}/{topic.name}": topic for topic, _ in items},
        standing=[each for each in timed if each[1] in STANDING],
    )
