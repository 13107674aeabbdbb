"""The memory of a whole launch, `ros2 launch` itself included, while it monitors and records."""

import importlib.util
import time
from pathlib import Path

from benchmarks.processes import peak_memory_mb, running, watching
from ecg_common.topics import DRIVER_STATE
from ecg_simulator.simulation.scenario import SIMULATED_DBC

DOMAIN = 97
DRIVE_S = 30  # a state comes each second


def family(pid: int) -> list[int]:
    """A process and its descendants."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(word) for each in lists for word in each.read_text().split()]
    return [pid, *(member for child in children for member in family(child))]


def proportional_memory_mb(pid: int) -> float:
    """With each page that processes share divided among them."""
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(rollup.partition("Pss:")[2].split()[0]) * 1024 / 1e6


def main() -> None:
    if not importlib.util.find_spec("launch_ros"):
        print("not run: it needs upstream's launch_ros")
        return
    with watching(DOMAIN) as (watcher, scratch):
        log, states = scratch / "nodes.log", watcher.collect(DRIVER_STATE)
        links = [f"--set={name}_link={scratch / name}" for name in ("board", "gnss", "can")]
        launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py", "dashboard:=true"]
        launch += [f"port:={scratch}/board", f"gnss_port:={scratch}/gnss", f"record:={scratch}"]
        launch += [f"can:={scratch}/can", f"dbc:={SIMULATED_DBC}", "dashboard_port:=0"]
        with (
            running("wheelbeat", "simulate", "--can", *links, log=log),
            running(*launch, log=log) as pid,
        ):
            while len(states) < DRIVE_S:
                time.sleep(1)
            peaks_mb = [peak_memory_mb(each) for each in family(pid)]
            shared_mb = sum(map(proportional_memory_mb, family(pid)))
    print("a launch with board, GNSS, CAN, recording and dashboard (target: at most 300 MB):")
    print(f"  {sum(peaks_mb):.0f} MB, as the sum of the peaks {[round(mb) for mb in peaks_mb]}")
    print(f"  {shared_mb:.0f} MB, with shared libraries counted once")


if __name__ == "__main__":
    main()
