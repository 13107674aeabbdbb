"""The memory of a whole launch, `ros2 launch` itself included, while it monitors and records."""

import importlib.util
import time
from pathlib import Path

from benchmarks.processes import Watcher, peak_memory_mb, running, watching
from ecg_common.topics import DRIVER_STATE
from ecg_simulator.simulation.scenario import SIMULATED_DBC

DOMAIN = 97
DRIVE_S = 30  # a state comes each second


def family(pid: int) -> list[int]:
    """A process and its descendants."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(word) for each in lists for word in each.read_text().split()]
    return [pid, *(member for child in children for member in family(child))]


def measure(watcher: Watcher, scratch: Path, *, with_extras: bool) -> list[float]:
    """Each process's peak, in MB. The libraries that they share count for each of them."""
    log, states = scratch / "nodes.log", watcher.collect(DRIVER_STATE)
    simulate = ["wheelbeat", "simulate"]
    simulate += [f"--set={name}_link={scratch / name}" for name in ("board", "gnss", "can")]
    launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py", f"record:={scratch}"]
    launch += [f"port:={scratch}/board", f"gnss_port:={scratch}/gnss"]
    if with_extras:
        simulate.append("--can")
        launch += [f"can:={scratch}/can", f"dbc:={SIMULATED_DBC}"]
        launch += ["dashboard:=true", "dashboard_port:=0"]
    with running(*simulate, log=log), running(*launch, log=log) as pid:
        while len(states) < DRIVE_S:
            time.sleep(1)
        return [peak_memory_mb(each) for each in family(pid)]


def main() -> None:
    if not importlib.util.find_spec("launch_ros"):
        print("not run: it needs upstream's launch_ros")
        return
    for with_extras, title in ((False, "board, GNSS and recording"), (True, "also CAN, dashboard")):
        with watching(DOMAIN) as (watcher, scratch):
            launch_mb, *ours_mb = measure(watcher, scratch, with_extras=with_extras)
        print(
            f"{title}: {launch_mb + sum(ours_mb):.0f} MB (target: at most 300), "
            f"of which `ros2 launch` itself takes {launch_mb:.0f}"
        )


if __name__ == "__main__":
    main()
