"""Naming the folders of runs."""

import itertools
import re
import time
from pathlib import Path

MAX_LABEL = 50  # characters; even in four-byte ones, a name stays within a file system's limit


def unused_folder(parent: Path, label: str = "") -> Path:
    """A path that is named after the local time and the label, and doesn't exist yet."""
    safe_label = re.sub(r"[^\w-]+", "_", label)[:MAX_LABEL].strip("_")
    name = "_".join(filter(None, (time.strftime("%Y-%m-%d_%H-%M-%S"), safe_label)))
    names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
    return next(parent / name for name in names if not (parent / name).exists())
