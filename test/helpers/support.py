"""Helpers that tests import."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

WHEELBEAT = (sys.executable, "-m", "wheelbeat")
RUN_WHEELBEAT = "import wheelbeat.__main__"  # for the end of a `python -c`


def require(present, reason):
    """Skip for a user who lacks something, but never in CI."""
    if not present and os.environ.get("CI"):
        pytest.fail(reason)
    if not present:
        pytest.skip(reason, allow_module_level=True)


def wait_for(condition, what, timeout_s=90):
    """The first true value of `condition`. The limit is for failures: a loaded machine is slow."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


class Process:
    """A child in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.popen.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                self.interrupt(timeout_s=5)  # lets DDS remove its shared memory
        self.signal(signal.SIGKILL)
        self.popen.wait()
        print(self.output)  # pytest shows it if the test failed

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def signal(self, number):
        """Signal the whole group, as a terminal does."""
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def wait(self, timeout_s=90):
        return self.popen.wait(timeout_s)

    def interrupt(self, timeout_s=60):
        """Press Ctrl-C, and return the exit status."""
        self.signal(signal.SIGINT)
        return self.wait(timeout_s)
