"""The sound node."""

from typing import Any

from drowsiness_monitor.sound.settings import SoundSettings
from drowsiness_monitor.sound.speaker import Speaker
from drowsiness_monitor.sound.tones import tone
from ecg_common import topics
from ecg_common.records import Alert, AlertKind
from ecg_common.ros.node import OK, WARN, Health, WheelbeatNode

STALE_S = 15.0  # a restarted node is handed old alerts, which have been heard already


class SoundNode(WheelbeatNode[SoundSettings]):
    default_name = "sound"
    settings_type = SoundSettings

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._speaker = Speaker(self.settings.sound_player if self.settings.sound else "")
        self._told = ""
        if self.settings.sound:
            self.subscribe(topics.ALERTS, self._sound)

    def start(self) -> None:
        super().start()
        if self.settings.sound:  # a silent tone finds a missing device before it matters
            self._speaker.play(tone(AlertKind.DROWSINESS, level=1, volume=0.0))

    def close(self) -> None:
        self._speaker.close()

    def health(self) -> Health:
        problem = self._speaker.problem and f"alerts will be silent: {self._speaker.problem}"
        if problem and problem != self._told:
            self.get_logger().warning(f"{problem}. Set sound to false to do without.")
        self._told = problem
        usual = "OK" if self.settings.sound else "switched off"
        return Health(WARN if problem else OK, problem or usual, {"played": self._speaker.played})

    def _sound(self, alert: Alert) -> None:
        if self.replaying or self.now_s() - alert.time_s < STALE_S:
            self._speaker.play(tone(alert.kind, alert.level, self.settings.sound_volume))
