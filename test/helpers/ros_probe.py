"""A real ROS node for tests to watch and drive the graph with."""

import json
import threading
from contextlib import contextmanager
from pathlib import Path

import rclpy
from ament_index_python import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter

from ecg_common.ros.convert import message_class
from ecg_common.ros.delivery import Listener
from ecg_common.ros.node import WheelbeatNode
from ecg_common.ros.runtime import spin
from ecg_common.settings import Settings
from ecg_common.topics import DEFAULT_NAMESPACE, DIAGNOSTICS
from support import wait_for
from wheelbeat.graph import NODES


class Probe(WheelbeatNode):
    default_name = "probe"
    settings_type = Settings
    poll_period_s = 0.05

    def start(self):
        """A probe is no part of the run, so it sends no run_info."""

    def collect(self, topic):
        """A list that fills with the topic's records."""
        records = []
        self.subscribe(topic, records.append)
        return records

    def collect_with_backlog(self, topic):
        """For a topic whose backlog `collect` refuses: its publisher may find us only later."""
        records, kind = [], message_class(topic.message_type)
        Listener(
            self, kind, topic.name, lambda message: records.extend(self.read(topic, [message]))
        )
        return records

    def collect_health(self):
        """A dict that holds each node's latest DiagnosticStatus, by the node's bare name."""
        latest = {}

        def note(report):
            latest.update({status.name.rpartition("/")[2]: status for status in report.status})

        Listener(self, DiagnosticArray, DIAGNOSTICS, note, backlog=False)
        return latest

    def call(self, kind, name, **request):
        """A service's response."""
        client = self.create_client(kind, name)
        wait_for(client.service_is_ready, f"the service {name}")
        reply = client.call_async(kind.Request(**request))
        wait_for(reply.done, f"a reply from {name}")
        return reply.result()

    def change(self, node, **settings):
        """Set another node's parameters together, and return the result."""
        given = [Parameter(k, value=value).to_parameter_msg() for k, value in settings.items()]
        name = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=given).result

    def wait_for_subscribers(self, topic, count=1):
        self.advertise(topic)
        outlet = self._outlets[topic]
        wait_for(lambda: outlet.get_subscription_count() >= count, f"a subscriber to {topic}")


@contextmanager
def running_probe(namespace=DEFAULT_NAMESPACE):
    context = rclpy.Context()
    context.init(args=[])
    probe = Probe(namespace=namespace, context=context)
    done = threading.Event()
    thread = threading.Thread(target=spin, args=([probe], done.is_set))
    thread.start()
    try:
        yield probe
    finally:
        done.set()
        thread.join()
        probe.destroy_node()
        context.shutdown()


def node_command(name, parameters):
    kind = NODES[name]
    executable = Path(get_package_prefix(kind.package)) / "lib" / kind.package / kind.executable
    command = [executable, "--ros-args", "-r", f"__ns:=/{DEFAULT_NAMESPACE}"]
    command += ["-r", f"__node:={name}"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value, default=str)}"]
    return command
