"""Services that reply with success or the reason."""

import inspect
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from ecg_common.errors import UserError

# Takes the request and the response, and returns what was done. It raises UserError to refuse.
Handler = Callable[[Any, Any], str | Awaitable[str]]


def serve(node: Any, kind: Any, name: str, handler: Handler) -> None:
    """`kind`'s response has `success` and `message`. The node runs on while a handler awaits."""

    async def respond(request: Any, response: Any) -> Any:
        try:
            outcome = handler(request, response)
            response.message = await outcome if inspect.isawaitable(outcome) else outcome
            response.success = True
        except UserError as error:
            response.message = str(error)
        return response

    # In the node's own group, a handler that awaits would hold up the timer that it waits for.
    group = ReentrantCallbackGroup() if inspect.iscoroutinefunction(handler) else None
    node.create_service(kind, name, respond, callback_group=group)


class PollWaiter:
    """Lets coroutines wait for what a node's polls bring about. The node calls `wake` in each."""

    def __init__(self) -> None:
        self._waiting: list[Future] = []

    @property
    def is_waited_on(self) -> bool:
        """Whether any coroutine is waiting."""
        return bool(self._waiting)

    def wake(self) -> None:
        """Let every waiting coroutine try its condition again."""
        for future in tuple(self._waiting):
            if not future.done():
                future.set_result(None)

    async def until(self, condition: Callable[[], bool], limit_s: float = math.inf) -> bool:
        """Whether the condition came true in time. It is first tried after the next poll."""
        deadline_s = time.monotonic() + limit_s
        while True:
            future = Future()
            self._waiting.append(future)
            await future
            self._waiting.remove(future)
            if condition():
                return True
            if time.monotonic() >= deadline_s:
                return False

    async def sleep(self, duration_s: float) -> None:
        await self.until(lambda: False, duration_s)
