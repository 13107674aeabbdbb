"""Files and folders that only their owner can read. Heart data is personal."""

import os
from functools import partial
from pathlib import Path
from typing import IO, Any


def make_private_folder(folder: Path) -> None:
    """Make the folder if it is missing. One that exists keeps the permissions that it was given."""
    folder.mkdir(0o700, parents=True, exist_ok=True)


def open_private(path: Path, mode: str) -> IO[Any]:
    """Open a file in a binary `mode`. If that creates it, only its owner can read it."""
    return open(path, mode, opener=partial(os.open, mode=0o600))
