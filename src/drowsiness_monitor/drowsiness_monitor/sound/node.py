"""The sound node."""

import time
from contextlib import suppress
from typing import Any

from drowsiness_monitor.sound.settings import SoundSettings
from drowsiness_monitor.sound.speaker import Speaker
from drowsiness_monitor.sound.tones import tone
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Alert, AlertKind, DriverState
from ecg_common.ros.node import ERROR, OK, WARN, Health, WheelbeatNode

# All of these are judged.
STALE_S = 15.0  # a restarted node is handed old alerts, which have been heard already
FROZEN_S = 8.0  # the monitor speaks each second, but may wait a few for an input that has died
STARTING_S = 60.0  # for its first word
FROZEN_REPEAT_S = 120.0

FROZEN = "the monitor has stopped: drowsiness is not being watched"
BAD_PLAYER = "sound_player is not a command that is installed"


class SoundNode(WheelbeatNode[SoundSettings]):
    """Sounds each alert, and a warning of its own when the monitor falls silent."""

    default_name = "sound"
    settings_type = SoundSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._speaker: Speaker | None = None
        self._tried = False
        self._told = ""
        self._due_s = time.monotonic() + STARTING_S  # when a silent monitor is next sounded
        self._is_frozen = False
        if self.settings.sound:
            self._speaker = Speaker(self.settings.sound_player)
        self.subscribe(topics.ALERTS, self._sound)
        if not self.replaying:  # a replay may pause, and it ends
            self.subscribe(topics.DRIVER_STATE, self._hear_monitor)

    def start(self) -> None:
        """Try the audio device, so that a missing one shows before the drive."""
        super().start()
        self._try_device()

    def each_second(self) -> None:
        """Sound a warning if the monitor has stopped publishing its state."""
        self._try_device()
        if not self.replaying and time.monotonic() > self._due_s:
            self._is_frozen = True
            self._due_s = time.monotonic() + FROZEN_REPEAT_S
            self.get_logger().error(FROZEN)
            self._play(AlertKind.SIGNAL_LOST, level=2)
        super().each_second()

    def close(self) -> None:
        """Stop the player."""
        if self._speaker:
            self._speaker.close()

    def health(self) -> Health:
        """An error while the monitor is silent, and a warning while alerts can't be heard."""
        values = {"played": self._speaker.played if self._speaker else 0}
        is_on = self.current_settings.sound
        fault = self._speaker.problem if self._speaker else BAD_PLAYER
        problem = f"alerts will be silent: {fault}" if is_on and fault else ""
        if problem and problem != self._told:
            self.get_logger().warning(f"{problem}. Set sound to false to do without.")
        self._told = problem
        if self._is_frozen:
            return Health(ERROR, f"{FROZEN}; {problem}" if problem else FROZEN, values)
        return Health(
            WARN if problem else OK, problem or ("OK" if is_on else "switched off"), values
        )

    def _try_device(self) -> None:
        """Once sound is on, a silent tone finds a missing device before it matters."""
        if self._tried or not self.current_settings.sound:
            return
        self._tried = True
        with suppress(UserError):
            self._speaker = self._speaker or Speaker(self.settings.sound_player)
            self._speaker.play(tone(AlertKind.DROWSINESS, level=1, volume=0.0))

    def _hear_monitor(self, state: DriverState) -> None:
        if self._is_frozen:
            self.get_logger().info("the monitor is back")
        self._is_frozen = False
        self._due_s = time.monotonic() + FROZEN_S

    def _sound(self, alert: Alert) -> None:
        if self.replaying or self.now_s() - alert.time_s < STALE_S:
            self._play(alert.kind, alert.level)

    def _play(self, kind: AlertKind, level: int) -> None:
        self._try_device()
        settings = self.current_settings
        if settings.sound and self._speaker:
            self._speaker.play(tone(kind, level, settings.sound_volume))
