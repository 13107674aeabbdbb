"""Replays a bag through the installed nodes, and prints how many beats they found.

Usage: replay.py BAG SYSTEM_PYTHON. Upstream's launch and player have no wheels, so this takes their
steps: it asks for the plan under the system's Python, starts each stage, and publishes the inputs.
"""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))

from mcap.reader import make_reader

from ecg_common import topics
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import offered
from ecg_recording.replay.plan import ReplayPlan
from ros_probe import node_command, running_probe
from support import wait_for
from wheelbeat.graph import STAGES

RATE = 4
AS_LAUNCH_DOES = """
import subprocess, sys
from ament_index_python import get_package_prefix
from ecg_recording.replay.plan import ReplayPlan
from wheelbeat.configuration import Configuration

reader = get_package_prefix("ecg_recording") + "/lib/ecg_recording/plan_replay"
plan = ReplayPlan.from_json(subprocess.check_output([reader, sys.argv[1]], text=True))
Configuration().under_run_info(plan.run_info).to_yaml()
print(plan.to_json())
"""

bag, system_python = sys.argv[1:]
plan = ReplayPlan.from_json(subprocess.check_output([system_python, "-c", AS_LAUNCH_DOES, bag]))
with running_probe() as probe, ExitStack() as stack:
    for name in STAGES:
        node = stack.enter_context(subprocess.Popen(node_command(name, {"replaying": True})))
        stack.callback(node.terminate)
    beats, states = probe.collect(topics.BEATS), probe.collect(topics.DRIVER_STATE)
    health = probe.collect_health()
    outlets = {
        name: probe.create_publisher(message_class(topic.message_type), name, offered(topic))
        for name, topic in plan.inputs.items()
    }
    wait_for(lambda: set(STAGES) <= health.keys(), "the nodes")
    began_s = time.monotonic()
    file = stack.enter_context(next(Path(bag).glob("*.mcap")).open("rb"))
    for _, channel, message in make_reader(file).iter_messages(topics=list(outlets)):
        due_s = began_s + (message.log_time / 1e9 - plan.start_s) / RATE
        time.sleep(max(due_s - time.monotonic(), 0))
        outlets[channel.topic].publish(message.data)
    end_s = plan.start_s + plan.duration_s
    wait_for(lambda: states and states[-1].time_s > end_s - 10, "the last states")
print(len(beats))
