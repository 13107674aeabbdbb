"""The commands that go to a service rather than a topic. No call is waited for."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ecg_msgs.srv import ControlReplay
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter

from ecg_views.dashboard.commands import Command

ANSWER_S = 15.0  # judged: discovery on a busy computer takes seconds


@dataclass
class _Call:
    command: Command
    request: Any
    deadline_s: float
    future: Any = None


class ServiceCalls:
    """Makes each call once its service is there, and collects the answers."""

    def __init__(self, node: Node, *, replaying: bool) -> None:
        """A live page only sets the monitor's `slept`, and a replay's only controls the replay."""
        self._calls: list[_Call] = []
        if replaying:
            self._client = node.create_client(ControlReplay, "control_replay")
        else:
            name = "monitor/set_parameters_atomically"
            self._client = node.create_client(SetParametersAtomically, name)

    def control_replay(self, command: Command) -> None:
        """Ask the replay node to pause, resume, seek or change its rate."""
        action = getattr(ControlReplay.Request, f"ACTION_{command.kind.upper()}")
        request = ControlReplay.Request(action=action, value=command.value)
        self._calls.append(_Call(command, request, time.monotonic() + ANSWER_S))

    def set_sleep(self, command: Command, slept: str) -> None:
        """Give the monitor the driver's last sleep, on behalf of a command."""
        parameter = Parameter("slept", value=slept).to_parameter_msg()
        request = SetParametersAtomically.Request(parameters=[parameter])
        self._calls.append(_Call(command, request, time.monotonic() + ANSWER_S))

    def answers(self) -> Iterator[tuple[Command, str]]:
        """Each command that has ended, with why it failed; empty if it didn't."""
        for call in tuple(self._calls):
            if call.future is None and self._client.service_is_ready():
                call.future = self._client.call_async(call.request)
            if call.future is not None and call.future.done():
                self._calls.remove(call)
                yield call.command, _cause(call.future.result())
            elif time.monotonic() > call.deadline_s:
                self._calls.remove(call)
                yield call.command, f"{self._client.srv_name} doesn't answer"


def _cause(response: Any) -> str:
    if isinstance(response, ControlReplay.Response):
        return "" if response.success else str(response.message)
    return "" if response.result.successful else str(response.result.reason)
