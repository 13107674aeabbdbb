"""The replay node."""

import math
from pathlib import Path
from typing import Any

from ecg_msgs.srv import ControlReplay

from ecg_common.errors import UserError
from ecg_common.records import ReplayState
from ecg_common.ros.node import WheelbeatNode
from ecg_common.ros.services import PollWaiter, serve
from ecg_common.topics import REPLAY_STATE, STANDING
from ecg_recording.replay.plan import ReplayPlan
from ecg_recording.replay.player import BagPlayer
from ecg_recording.replay.settings import RATE, ReplaySettings

# Judged: the stages finish what was played before a seek, and then hear of the seek.
DRAIN_S = 1.0
NOTICE_S = 0.5
SEEK_S = 10.0  # judged: how long a command waits behind a seek
ANSWER_S = 5.0  # judged: a question to a player that was only just discovered can get lost


class ReplayNode(WheelbeatNode[ReplaySettings]):
    """Says where `ros2 bag play` stands, and steers it so that the stages can follow."""

    default_name = "replay"
    settings_type = ReplaySettings
    poll_period_s = 0.25

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        try:
            self._plan = ReplayPlan.from_json(Path(self.settings.replay_plan).read_text("utf-8"))
        except (OSError, ValueError) as error:
            raise UserError(f"replay_plan must name a file from plan_replay: {error}") from None
        self._player = BagPlayer(self)
        self._waiter = PollWaiter()
        self._paused, self._rate, self._seeks = True, math.nan, 0
        self._has_begun = self._is_seeking = False
        self.advertise(REPLAY_STATE, *STANDING)
        serve(self, ControlReplay, "control_replay", self._control)

    def start(self) -> None:
        """Begin to follow the player, once it is there."""
        super().start()
        self.executor.create_task(self._follow_player)

    def poll(self) -> None:
        """Let waiting requests go on, and say where the replay stands."""
        super().poll()
        self._waiter.wake()
        if self._has_begun:
            self._publish_state()

    async def _follow_player(self) -> None:
        await self._waiter.until(lambda: self._player.is_ready)
        self._player.make_private(self._plan.play_path)
        while not await self._ask_player():
            pass
        if self.settings.start_offset_s:  # then the player was started paused
            await self._jump(self.settings.start_offset_s)
            await self._set_paused(self.settings.start_paused)
        self._has_begun = True
        while True:  # others may call the player's own services
            await self._waiter.until(lambda: self._player.is_ready)
            await self._ask_player()

    async def _ask_player(self) -> bool:
        """Whether it answered."""

        async def ask() -> None:
            self._paused, self._rate = await self._player.is_paused(), await self._player.rate()

        question = self.executor.create_task(ask)
        return await self._waiter.until(question.done, ANSWER_S)

    async def _control(self, request: Any, response: Any) -> str:
        if not (self._has_begun and self._player.is_ready):
            raise UserError("the player isn't running")
        if not await self._waiter.until(lambda: not self._is_seeking, SEEK_S):
            raise UserError("the replay is still seeking")
        if request.action == request.ACTION_PAUSE:
            await self._set_paused(True)
            return "paused"
        if request.action == request.ACTION_RESUME:
            await self._set_paused(False)
            return "resumed"
        if request.action == request.ACTION_SET_RATE:
            await self._player.set_rate(float(RATE.check("the rate", request.value)))
            return f"the rate is now {request.value:g}"
        if request.action == request.ACTION_SEEK:
            await self._seek(request.value)
            return f"now at {request.value:g} s"
        raise UserError("action must be 1 (pause), 2 (resume), 3 (seek) or 4 (set the rate)")

    async def _set_paused(self, paused: bool) -> None:
        await self._player.set_paused(paused)
        self._paused = paused

    async def _seek(self, position_s: float) -> None:
        earliest_s = self.settings.start_offset_s if self.settings.loop else 0.0
        if not earliest_s <= position_s < self._plan.duration_s:
            raise UserError(
                f"the replay runs from {earliest_s:g} to {self._plan.duration_s:.1f} s, "
                f"so it can't go to {position_s:g} s"
            )
        self._is_seeking = True
        try:
            was_paused = await self._player.is_paused()
            await self._set_paused(True)
            await self._waiter.sleep(DRAIN_S)
            # The stages must know before the clock jumps, or they take the jump for silence.
            self._seeks += 1
            self._publish_state()
            await self._waiter.sleep(NOTICE_S)
            await self._jump(position_s)
            await self._set_paused(was_paused)
        finally:
            self._is_seeking = False

    async def _jump(self, position_s: float) -> None:
        """Move the paused player, and send what it skips but the stages need."""
        time_s = self._plan.start_s + position_s
        if self._has_begun:
            skipped = self._plan.changes_between(self.now_s(), time_s)
        else:
            skipped = self._plan.standing_at(time_s)
        await self._player.seek(time_s)
        self.publish_all(skipped)
        await self._waiter.sleep(NOTICE_S)

    def _publish_state(self) -> None:
        time_s = max(self.now_s(), self._plan.start_s)
        duration_s = self._plan.duration_s
        position_s = min(time_s - self._plan.start_s, duration_s)
        state = ReplayState(time_s, self._paused, self._rate, position_s, duration_s, self._seeks)
        self.publish(REPLAY_STATE, state)
