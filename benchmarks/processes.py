"""What the live benchmarks share: a private domain, child processes, and a node to watch with."""

import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ecg_common.records import Record
from ecg_common.ros.node import WheelbeatNode
from ecg_common.ros.runtime import ros_session, spin
from ecg_common.settings import Settings
from ecg_common.topics import DEFAULT_NAMESPACE, Topic
from wheelbeat.discovery import discovery_environment

R = TypeVar("R", bound=Record)


class Watcher(WheelbeatNode[Settings]):
    default_name = "watcher"
    settings_type = Settings

    def start(self) -> None:
        """A watcher is no part of the run, so it sends no run_info."""

    def collect(self, topic: Topic[R]) -> list[R]:
        records: list[R] = []
        self.subscribe(topic, records.append)
        return records


@contextmanager
def watching(domain: int) -> Iterator[tuple[Watcher, Path]]:
    """A spinning watcher and a scratch folder, which children get as their home for profiles."""
    with tempfile.TemporaryDirectory(prefix="wheelbeat-") as scratch:
        os.environ.update(discovery_environment("localhost"), ROS_DOMAIN_ID=str(domain))
        os.environ.update(XDG_DATA_HOME=scratch, XDG_STATE_HOME=scratch, ROS_HOME=scratch)
        with ros_session() as nodes:
            watcher, done = Watcher(namespace=DEFAULT_NAMESPACE), threading.Event()
            nodes.append(watcher)
            thread = threading.Thread(target=spin, args=(nodes, done.is_set))
            thread.start()
            try:
                yield watcher, Path(scratch)
            finally:
                done.set()
                thread.join()


@contextmanager
def running(*command: Any, log: Path) -> Iterator[int]:
    """A child's process id. It gets Ctrl-C at the end."""
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with log.open("a") as file:
        child = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        yield child.pid
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, signal.SIGINT)
            child.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_memory_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
