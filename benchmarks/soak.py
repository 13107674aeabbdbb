"""Half an hour of vehicle.launch.py with every core busy, while one thing after another breaks.

Needs `ros2 launch`. Exits with status 1 if the graph fails a check.
"""

import argparse
import itertools
import os
import random
import re
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import Watcher, running, watching
from ecg_common import topics
from ecg_common.records import EcgBlock, Record, State
from ecg_recording.runs import open_run
from ecg_simulator.playback.player import Player
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.playback.terminal import Terminal
from wheelbeat.graph import STAGES

DOMAINS = (96, 94)  # so that both kinds of soak can run at once
# With a process for each node. By default they share the one called `graph`.
KILLED = ("board", "gnss", *STAGES, "sound", "recorder", "dashboard", "status")
CALIBRATION_S = 120.0  # left in peace, with a short baseline, so that the driver is awake
FAULT_EVERY_S = 60.0
OUTAGE_S = 15.0
UNKNOWN_WITHIN_S = 5.0
UNWRITTEN_S = 1.0  # that a bag may lack when the recorder dies with the board's node
PARAMETERS = "/**/monitor: {ros__parameters: {baseline_skip_s: 0, baseline_s: 60}}"


class Saboteur:
    """Runs between the simulator's steps, on its thread."""

    def __init__(self, player: Player, log: Path, duration_s: float, separate: bool) -> None:
        killed, self._frozen = (KILLED, "heart") if separate else (("graph",), "graph")
        self._player, self._log, self._port = player, log, player.board.port
        faults: dict[str, Callable[[], None]] = {
            **{f"kill {name}": partial(self._signal, name, signal.SIGKILL) for name in killed},
            "replug the board": self._unplug,
            "junk on the line": lambda: player.board.send(random.Random(1).randbytes(3000)),
            f"freeze {self._frozen}": self._freeze,
        }
        times_s = np.arange(CALIBRATION_S, duration_s - FAULT_EVERY_S + 1, FAULT_EVERY_S)
        self._plan = list(zip(times_s, itertools.cycle(faults.items())))
        self._repair: tuple[float, Callable[[], None]] | None = None
        self.done: list[tuple[float, str]] = []

    def __call__(self) -> bool:
        if self._repair and self._player.elapsed_s > self._repair[0]:
            self._repair[1]()
            self._repair = None
        if self._plan and self._player.elapsed_s > self._plan[0][0]:
            name, fault = self._plan.pop(0)[1]
            self.done.append((time.time(), name))
            fault()
        return False

    def _signal(self, name: str, number: int) -> None:
        started = rf"\[{name}-\d+\]: process started with pid \[(\d+)\]"
        os.kill(int(re.findall(started, self._log.read_text())[-1]), number)

    def _freeze(self) -> None:
        self._signal(self._frozen, signal.SIGSTOP)
        self._repair_later(partial(self._signal, self._frozen, signal.SIGKILL))

    def _unplug(self) -> None:
        self._plug("")  # a terminal that nobody knows of: the board counts on
        self._repair_later(partial(self._plug, self._port))

    def _plug(self, link: str) -> None:
        self._player.board.close()
        self._player.board = Terminal(link)

    def _repair_later(self, repair: Callable[[], None]) -> None:
        self._repair = (self._player.elapsed_s + OUTAGE_S, repair)


def indices(blocks: Sequence[EcgBlock]) -> set[int]:
    return {index for block in blocks for index in range(block.first_index, block.end_index)}


def check_recovery(faults: Sequence[tuple[float, str]], seen: dict[Any, list[Any]]) -> bool:
    """After each fault, everything must flow again, and the driver be awake, before the next."""
    good: dict[Any, Callable[[Any], bool]] = {
        topics.HEART_RATE: lambda rate: rate.heart_rate_bpm > 0,
        topics.VENTILATION: lambda breathing: breathing.breaths_per_min > 0,
        topics.DRIVING_CONTEXT: lambda context: context.latitude > -90,
        topics.DRIVER_STATE: lambda driver: driver.state == State.AWAKE,
        topics.RECORDER_STATE: lambda recorder: recorder.recording,
    }
    passed = True
    for start_s, name in faults:
        end_s, back_s = start_s + FAULT_EVERY_S, []
        for topic, is_good in good.items():
            times_s = [r.time_s for r in seen[topic] if start_s < r.time_s < end_s and is_good(r)]
            marks_s = [start_s, *times_s, end_s]
            back_s += [b - start_s for a, b in itertools.pairwise(marks_s) if b - a > 2.5]
        recovered = max(back_s, default=0) < FAULT_EVERY_S - 1
        outcome = f"whole again after {max(back_s):.0f} s" if back_s else "no gap in the results"
        print(f"{name:18} {outcome if recovered else 'NOT RECOVERED'}")
        passed &= recovered
    return passed


