"""The monitor's services. Each checks its request, and then sends the event that does the work."""

from typing import Any

from ecg_msgs.srv import Acknowledge, SetDriver
from std_srvs.srv import Trigger

from drowsiness_monitor.monitor.settings import check_driver_id
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind
from ecg_common.ros.services import serve
from ecg_common.topics import EVENTS


class MonitorServices:
    """The monitor hears these events as it does anybody's, and so does the bag."""

    def __init__(self, node: Any) -> None:
        self._node = node
        if not node.replaying:
            node.advertise(EVENTS)
        serve(node, Acknowledge, "acknowledge", self._acknowledge)
        serve(node, SetDriver, "set_driver", self._set_driver)
        serve(node, Trigger, "relearn", self._relearn)
        serve(node, Trigger, "start_afresh", self._start_afresh)

    def _acknowledge(self, request: Any, response: Any) -> str:
        self._check_is_live()
        open_ids = self._node.timeline.stage.open_alerts
        if not open_ids:
            raise UserError("no alert is open")
        if request.episode_id not in (0, *open_ids):
            raise UserError(f"alert {request.episode_id} isn't open; open: {_listed(open_ids)}")
        self._send(EventKind.ACKNOWLEDGE, episode_id=request.episode_id)
        acknowledged = [request.episode_id] if request.episode_id else open_ids
        return f"acknowledged alert {_listed(acknowledged)}"

    def _set_driver(self, request: Any, response: Any) -> str:
        self._check_is_live()
        driver_id = request.driver_id.strip()
        check_driver_id(driver_id)
        self._send(EventKind.DRIVER_CHANGE, driver_id)
        return f"the driver is now {driver_id or 'anonymous'}"

    def _relearn(self, request: Any, response: Any) -> str:
        self._check_is_live()
        self._send(EventKind.RELEARN)
        return "learning the driver's baseline afresh"

    def _start_afresh(self, request: Any, response: Any) -> str:
        self._check_is_live()
        self._send(EventKind.START_AFRESH)
        return "starting a new drive, with the driver and the sleep of the launch line"

    def _check_is_live(self) -> None:
        if self._node.replaying:
            raise UserError("a replay follows the events in its bag, and can't be added to")

    def _send(self, kind: EventKind, text: str = "", episode_id: int = 0) -> None:
        self._node.publish(EVENTS, Event(self._node.now_s(), kind, text, episode_id))


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers))
