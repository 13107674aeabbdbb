"""The live graph's CPU, memory and latency, beside the same topics with empty callbacks."""

import argparse
import os
import shutil
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from ament_index_python import get_package_prefix

from benchmarks.processes import Watcher, cpu_s, peak_memory_mb, running, watching
from ecg_common import messages
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Inbox
from ecg_common.topics import BEATS, DEFAULT_NAMESPACE
from wheelbeat.graph import NODES, STAGES

DOMAIN = 95
WARM_UP_S = 20.0
BASELINE = ("board", "gnss", "heart", "ventilation", "context", "monitor")


def node(name: str, **parameters: Any) -> list[Any]:
    kind = NODES[name]
    executable = Path(get_package_prefix(kind.package), "lib", kind.package, kind.executable)
    words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    return [executable, "--ros-args", "-r", f"__ns:=/{DEFAULT_NAMESPACE}", *words]


def measure(
    watcher: Watcher, scratch: Path, commands: Sequence[Sequence[Any]], duration_s: float
) -> tuple[float, float, list[float]]:
    """The commands' share of a core, their memory in MB, and each beat's latency in seconds.

    The simulator feeds them at 500 Hz ECG, 25 Hz impedance, 10 Hz GNSS and 100 Hz IMU.
    """
    log = scratch / "nodes.log"
    simulator = node("simulator", board_link=scratch / "board", gnss_link=scratch / "gnss")
    beats = Inbox(watcher, message_class(BEATS.message_type), BEATS.name, backlog=False)
    with ExitStack() as stack:
        stack.enter_context(running(*simulator, log=log))
        pids = [stack.enter_context(running(*command, log=log)) for command in commands]
        time.sleep(WARM_UP_S)
        pids = [member for pid in pids for member in _process_group(pid)]
        beats.take()
        before_s = sum(map(cpu_s, pids))
        time.sleep(duration_s)
        share = (sum(map(cpu_s, pids)) - before_s) / duration_s
        latencies_s = [
            info["source_timestamp"] / 1e9 - messages.seconds(beat.header.stamp)
            for beat, info in beats.take()
        ]
        return share, sum(map(peak_memory_mb, pids)), latencies_s


def _process_group(leader: int) -> list[int]:
    members = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(ProcessLookupError):
            if os.getpgid(int(entry.name)) == leader:
                members.append(int(entry.name))
    return members


def _launch(scratch: Path) -> tuple[str, list[list[Any]]]:
    """What is measured, and its commands. Without ROS's launch, only what that would start."""
    given = {"port": scratch / "board", "gnss_port": scratch / "gnss", "record": scratch / "launch"}
    if shutil.which("ros2"):
        arguments = [f"{name}:={value}" for name, value in given.items()]
        return "a launch", [["ros2", "launch", "ecg_bringup", "vehicle.launch.py", *arguments]]
    executable = Path(get_package_prefix("wheelbeat"), "lib", "wheelbeat", "nodes")
    words = [word for name, value in given.items() for word in ("-p", f"{name}:={value}")]
    ros_arguments = ["--ros-args", "-r", f"__ns:=/{DEFAULT_NAMESPACE}", *words]
    commands = [
        [executable, "board", "gnss", *STAGES, "sound", "recorder", "status", *ros_arguments]
    ]
    return "a launch's nodes, without launch itself", commands


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=90.0, help="seconds for each of three")
    duration_s = parser.parse_args().duration
    with watching(DOMAIN) as (watcher, scratch):
        board, gnss = scratch / "board", scratch / "gnss"
        empty = [[sys.executable, "-m", "benchmarks.empty_node", name] for name in BASELINE]
        # The simulated car starts only once the ports are open, so something must read them.
        empty += [["cat", str(board)], ["cat", str(gnss)]]
        empty = [["sh", "-c", 'sleep 5; exec "$@" >/dev/null', "sh", *each] for each in empty]
        baseline, _, _ = measure(watcher, scratch, empty, duration_s)
        print(f"six nodes with empty callbacks: {baseline:.1%} of a core")

        together = ["wheelbeat", "run", "--port", board, "--gnss-port", gnss, "--record", scratch]
        share, memory_mb, latencies_s = measure(watcher, scratch, [together], duration_s)
        print(f"wheelbeat run, recording: {share:.1%} of a core, {memory_mb:.0f} MB")
        print(f"  {share / baseline:.2f} times the baseline (target: at most 0.5)")
        report_latency(latencies_s)

        what, commands = _launch(scratch)
        share, memory_mb, latencies_s = measure(watcher, scratch, commands, duration_s)
        print(f"{what}, recording: {share:.1%} of a core")
        print(f"  {memory_mb:.0f} MB (target: at most 300)")
        report_latency(latencies_s)


def report_latency(latencies_s: Sequence[float]) -> None:
    median_s, slow_s = np.percentile(latencies_s, [50, 99])
    print(
        f"  R peak to published beat, of {len(latencies_s)}: median {median_s:.3f} s, "
        f"99th percentile {slow_s:.3f} s (target: at most 0.45)"
    )


if __name__ == "__main__":
    main()
