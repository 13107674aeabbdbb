"""QoS overrides for `ros2 bag`, whose own queues are ten deep and lose every backlog."""

from collections.abc import Iterable
from pathlib import Path

import yaml

from ecg_common.topics import QUEUE_DEPTH


def write_overrides(path: Path, with_backlog: Iterable[str], without: Iterable[str] = ()) -> Path:
    """Make the named topics reliable and deep."""
    durabilities = dict.fromkeys(with_backlog, "transient_local") | dict.fromkeys(
        without, "volatile"
    )
    deep = {"history": "keep_last", "depth": QUEUE_DEPTH, "reliability": "reliable"}
    profiles = {name: {**deep, "durability": value} for name, value in durabilities.items()}
    path.write_text(yaml.safe_dump(profiles))
    return path
