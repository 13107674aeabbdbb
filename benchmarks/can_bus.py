"""A full CAN bus through `wheelbeat run`: whether any of our frames is lost, and what it costs.

The frames come over a pseudo-terminal that speaks slcan, and also over a topic if can_msgs is
installed. Like an adapter, the sender never waits: what the port can't take is lost.
"""

import argparse
import importlib.util
import os
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import can
from diagnostic_msgs.msg import DiagnosticArray

from benchmarks.processes import Watcher, cpu_s, running, watching
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Inbox
from ecg_common.topics import DIAGNOSTICS, QUEUE_DEPTH
from ecg_simulator.simulation.can_bus import SimulatedBus, slcan_line
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import SIMULATED_DBC, Scenario

DOMAIN = 98
BUS_HZ = 4000  # about all that 500 kbit/s can carry
STEP_S = 0.002
SETTLE_S = 4.0

Send = Callable[[list[can.Message]], None]


def full_bus(duration_s: float) -> tuple[list[can.Message], int]:
    """The simulated car's frames among other people's, and how many are the car's."""
    ours = SimulatedBus().frames(Drive(Scenario(can_bus=True)).until(duration_s).items)
    count = round(BUS_HZ * duration_s) - len(ours)
    others = [
        can.Message(n * duration_s / count, 0x500 + n % 200, is_extended_id=False, data=bytes(8))
        for n in range(count)
    ]
    return sorted(ours + others, key=lambda frame: frame.timestamp), len(ours)


def frames_read(reports: Inbox) -> int | None:
    """The CAN node's count of our frames, if it has reported since the last call."""
    statuses = [each for report, _ in reports.take() for each in report.status]
    values = [pair for each in statuses if each.name.endswith("/can") for pair in each.values]
    return max((int(pair.value) for pair in values if pair.key == "frames"), default=None)


def measure(watcher: Watcher, scratch: Path, source: list[Any], send: Send, seconds: float) -> None:
    frames, ours = full_bus(seconds)
    reports = Inbox(watcher, DiagnosticArray, DIAGNOSTICS, backlog=False)
    board, log = scratch / "board", scratch / "nodes.log"
    graph = ["wheelbeat", "run", "--port", board, "--dbc", SIMULATED_DBC, "--record", scratch]
    with (
        running("wheelbeat", "simulate", f"--set=board_link={board}", log=log),
        running(*graph, *source, log=log) as pid,
    ):
        while frames_read(reports) is None:
            time.sleep(0.1)
        time.sleep(SETTLE_S)
        began_s, before_s, sent = time.monotonic(), cpu_s(pid), 0
        while sent < len(frames):
            time.sleep(STEP_S)
            due = min(round((time.monotonic() - began_s) * BUS_HZ), sent + BUS_HZ // 50)
            send(frames[sent:due])
            sent = due
        elapsed_s = time.monotonic() - began_s
        share = (cpu_s(pid) - before_s) / elapsed_s
        time.sleep(SETTLE_S)
        lost = ours - (frames_read(reports) or 0)
    print(
        f"{source[0]}: {len(frames) / elapsed_s:.0f} frames a second; lost {lost} of our {ours} "
        f"(target: 0); the whole graph takes {share:.0%} of a core"
    )


def over_serial(watcher: Watcher, scratch: Path, seconds: float) -> None:
    adapter, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(adapter, False)

    def send(frames: list[can.Message]) -> None:
        with suppress(BlockingIOError):
            os.write(adapter, b"".join(map(slcan_line, frames)))

    measure(watcher, scratch, ["--can", os.ttyname(port)], send, seconds)


def over_topic(watcher: Watcher, scratch: Path, seconds: float) -> None:
    kind = message_class("can_msgs/msg/Frame")
    publisher = watcher.create_publisher(kind, "/from_can_bus", QUEUE_DEPTH)
    message = kind()

    def send(frames: list[can.Message]) -> None:
        message.header.stamp = watcher.get_clock().now().to_msg()
        for frame in frames:
            message.id, message.is_extended = frame.arbitration_id, frame.is_extended_id
            message.dlc = len(frame.data)
            message.data[: message.dlc] = list(frame.data)
            publisher.publish(message)

    measure(watcher, scratch, ["--can-topic", "/from_can_bus"], send, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=30.0, help="seconds for each source")
    seconds = parser.parse_args().duration
    with watching(DOMAIN) as (watcher, scratch):
        over_serial(watcher, scratch, seconds)
        if importlib.util.find_spec("can_msgs"):
            over_topic(watcher, scratch, seconds)


if __name__ == "__main__":
    main()
