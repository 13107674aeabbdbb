"""The services that start and stop a recording. Each sends the event that does the work."""

from collections.abc import Callable
from typing import Any, NoReturn

from ecg_msgs.srv import StartRecording
from std_srvs.srv import Trigger

from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, RecorderState
from ecg_common.ros.services import PollWaiter, serve
from ecg_common.topics import EVENTS

START, STOP = "start_recording", "stop_recording"
REPLY_S = 60.0  # judged: `ros2 bag record` starts in seconds, even on a busy computer
MAX_LABEL = 64  # characters


class RecorderServices:
    """A reply waits until the recorder has obeyed the event, so success means that it is so."""

    def __init__(self, node: Any, state: Callable[[], RecorderState], starts_deaf: bool) -> None:
        """With `starts_deaf`, a bag that follows a stop lacks the event that asked for it."""
        self._node = node
        self._state = state
        self._starts_deaf = starts_deaf
        self._stopped = False
        self._unheard: Event | None = None
        self._repeated: Event | None = None
        self._waiter = PollWaiter()
        if not node.replaying:
            node.advertise(EVENTS)
        serve(node, StartRecording, START, self._start)
        serve(node, Trigger, STOP, self._stop)

    def note(self, event: Event) -> bool:
        """Take note of an event that the recorder has heard, and say whether to obey it."""
        if _is_same(event, self._repeated):
            self._repeated = None
            return False
        if _is_same(event, self._unheard):
            self._unheard = None
        if event.kind in (EventKind.START_RECORDING, EventKind.STOP_RECORDING):
            self._stopped = event.kind == EventKind.STOP_RECORDING
        return True

    def poll(self) -> None:
        """Call after the recorder's own work, to let a waiting request look at the result."""
        self._waiter.wake()

    async def _start(self, request: Any, response: Any) -> str:
        if len(request.label) > MAX_LABEL:
            raise UserError(f"a label has at most {MAX_LABEL} characters")
        earlier_bag, was_stopped = self._state().bag, self._stopped
        event = self._send(EventKind.START_RECORDING, request.label)
        await self._wait(lambda state: state.recording and state.bag != earlier_bag)
        if was_stopped and self._starts_deaf:
            self._repeated = event
            self._node.publish(EVENTS, event)
        response.bag = self._state().bag
        return f"recording to {response.bag}"

    async def _stop(self, request: Any, response: Any) -> str:
        if self._stopped:
            raise UserError("no recording is under way")
        self._send(EventKind.STOP_RECORDING)
        await self._wait(lambda state: not state.recording)
        return f"stopped; the last bag is {self._state().bag or 'missing'}"

    def _send(self, kind: EventKind, text: str = "") -> Event:
        if self._node.replaying:
            raise UserError("a replay is recorded whole, in one bag")
        if self._waiter.is_waited_on:
            raise UserError("the recorder is still busy with an earlier request")
        self._unheard = Event(self._node.now_s(), kind, text)
        self._node.publish(EVENTS, self._unheard)
        return self._unheard

    async def _wait(self, until: Callable[[RecorderState], bool]) -> None:
        """Until the event has been obeyed, and has had that effect."""

        def is_decided() -> bool:
            state = self._state()
            return not self._unheard and bool(until(state) or state.problem)

        if not await self._waiter.until(is_decided, REPLY_S):
            raise UserError(f"the recorder didn't manage that in {REPLY_S:.0f} s")
        if not until(self._state()):
            raise UserError(self._state().problem)


def _is_same(heard: Event, sent: Event | None) -> bool:
    # A stamp is rounded on its way through a message.
    return bool(sent and heard.kind == sent.kind and abs(heard.time_s - sent.time_s) < 1e-6)


def refuse_to_record(node: Any) -> None:
    """Answer for a graph that has no recorder, where a caller would otherwise wait for ever."""

    def refuse(request: Any, response: Any) -> NoReturn:
        raise UserError("this graph has no recorder: start it with record:=DIR, or --record DIR")

    serve(node, StartRecording, START, refuse)
    serve(node, Trigger, STOP, refuse)
