"""Making a replay's plan from its bag."""

import argparse
import math
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_common.topics import SENSOR_NAMES, STANDING, Topic
from ecg_recording.bags.bag import Bag
from ecg_recording.bags.contents import inspect_bag
from ecg_recording.bags.decoding import decode_topic
from ecg_recording.bags.storage import MessageBatch
from ecg_recording.replay.plan import ReplayPlan


def plan_replay(path: Path, wished: Mapping[str, str] | None = None) -> ReplayPlan:
    contents = inspect_bag(path, wished)
    keys = {name: key for key, name in enumerate(contents.inputs)}
    first_s, last_s = math.inf, -math.inf
    standing = []
    with ExitStack() as resources:
        for batch in Bag(contents.play_path, resources).batches(keys):
            first_s = min(first_s, float(batch.arrivals_ns.min()) / 1e9)
            last_s = max(last_s, float(batch.arrivals_ns.max()) / 1e9)
            for key, topic in enumerate(contents.inputs.values()):
                if topic in STANDING:
                    standing += _with_arrivals(topic, batch.select(batch.keys == key))
    return ReplayPlan(
        storage_id=contents.storage_id,
        play_path=contents.play_path,
        inputs=contents.inputs,
        standing=standing,
        warnings=contents.warnings,
        start_s=first_s,
        duration_s=last_s - first_s,
        retimed_inputs=contents.retimed_inputs,
        shared={topic.name: other.name for topic, other in contents.shared.items()},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Print what a replay must know of a bag, as JSON.")
    parser.add_argument("bag", type=Path)
    for name in SENSOR_NAMES:
        parser.add_argument(f"--{name}", metavar="TOPIC", help="play this, if the bag holds it")
    arguments = vars(parser.parse_args())
    wished = {name: arguments[name] for name in SENSOR_NAMES if arguments[name]}
    try:
        print(plan_replay(arguments["bag"], wished).to_json())
    except (UserError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)


def _with_arrivals(topic: Topic[Any], batch: MessageBatch) -> list[tuple[float, Topic[Any], Any]]:
    decoded = decode_topic(topic, topic.message_type, batch)
    records = decoded.records(0, len(decoded.stamps_s))
    arrivals_s = (batch.arrivals_ns[decoded.readable] / 1e9).tolist()
    return [(at_s, topic, record) for at_s, record in zip(arrivals_s, records, strict=True)]
