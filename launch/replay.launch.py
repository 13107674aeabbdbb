"""The graph on a bag's input topics, with the settings, model and profile that it recorded."""

from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
)
from launch.launch_description import LaunchDescription

from ecg_common.errors import UserError
from ecg_common.process import READY_FOR_REPLAY
from ecg_common.settings import Spec
from ecg_recording.bags.qos import override_options
from wheelbeat.graph import STAGES
from wheelbeat.ros_launch import (
    STARTING_S,
    argument,
    bag_contents,
    end_soon,
    environment,
    include,
    is_on,
    scratch_folder,
    switch,
    when_logged,
)

RATE = Spec(1.0, "How many times faster than life to play.", (0.01, 1000), (), secret=False)
DISCOVERY_S = 4  # with less, the player loses its first messages
DRAIN_S = 7.0  # for the stages to give up waiting for more


def generate_launch_description() -> Any:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A rosbag2 folder, .mcap or .db3 file."),
            DeclareLaunchArgument("rate", default_value="1", description=RATE.description),
            switch("loop", "Play the bag again and again."),
            switch("paused", "Wait for a call to /rosbag2_player/resume."),
            OpaqueFunction(function=check_bag),
            include("core.launch.py"),
            OpaqueFunction(function=play_when_ready),
        ]
    )


def check_bag(context: Any) -> list[Any]:
    RATE.check("rate", argument(context, "rate"))
    if not argument(context, "bag"):
        raise UserError("bag must name a recording")
    return [LogInfo(msg=warning) for warning in bag_contents(argument(context, "bag")).warnings]


def play_when_ready(context: Any) -> list[Any]:
    """The player never waits for a subscriber, so it starts only when the stages have."""
    return when_logged(STAGES, [READY_FOR_REPLAY], [player(context)], STARTING_S)


def player(context: Any) -> Any:
    contents = bag_contents(argument(context, "bag"))
    targets = {name: full_name(context, topic.name) for name, topic in contents.inputs.items()}
    return ExecuteProcess(
        name="player",
        cmd=[
            *("ros2", "bag", "play", str(contents.play_path), "--storage", contents.storage_id),
            *("--rate", argument(context, "rate"), "--delay", str(DISCOVERY_S), "--clock", "40"),
            *override_options(scratch_folder() / "qos.yaml", targets),
            *("--wait-for-all-acked", "5000", "--disable-keyboard-controls"),
            *(["--loop"] if is_on(context, "loop") else []),
            *(["--start-paused"] if is_on(context, "paused") else []),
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
    namespace = argument(context, "namespace").strip("/")
    return name if name.startswith("/") else "/" + f"{namespace}/{name}".lstrip("/")
