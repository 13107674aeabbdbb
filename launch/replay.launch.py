"""The graph on a bag's input topics, with the settings, model and profile that it recorded."""

import subprocess
from pathlib import Path
from typing import Any

from ament_index_python import has_resource
from launch.actions import LogInfo

from ecg_bringup.bringup import Bringup, apt_install, executable
from ecg_bringup.description import describe, switch
from ecg_bringup.viewers import viewers
from ecg_common.errors import UserError
from ecg_recording.bags.qos import override_options
from ecg_recording.replay.plan import ReplayPlan
from ecg_recording.replay.settings import RATE
from wheelbeat import lineup
from wheelbeat.arguments import Argument
from wheelbeat.configuration import Configuration
from wheelbeat.graph import STAGES

DISCOVERY_S = 4  # measured: with less, the player loses its first messages
DRAIN_S = 7.0  # judged: for the stages to give up waiting for more


def generate_launch_description() -> Any:
    """The arguments and actions that `ros2 launch` asks this file for."""
    return describe(
        start,
        lineup.CORE,
        bag=Argument("A rosbag2 folder, .mcap or .db3 file."),
        rate=Argument(RATE.description, default="1"),
        start_offset=Argument("Seconds of the bag to skip.", default="0"),
        loop=switch("Play the bag again and again."),
        paused=switch("Wait to be resumed, from the dashboard or by control_replay."),
    )


def start(bringup: Bringup) -> list[Any]:
    """The actions that start the graph, and then the player."""
    RATE.check("rate", bringup.values["rate"])
    plan = read_plan(bringup)
    configuration = configure(bringup, plan)
    check_player(plan.storage_id)
    # The player publishes each input under our own name for it, whatever the bag calls it.
    bringup.sensor_topics = plan.shared

    names = lineup.core(configuration, bringup.switches, replaying=True)
    # The player never waits for a subscriber, so it starts only when these are at work.
    subscribers = [name for name in names if name in (*STAGES, "recorder")]
    offset_s = float(configuration.get("replay.start_offset_s"))
    return [
        *(LogInfo(msg=warning) for warning in plan.warnings),
        *bringup.nodes(
            [*names, "replay"], configuration, replaying=True, retimed_inputs=plan.retimed_inputs
        ),
        *viewers(bringup, configuration),
        bringup.after_nodes([*subscribers, "replay"], [player(bringup, plan, offset_s)]),
    ]


def read_plan(bringup: Bringup) -> ReplayPlan:
    """Ask an executable, which runs under the Python that has the libraries for bags."""
    if not (bag := bringup.values["bag"]):
        raise UserError("bag must name a recording")
    chosen = [f"--{own}={name}" for own, name in bringup.sensor_topics.items() if name != own]
    reader = executable("ecg_recording", "plan_replay")
    command = [reader, *chosen, f"--scratch={bringup.scratch}", "--", str(Path(bag).expanduser())]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise UserError(result.stderr.strip() or f"{bag} couldn't be read")
    return ReplayPlan.from_json(result.stdout)


def configure(bringup: Bringup, plan: ReplayPlan) -> Configuration:
    """The bag's settings, under those that the user gives."""
    configuration = bringup.configure().under_run_info(plan.run_info)
    plan_file = bringup.scratch / "plan.json"
    plan_file.write_text(plan.to_json(), "utf-8")
    configuration.set("use_sim_time", True)
    configuration.set("replay.replay_plan", str(plan_file))
    configuration.set("replay.start_paused", bringup.values["paused"])
    configuration.set("replay.loop", bringup.values["loop"])
    configuration.set("replay.start_offset_s", bringup.values["start_offset"])
    if (offset_s := float(bringup.values["start_offset"])) and offset_s >= plan.duration_s:
        raise UserError(f"start_offset must be below the bag's length, {plan.duration_s:.1f} s")
    return configuration


def check_player(storage_id: str) -> None:
    """Refuse a replay if the parts of rosbag2 that it needs aren't installed."""
    needed = ["ros2bag", "rosbag2_storage_mcap"] if storage_id == "mcap" else ["ros2bag"]
    if missing := [name for name in needed if not has_resource("packages", name)]:
        raise UserError(f"a replay needs {' and '.join(missing)}: `{apt_install(*missing)}`")


def player(bringup: Bringup, plan: ReplayPlan, offset_s: float) -> Any:
    """The action that plays the bag's inputs into our namespace."""
    prefix = bringup.namespace.rstrip("/")
    targets = {name: f"{prefix}/{topic.name}" for name, topic in plan.inputs.items()}
    # The replay node seeks to the offset and resumes. The player's own offset would bar any
    # seek to before it, so it serves only for the later rounds of a loop.
    loop = ["--loop", "--start-offset", str(offset_s)] if "loop" in bringup.switches else []
    command = [
        *("ros2", "bag", "play", str(plan.play_path.absolute()), *loop),
        *("--rate", bringup.values["rate"], "--delay", str(DISCOVERY_S), "--clock", "40"),
        *override_options(bringup.scratch / "qos.yaml", targets),
        *("--wait-for-all-acked", "5000", "--disable-keyboard-controls"),
        *(["--start-paused"] if offset_s or "paused" in bringup.switches else []),
        *("--topics", *targets),
        *("--remap", *(f"{name}:={target}" for name, target in targets.items())),
    ]
    return bringup.program("player", command, output="screen", on_exit=bringup.stop_after(DRAIN_S))
