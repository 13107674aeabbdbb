"""The services of a running `ros2 bag play`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from rclpy.time import Time
from rosbag2_interfaces.srv import GetRate, IsPaused, Pause, Resume, Seek, SetRate

from ecg_common.errors import UserError
from ecg_common.private_files import make_shared_memory_private

PLAYER = "/rosbag2_player"
_SERVICES = {
    Pause: "pause",
    Resume: "resume",
    IsPaused: "is_paused",
    GetRate: "get_rate",
    SetRate: "set_rate",
    Seek: "seek",
}


class BagPlayer:
    """Asks and steers the player. A call that it refuses raises UserError."""

    def __init__(self, node: Any) -> None:
        self._clients = {
            kind: node.create_client(kind, f"{PLAYER}/{name}") for kind, name in _SERVICES.items()
        }

    @property
    def is_ready(self) -> bool:
        """Whether all of its services have been discovered."""
        return all(client.service_is_ready() for client in self._clients.values())

    def make_private(self, bag: Path) -> None:
        """Keep other users out of the shared memory of the player that has this bag open."""
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):  # it has just ended
                if bytes(bag.absolute()) in (process / "cmdline").read_bytes().split(b"\0"):
                    make_shared_memory_private(process)

    async def is_paused(self) -> bool:
        """Whether it is paused now."""
        return bool((await self._call(IsPaused)).paused)

    async def rate(self) -> float:
        """How many times faster than life it plays."""
        return float((await self._call(GetRate)).rate)

    async def set_paused(self, paused: bool) -> None:
        """Pause or resume."""
        await self._call(Pause if paused else Resume)

    async def set_rate(self, rate: float) -> None:
        """Play so many times faster than life."""
        if not (await self._call(SetRate, rate=rate)).success:
            raise UserError(f"the player refused the rate {rate:g}")

    async def seek(self, time_s: float) -> None:
        """Go to a time on the bag's own clock."""
        if not (await self._call(Seek, time=Time(nanoseconds=int(time_s * 1e9)).to_msg())).success:
            raise UserError("the player refused to seek there")

    async def _call(self, kind: Any, **request: Any) -> Any:
        return await self._clients[kind].call_async(kind.Request(**request))
