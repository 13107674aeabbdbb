"""Noticing a second node of the same name, as when a graph is launched twice."""

import os
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ecg_common.ros.delivery import Inbox
from ecg_common.topics import DIAGNOSTICS

PID = "pid"  # the key in a node's diagnostics that tells it from its twin
HEARD_S = 5.0  # judged: a few of the twin's reports, which come each second


class TwinWatch:
    """A killed node stays in ROS's list of names for a while, so a twin must also be heard."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._reports: Inbox | None = None
        self._problem = ""
        self._until_s = 0.0

    def problem(self) -> str:
        """What to tell the user; empty if there is no twin. Call it about once a second."""
        own = (self._node.get_name(), self._node.get_namespace())
        is_listed_twice = self._node.get_node_names_and_namespaces().count(own) > 1
        if is_listed_twice:
            self._listen()
        elif self._reports:
            self._reports.close()
            self._reports = None
        return self._problem if time.monotonic() < self._until_s else ""

    def _listen(self) -> None:
        if self._reports is None:
            self._reports = Inbox(self._node, DiagnosticArray, DIAGNOSTICS, backlog=False)
        name = self._node.get_fully_qualified_name()
        statuses = [status for report, _ in self._reports.take() for status in report.status]
        for status in statuses:
            pid = next((pair.value for pair in status.values if pair.key == PID), "unknown")
            if status.name == name and pid != str(os.getpid()):
                self._until_s = time.monotonic() + HEARD_S
                self._problem = (
                    f"a second graph is running in the namespace {self._node.get_namespace()}, "
                    f"and their results mix: process {pid} is also {name}. "
                    "End one of them, or give it another namespace"
                )
