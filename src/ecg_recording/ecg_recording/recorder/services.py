"""The services that start and stop a recording. Each sends the event that does the work."""

from collections.abc import Callable
from typing import Any, NoReturn

from ecg_msgs.srv import StartRecording
from std_srvs.srv import Trigger

from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, RecorderState
from ecg_common.ros.services import PollWaiter, serve
from ecg_common.topics import EVENTS
from ecg_recording.recorder.backend import Backend

START, STOP = "start_recording", "stop_recording"
REPLY_S = 60.0  # judged: `ros2 bag record` starts in seconds, even on a busy computer
MAX_LABEL = 64  # characters


class RecorderServices:
    """Offers both services. A reply waits until the recorder has done what was asked."""

    def __init__(self, node: Any, state: Callable[[], RecorderState], backend: Backend) -> None:
        self._node = node
        self._backend = backend
        self._state = state
        self._stopped = False
        self._awaited: EventKind | None = None  # the event that was sent, until it has been heard
        self._waiter = PollWaiter()
        if not node.replaying:
            node.advertise(EVENTS)
        serve(node, StartRecording, START, self._start)
        serve(node, Trigger, STOP, self._stop)

    def note(self, event: Event) -> None:
        """Take note of an order to start or stop that the recorder has heard, from anybody."""
        if event.kind == self._awaited:
            self._awaited = None
        self._stopped = event.kind == EventKind.STOP_RECORDING

    def poll(self) -> None:
        """Call after the recorder's own work, to let a waiting request look at the result."""
        self._waiter.wake()

    async def _start(self, request: Any, response: Any) -> str:
        if len(request.label) > MAX_LABEL:
            raise UserError(f"a label has at most {MAX_LABEL} characters")
        earlier_bag = self._state().bag
        self._send(EventKind.START_RECORDING, request.label)
        await self._wait(lambda state: state.recording and state.bag != earlier_bag)
        response.bag = self._state().bag
        return f"recording to {response.bag}"

    async def _stop(self, request: Any, response: Any) -> str:
        if self._stopped:
            raise UserError("no recording is under way")
        self._send(EventKind.STOP_RECORDING)
        await self._wait(lambda state: not self._backend.open_bags)
        return f"stopped; the last bag is {self._state().bag or 'missing'}"

    def _send(self, kind: EventKind, text: str = "") -> None:
        if self._node.replaying:
            raise UserError("a replay is recorded whole, in one bag")
        if self._waiter.is_waited_on:
            raise UserError("the recorder is still busy with an earlier request")
        self._awaited = kind
        self._node.publish(EVENTS, Event(self._node.now_s(), kind, text))

    async def _wait(self, until: Callable[[RecorderState], bool]) -> None:
        """Until the event has been obeyed, and has had that effect."""

        def is_decided() -> bool:
            state = self._state()
            has_failed = bool(state.problem) and not state.recording
            return not self._awaited and (until(state) or has_failed)

        if not await self._waiter.until(is_decided, REPLY_S):
            raise UserError(f"the recorder didn't manage that in {REPLY_S:.0f} s")
        if not until(self._state()):
            raise UserError(self._state().problem)


def refuse_to_record(node: Any) -> None:
    """Answer for a graph that has no recorder, where a caller would otherwise wait for ever."""

    def refuse(request: Any, response: Any) -> NoReturn:
        raise UserError("this graph has no recorder: start it with record:=DIR, or --record DIR")

    serve(node, StartRecording, START, refuse)
    serve(node, Trigger, STOP, refuse)
