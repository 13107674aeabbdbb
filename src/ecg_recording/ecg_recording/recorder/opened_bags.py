"""Following each bag from its opening until it has been compacted."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

END_MARK = b"\x89MCAP0\r\n"
# Judged. Launch escalates five seconds after Ctrl-C, and a long bag is finished in the background.
WAIT_AT_EXIT_S = 2.5


class OpenedBags:
    """Compaction runs in a process of its own, so that it delays neither the next lap nor exit."""

    def __init__(self, warn: Callable[[str], object]) -> None:
        self._warn = warn
        self._newest: Path | None = None
        self._file: _BagFile | None = None  # the newest bag's, once it has appeared
        self._closing: list[_BagFile] = []
        self._compacting: list[_Compaction] = []

    def add(self, folder: Path) -> None:
        """A new bag is being opened, so the one before will close."""
        self._release()
        self._newest = folder
        self.check()

    def _release(self) -> None:
        self._closing += [self._file] if self._file else []
        self._newest = self._file = None

    def check(self) -> None:
        """Raise OSError if messages are going to a file that is no longer where it should be."""
        if self._file is None and self._newest:
            self._file = next(map(_BagFile, self._newest.glob("*.mcap")), None)
        if self._file and self._file.place() != self._file.path:
            raise OSError(f"{self._newest} was moved or deleted while it was being recorded")

    def poll(self) -> None:
        for file in [each for each in self._closing if each.is_closed()]:
            self._closing.remove(file)
            if place := file.place():
                self._compacting.append(_Compaction(place))
            file.let_go()
        for job in [each for each in self._compacting if each.process.poll() is not None]:
            self._compacting.remove(job)
            if cause := job.failure():
                self._warn(f"{job.path} is whole, but couldn't be compressed and indexed: {cause}")

    def all_closed(self) -> None:
        """Every writer has ended. A file that it left unfinished stays exactly as it is."""
        self._release()
        self.poll()
        for file in self._closing:
            file.let_go()
        self._closing = []

    def finish(self) -> None:
        self.all_closed()
        deadline_s = time.monotonic() + WAIT_AT_EXIT_S
        for job in self._compacting:
            with suppress(subprocess.TimeoutExpired):
                job.process.wait(max(deadline_s - time.monotonic(), 0.0))
        self.poll()
        for job in self._compacting:
            self._warn(f"{job.path} is whole, and is being compressed in the background")


class _BagFile:
    """Held open, so that it can be found again after a move."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._descriptor = os.open(path, os.O_RDONLY)

    def place(self) -> Path | None:
        """Where it is now, or None if it was deleted."""
        if not os.fstat(self._descriptor).st_nlink:
            return None
        return Path(f"/proc/self/fd/{self._descriptor}").readlink()

    def is_closed(self) -> bool:
        end = os.fstat(self._descriptor).st_size - len(END_MARK)
        return end > 0 and os.pread(self._descriptor, len(END_MARK), end) == END_MARK

    def let_go(self) -> None:
        os.close(self._descriptor)


class _Compaction:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # It works inside the bag's folder, so that may be moved meanwhile.
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ecg_recording.bags.compact", f"./{path.name}"],
            cwd=path.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            start_new_session=True,  # out of Ctrl-C's reach
        )

    def failure(self) -> str:
        with self._errors as errors:
            errors.seek(0)
            last_words = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        status = self.process.returncode
        return (last_words or f"it ended with status {status}") if status else ""