def check_honesty(seen: dict[Any, list[Any]]) -> bool:
    awake_s = np.array([d.time_s for d in seen[topics.DRIVER_STATE] if d.state == State.AWAKE])

    def ages_s(records: Sequence[Record]) -> Any:
        times_s = np.sort([record.time_s for record in records])
        return awake_s - times_s[np.searchsorted(times_s, awake_s, "right") - 1]

    oldest_s = max(ages_s(seen[topic]).max() for topic in (topics.ECG_RAW, topics.HEART_RATE))
    print(f"awake for {len(awake_s)} s, on input at most {oldest_s:.1f} s old (limit: 5)")
    return bool(oldest_s <= UNKNOWN_WITHIN_S)


def check_samples(
    bags: Sequence[Path], published: Sequence[EcgBlock], sent: int, may_die_unwritten: int
) -> bool:
    """The index is the board's own counter, so each hole in it is a count of lost samples."""
    runs = [open_run(bag) for bag in bags]
    items = (item for run in runs for part in run.slices() for item in part)
    recorded = indices([record for topic, record in items if topic is topics.ECG_RAW])
    counted = max(recorded) + 1 - min(recorded) - len(recorded)
    unrecorded = len(indices(published) - recorded)
    print(
        f"{sent} samples sent: {len(recorded)} recorded in {len(bags)} bags, {counted} counted as "
        f"lost; {unrecorded} were published but not recorded"
    )
    return len(recorded) + counted == sent and unrecorded <= may_die_unwritten


def soak(watcher: Watcher, scratch: Path, duration_s: float, separate: bool) -> bool:
    log, params_file = scratch / "launch.log", scratch / "soak.yaml"
    params_file.write_text(PARAMETERS)
    settings = SimulatorSettings(
        board_link=str(scratch / "board"),
        gnss_link=str(scratch / "gnss"),
        duration_s=duration_s,
        drowsy_after_s=2 * duration_s,
    )
    watched: tuple[Any, ...] = (topics.ECG_RAW, *topics.RESULTS[1:], topics.RECORDER_STATE)
    seen = {topic: watcher.collect(topic) for topic in watched}
    with ExitStack() as stack:
        player = Player(settings)
        stack.callback(lambda: player.board.close())  # whichever terminal that is by then
        stack.enter_context(closing(player.gnss))
        for _ in range(os.cpu_count() or 1):
            stack.enter_context(running("sh", "-c", "while :; do :; done", log=scratch / "busy"))
        launch = [
            *("ros2", "launch", "ecg_bringup", "vehicle.launch.py", f"params_file:={params_file}"),
            *(f"port:={settings.board_link}", f"gnss_port:={settings.gnss_link}"),
            *(f"record:={scratch / 'runs'}", "dashboard:=true", "dashboard_port:=0"),
            f"separate_processes:={str(separate).lower()}",
        ]
        stack.enter_context(running(*launch, log=log))
        saboteur = Saboteur(player, log, duration_s, separate)
        player.play(
            saboteur, lambda item: watcher.publish(*item) if item[0] is topics.IMU else None
        )
        time.sleep(3)

    tracebacks = log.read_text().count("Traceback")
    print(f"{tracebacks} tracebacks", *([log.read_text()] if tracebacks else []))
    sent = round(duration_s * settings.sample_rate_hz)
    deaths = sum(name.endswith(" graph") for _, name in saboteur.done)
    unwritten = round(deaths * UNWRITTEN_S * settings.sample_rate_hz)
    checks = [
        check_recovery(saboteur.done, seen),
        check_honesty(seen),
        check_samples(sorted((scratch / "runs").glob("2*")), seen[topics.ECG_RAW], sent, unwritten),
    ]
    return all(checks) and not tracebacks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    parser.add_argument("--separate-processes", action="store_true", help="kill one node at a time")
    arguments = parser.parse_args()
    with watching(DOMAINS[arguments.separate_processes]) as (watcher, scratch):
        passed = soak(watcher, scratch, 60.0 * arguments.minutes, arguments.separate_processes)
    sys.exit(None if passed else "The soak failed.")


if __name__ == "__main__":
    main()
