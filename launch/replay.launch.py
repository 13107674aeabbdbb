"""The graph on a bag's input topics, with the settings, model and profile that it recorded."""

from typing import Any

from ament_index_python import has_resource
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from ecg_bringup.arguments import argument, core_arguments, is_on, switch
from ecg_bringup.ros_launch import (
    STARTING_S,
    after_nodes,
    apt_install,
    configure,
    end_soon,
    environment,
    full_namespace,
    include,
    options_for,
    replay_plan,
    scratch_folder,
)
from ecg_bringup.scope import scoped_description
from ecg_common.errors import UserError
from ecg_recording.bags.qos import override_options
from ecg_recording.replay.plan import ReplayPlan
from ecg_recording.replay.settings import RATE, ReplaySettings
from wheelbeat.graph import STAGES

DISCOVERY_S = 4  # measured: with less, the player loses its first messages
DRAIN_S = 7.0  # judged: for the stages to give up waiting for more
OFFSET = ReplaySettings.specs()["start_offset_s"]


def generate_launch_description() -> Any:
    return scoped_description(
        [
            DeclareLaunchArgument("bag", description="A rosbag2 folder, .mcap or .db3 file."),
            DeclareLaunchArgument("rate", default_value="1", description=RATE.description),
            DeclareLaunchArgument(
                "start_offset", default_value="0", description="Seconds of the bag to skip."
            ),
            switch("loop", "Play the bag again and again."),
            switch("paused", "Wait to be resumed, from the dashboard or by control_replay."),
            *core_arguments(),
        ],
        [OpaqueFunction(function=start)],
    )


def start(context: Any) -> list[Any]:
    RATE.check("rate", argument(context, "rate"))
    offset_s = float(OFFSET.check("start_offset", argument(context, "start_offset")))
    if not argument(context, "bag"):
        raise UserError("bag must name a recording")
    plan = replay_plan(context)
    if offset_s and offset_s >= plan.duration_s:
        raise UserError(f"start_offset must be below the bag's length, {plan.duration_s:.1f} s")
    check_player(plan.storage_id)

    plan_file = scratch_folder() / "plan.json"
    plan_file.write_text(plan.to_json(), "utf-8")
    configuration = configure(context)
    configuration.set("replay.replay_plan", str(plan_file))
    configuration.set("replay.start_offset_s", offset_s)
    configuration.set("replay.start_paused", is_on(context, "paused"))
    configuration.set("replay.loop", is_on(context, "loop"))
    options = options_for(context, configuration, ["replay"])
    # The player never waits for a subscriber, so it starts only when they have.
    listeners = [*STAGES, "replay"]
    if configuration.values("recorder").get("record"):
        listeners.append("recorder")
    return [
        *(LogInfo(msg=warning) for warning in plan.warnings),
        include("core.launch.py"),
        Node(package="ecg_recording", executable="replay", **options("replay", respawn=False)),
        after_nodes(context, listeners, [player(context, plan, offset_s)], STARTING_S),
    ]


def check_player(storage_id: str) -> None:
    needed = ["ros2bag", "rosbag2_storage_mcap"] if storage_id == "mcap" else ["ros2bag"]
    if missing := [name for name in needed if not has_resource("packages", name)]:
        raise UserError(f"a replay needs {' and '.join(missing)}: `{apt_install(*missing)}`")


def player(context: Any, plan: ReplayPlan, offset_s: float) -> Any:
    targets = {name: full_name(context, topic.name) for name, topic in plan.inputs.items()}
    # The replay node seeks to the offset and resumes. The player's own offset would bar any
    # seek to before it, so it serves only for the later rounds of a loop.
    loop = ["--loop", "--start-offset", str(offset_s)] if is_on(context, "loop") else []
    return ExecuteProcess(
        name="player",
        cmd=[
            *("ros2", "bag", "play", str(plan.play_path.absolute()), *loop),
            *("--rate", argument(context, "rate"), "--delay", str(DISCOVERY_S), "--clock", "40"),
            *override_options(scratch_folder() / "qos.yaml", targets),
            *("--wait-for-all-acked", "5000", "--disable-keyboard-controls"),
            *(["--start-paused"] if offset_s or is_on(context, "paused") else []),
            *("--topics", *targets),
            *("--remap", *(f"{name}:={target}" for name, target in targets.items())),
        ],
        additional_env=environment(context),
        output="screen",
        on_exit=end_soon(DRAIN_S),
    )


def full_name(context: Any, topic: str) -> str:
    """Where the nodes listen for one of the inputs."""
    name = argument(context, f"{topic}_topic") or topic
    return name if name.startswith("/") else f"{full_namespace(context).rstrip('/')}/{name}"
