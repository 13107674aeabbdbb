"""The memory of the fullest launch that has no camera, `ros2 launch` itself included."""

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


def main() -> None:
    if not importlib.util.find_spec("launch_ros"):
        print("not run: it needs upstream's launch_ros")
        return
    with watching(DOMAIN) as (watcher, scratch):
        log, states = scratch / "nodes.log", watcher.collect(DRIVER_STATE)
        links = [f"--set={name}_link={scratch / name}" for name in ("board", "gnss", "can")]
        launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py", f"record:={scratch}"]
        launch += [f"port:={scratch}/board", f"gnss_port:={scratch}/gnss", f"can:={scratch}/can"]
        launch += [f"dbc:={SIMULATED_DBC}", "dashboard:=true", "dashboard_port:=0"]
        with (
            running("wheelbeat", "simulate", "--can", *links, log=log),
            running(*launch, log=log) as pid,
        ):
            while len(states) < DRIVE_S:
                time.sleep(1)
            # The libraries that the processes share count for each of them.
            launch_mb, *ours_mb = map(peak_memory_mb, family(pid))
    print(
        f"board, GNSS, CAN, recording and dashboard: {launch_mb + sum(ours_mb):.0f} MB "
        f"(target: at most 300), of which `ros2 launch` itself takes {launch_mb:.0f}"
    )


if __name__ == "__main__":
    main()
