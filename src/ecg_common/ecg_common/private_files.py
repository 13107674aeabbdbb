"""Files and folders that only their owner can read. Heart data is personal."""

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

# The lock that a Fast DDS process holds on the shared memory through which it sends.
_SEGMENT_LOCK = re.compile(r"(/dev/shm/fast(?:rtps|dds)_[0-9a-f]+)_el")


def make_private_folder(folder: Path) -> None:
    """Make the folder if it is missing. One that exists keeps the permissions that it was given."""
    folder.mkdir(0o700, parents=True, exist_ok=True)


def open_private(path: Path, mode: str) -> IO[Any]:
    """Open a file in a binary `mode`. If that creates it, only its owner can read it."""
    return open(path, mode, opener=partial(os.open, mode=0o600))


def make_shared_memory_private(process: Path = Path("/proc/self")) -> None:
    """Keep other users from reading the messages that a process of ours sends through Fast DDS.

    Fast DDS lets everybody read its shared memory, whatever the umask, and a killed process leaves
    that behind. It lets no other user's process write there, so none could talk to ours anyway.
    """
    for descriptor in process.glob("fd/*"):
        with suppress(OSError):  # it was closed meanwhile
            if lock := _SEGMENT_LOCK.fullmatch(str(descriptor.readlink())):
                Path(lock[1]).chmod(0o600)
