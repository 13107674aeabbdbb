"""Looking after bags, whoever writes them: syncing open ones, and compacting closed or cut ones."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

# Both judged.
SYNC_PERIOD_S = 0.5  # with the recorder's own poll, a power cut then costs under a second
WAIT_AT_EXIT_S = 2.5  # launch escalates five seconds after Ctrl-C
# The folders that the recorder names. Other bags among them are left alone.
_OUR_BAGS = "[0-9][0-9][0-9][0-9]-??-??_??-??-??*"


class BagUpkeep:
    """Follows each bag from its opening until it has been compacted.

    Syncing has a thread and compaction a process, so that neither holds up the graph.
    """

    def __init__(self, warn: Callable[[str], object]) -> None:
        self._warn = warn
        self._open: dict[Path, _OpenFile | None] = {}  # by the bag's folder; None until it appears
        self._compactions: list[_Compaction] = []

    def repair_cut_bags(self, folder: Path) -> None:
        """Begin to repair the bags in which a kill or a power cut has interrupted a recorder."""
        closed = (bag for bag in folder.glob(_OUR_BAGS) if bag not in self._open)
        if cut := sorted(bag.name for bag in closed if _was_interrupted(bag)):
            self._compactions.append(_Compaction(folder, cut))

    def add(self, bag: Path) -> None:
        """Look after a bag that is being opened."""
        self._open[bag] = _OpenFile.of(bag)

    def check(self, bag: Path) -> None:
        """Raise OSError if a bag's messages no longer reach the disk where they should."""
        if file := self._open.get(bag):
            file.check()

    def poll(self, still_open: Collection[Path]) -> None:
        """Compact every bag but those that are still open, and tell how earlier ones went."""
        self._open = {bag: file or _OpenFile.of(bag) for bag, file in self._open.items()}
        for bag in self._open.keys() - still_open:
            file = self._open.pop(bag)
            if file and (place := file.release()):
                self._compactions.append(_Compaction(place.parent, ["."]))
        for job in [each for each in self._compactions if each.process.poll() is not None]:
            self._compactions.remove(job)
            for line in job.remarks():
                self._warn(line)

    def finish(self) -> None:
        """Give the compactions a moment. A long one goes on after this process has ended."""
        self.poll(())
        deadline_s = time.monotonic() + WAIT_AT_EXIT_S
        for job in self._compactions:
            with suppress(subprocess.TimeoutExpired):
                job.process.wait(max(deadline_s - time.monotonic(), 0.0))
        self.poll(())
        for job in self._compactions:
            self._warn(f"{job.folder} is whole, and is being compressed in the background")


def _was_interrupted(bag: Path) -> bool:
    """Whether a bag has data but no metadata, or its compaction didn't finish."""
    try:
        sizes = {path.name: path.stat().st_size for path in bag.iterdir()}
    except OSError:  # no folder, or another user's
        return False
    has_data = any(size for name, size in sizes.items() if name.endswith(".mcap"))
    has_draft = any(name.endswith(".compacting") for name in sizes)
    return has_data and (has_draft or not sizes.get("metadata.yaml"))


class _OpenFile:
    """A bag's file, held open so that it can be synced, and found again after a move."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor = os.open(path, os.O_RDONLY)
        self._failure: OSError | None = None
        self._released = threading.Event()
        threading.Thread(target=self._keep_synced, name="bag sync", daemon=True).start()

    @classmethod
    def of(cls, bag: Path) -> "_OpenFile | None":
        return next(map(cls, bag.glob("*.mcap")), None)

    def check(self) -> None:
        if self._failure:
            raise self._failure
        # A disk that is mounted over the folder hides the file just as a move does.
        with suppress(FileNotFoundError):
            if os.path.samestat(self._path.stat(), os.fstat(self._descriptor)):
                return
        raise OSError(f"{self._path.parent} was moved or deleted while it was being recorded")

    def release(self) -> Path | None:
        """Stop syncing. Returns where the file is now, or None if it is gone."""
        place = Path(f"/proc/self/fd/{self._descriptor}").readlink()
        self._released.set()
        return place if os.access(place, os.R_OK) else None

    def _keep_synced(self) -> None:
        with suppress(OSError):  # not every file system can sync a folder
            for folder in (self._path.parent, self._path.parent.parent):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        is_last = False
        while not is_last:
            is_last = self._released.wait(SYNC_PERIOD_S)
            try:
                os.fsync(self._descriptor)
            except OSError as error:
                self._failure = error
        os.close(self._descriptor)


class _Compaction:
    """A run of `compact` on bags that are named from a folder, which may be moved meanwhile."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self.folder = folder
        self._output = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ecg_recording.bags.compact", *names],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # out of Ctrl-C's reach
        )

    def remarks(self) -> list[str]:
        """What it repaired, and what it had to leave as it was."""
        with self._output as output:
            output.seek(0)
            lines = output.read().splitlines()
        if self.process.returncode:
            lines.append(f"what couldn't be compacted in {self.folder} stays as it was")
        return lines
