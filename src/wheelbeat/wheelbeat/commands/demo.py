"""`wheelbeat demo`: the simulated test track through the live graph, and then its report."""

import argparse
import importlib.util
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.process import Interrupt
from ecg_common.topics import DEFAULT_NAMESPACE
from ecg_recording.recorder.folders import unused_folder
from wheelbeat import cli, lineup
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.discovery import DISCOVERY_RANGES
from wheelbeat.together import run_together

DEMO_SETTINGS = Path(__file__).with_name("demo.yaml")
LAUNCH_PACKAGE = "ecg_bringup"  # optional: without it the demo runs in one process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--out", type=Path, default=Path("runs"), metavar="DIR", help="default: %(default)s"
    )
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Drive the test track, analyse the recording, and return the exit status."""
    from ament_index_python import has_resource

    interrupt = Interrupt()
    folder = unused_folder(arguments.out, "demo").absolute()
    arguments.params_file.insert(0, DEMO_SETTINGS)
    arguments.set.insert(0, "dashboard_port=0")  # any free one, whose address is printed
    configuration = from_options(arguments)
    configuration.set("record", str(folder / "bags"))
    configuration.set("truth_dir", str(folder / "truth"))

    print("Driving the simulated test track. Ctrl-C ends it early.", flush=True)
    with tempfile.TemporaryDirectory(prefix="wheelbeat-") as scratch:
        has_launch = shutil.which("ros2") and importlib.util.find_spec("launch_ros")
        drive = _launch if has_launch and has_resource("packages", LAUNCH_PACKAGE) else _run
        drive(configuration, Path(scratch), interrupt)

    bags = sorted(path for path in folder.glob("bags/*") if path.is_dir())
    if interrupt.seen and not bags:
        return 0
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Laps are one drive.
    run, out = (bags[0], folder) if len(bags) == 1 else (folder / "bags", folder / "results")
    return cli.main(["analyze", str(run), "--out", str(out)])


def _launch(configuration: Configuration, scratch: Path, interrupt: Interrupt) -> None:
    params_file = scratch / "demo.yaml"
    params_file.write_text(configuration.to_yaml())
    command = ["ros2", "launch", LAUNCH_PACKAGE, "demo.launch.py", f"params_file:={params_file}"]
    # In a session of its own, launch gets exactly one Ctrl-C however this process is told to end.
    with subprocess.Popen(
        [*command, "dashboard:=true"], stdin=subprocess.DEVNULL, start_new_session=True
    ) as launch:
        while launch.poll() is None and not interrupt.seen:
            time.sleep(0.1)
        launch.send_signal(signal.SIGINT)
    if launch.returncode and not interrupt.seen:
        raise UserError("the launch failed, for the reason that it gave above")


def _run(configuration: Configuration, scratch: Path, interrupt: Interrupt) -> None:
    lineup.connect_simulator(configuration, scratch)
    names = [
        "simulator",
        *lineup.drivers(configuration),
        *lineup.core(configuration, ["dashboard"]),
    ]
    run_together(
        {name: configuration.parameters(name) for name in names},
        interrupt,
        namespace=DEFAULT_NAMESPACE,
        discovery=DISCOVERY_RANGES[0],
    )
