"""A car's real publishers: in real time, or with a context node on a clock that is stepped."""

import math
import threading
import time
from collections import deque
from contextlib import ExitStack, contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from bag_making import START_S
from cars import Outcome, car_messages
from drowsiness_monitor.context.node import ContextNode
from ecg_common import messages, topics
from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Inbox
from support import wait_for

STEP_S = 0.5  # every message arrives at the end of its step
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


@contextmanager
def car_on_the_road(node, settings, subscribers=0):
    """Publish under /car in real time. Gives the drive's start and its messages."""
    types = {message.name: message.type_name for message in car_messages(settings)}
    outlets = {
        name: node.create_publisher(message_class(t), name, 1000) for name, t in types.items()
    }
    counts = [outlet.get_subscription_count for outlet in outlets.values()]
    wait_for(lambda: all(count() >= subscribers for count in counts), "the car's subscribers")
    start_s = math.ceil(time.time()) + 2
    sent, stop = car_messages(settings, start_s), threading.Event()

    def publish():
        for message in sent:
            if stop.wait(message.arrival_ns / 1e9 - time.time()):
                return
            outlets[message.name].publish(message.data)

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        yield start_s, sent
    finally:
        stop.set()
        thread.join()


def driven_live(sent, remappings=None, **settings):
    """Publish a bag's messages. A topic under /car serves the input that has its name.

    Within one process a message is delivered as it is published, so no load can change a run.
    """
    types = {message.name: message.type_name for message in sent}
    own = {name.removeprefix("/car/"): name for name in types if name.startswith("/car/")}
    remappings = own | (remappings or {})
    rules = [word for rule in remappings.items() for word in ("-r", ":=".join(rule))]
    settings |= {"use_sim_time": True}
    with ExitStack() as closing:
        context = rclpy.Context()
        context.init(args=["--ros-args", *rules])
        closing.callback(context.shutdown)
        car = rclpy.create_node("car", context=context, start_parameter_services=False)
        closing.callback(car.destroy_node)
        overrides = [Parameter(name, value=value) for name, value in settings.items()]
        node = ContextNode(namespace="driver", context=context, parameter_overrides=overrides)
        closing.callback(node.destroy_node)
        return _Drive(car, node, types).play(deque(sent), list(remappings.values()))


class _Drive:
    def __init__(self, car, node, types):
        self._car, self._node = car, node
        self._clock = car.create_publisher(Clock, "/clock", BEST_EFFORT)
        self._outlets = {
            name: car.create_publisher(message_class(kind), name, BEST_EFFORT)
            for name, kind in types.items()
        }

    def play(self, sent, heard):
        node, outlets = self._node, self._outlets
        results = {
            topic: Inbox(self._car, message_class(topic.message_type), f"/driver/{topic}")
            for topic in (topics.DRIVING_CONTEXT, topics.DRIVING_BEHAVIOUR)
        }
        diagnostics = Inbox(self._car, DiagnosticArray, topics.DIAGNOSTICS, backlog=False)

        def is_heard():
            node.poll()
            return all(o.get_subscription_count() >= heard.count(n) for n, o in outlets.items())

        now_s = START_S
        self._tick(now_s)
        wait_for(is_heard, "the node to subscribe")
        while sent:
            now_s += STEP_S
            self._tick(now_s - 1e-3)
            while sent and sent[0].arrival_ns <= now_s * 1e9:
                message = sent.popleft()
                outlets[message.name].publish(message.data)
            self._tick(now_s)
            node.poll()
        node.each_second()

        outcome = Outcome()
        for topic, inbox in results.items():
            for record in messages.read(topic.record, [message for message, _ in inbox.take()]):
                outcome.add(topic, record, START_S)
        (status,) = diagnostics.take()[-1][0].status
        outcome.warnings = [each.value for each in status.values if "corrected" in each.key]
        outcome.health = status
        return outcome

    def _tick(self, now_s):
        """No executor spins the node, so its own clock is set here."""
        clock = self._node.get_clock()
        now = Time(nanoseconds=round(now_s * 1e9), clock_type=clock.clock_type)
        self._clock.publish(Clock(clock=now.to_msg()))
        clock.set_ros_time_override(now)
