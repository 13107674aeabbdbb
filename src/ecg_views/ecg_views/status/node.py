"""The status node."""

import shutil
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

from ecg_common.process import STARTED_S
from ecg_common.records import Alert, Record, ReplayState
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import ALERTS, REPLAY_STATE, Topic
from ecg_recording.recorder.services import refuse_to_record
from ecg_views.status.line import SHOWN, alert_line, status_line
from ecg_views.status.settings import StatusSettings

FRESH_S = 4.0  # judged: a few of the results, which come each second
BACKLOG_WAIT_S = 30.0  # judged: what publishers kept for a late listener has arrived by then
CLEAR_LINE = "\r\x1b[K"


class StatusNode(WheelbeatNode[StatusSettings]):
    default_name = "status"
    settings_type = StatusSettings
    poll_period_s = 0.5

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._in_place = sys.stdout.isatty()
        self._latest: dict[Topic[Any], tuple[float, Record]] = {}
        self._due_s = time.monotonic()
        self._replay: ReplayState | None = None
        self._age_clock_s = 0.0  # stops and slows with a replay, so that values keep
        self._polled_s = time.monotonic()
        self._started_s = self._polled_s - (time.time() - STARTED_S)  # of the process
        for topic in SHOWN:
            self.subscribe(topic, partial(self._note, topic))
        self.subscribe(ALERTS, self._announce)
        if self.replaying:
            self.subscribe(REPLAY_STATE, self._note_replay)
        if self.settings.without_recorder:
            refuse_to_record(self)

    def poll(self) -> None:
        super().poll()
        wall_s = time.monotonic()
        self._age_clock_s += (wall_s - self._polled_s) * self._pace()
        self._polled_s = wall_s
        since_s = self._age_clock_s - FRESH_S
        fresh = {topic: last for topic, (at_s, last) in self._latest.items() if at_s > since_s}
        if self._replay:
            fresh[REPLAY_STATE] = self._replay
        if self._in_place:
            # The cursor goes back to the margin, so that a log line covers this one.
            width = shutil.get_terminal_size().columns - 1
            self._write(status_line(fresh)[:width], end="\r")
        elif wall_s >= self._due_s:
            self._due_s = wall_s + self.settings.status_period_s
            self._write(status_line(fresh))

    def close(self) -> None:
        if self._in_place:
            self._write("", end="")

    def _note(self, topic: Topic[Any], record: Record) -> None:
        self._latest[topic] = (self._age_clock_s, record)

    def _note_replay(self, state: ReplayState) -> None:
        if self._replay and self._replay.seeks != state.seeks:
            self._latest.clear()
        self._replay = state

    def _pace(self) -> float:
        if self._replay is None:
            return 1.0
        return 0.0 if self._replay.paused else min(self._replay.rate, 1.0)

    def _announce(self, alert: Alert) -> None:
        running_s = time.monotonic() - self._started_s
        age_s = self.now_s() - alert.time_s  # on the node's clock, which may be simulated
        if not self.replaying and running_s < min(age_s, BACKLOG_WAIT_S):
            self._write(f"earlier, {age_s:.0f} s ago: {alert_line(alert)}")
        else:
            self._write(alert_line(alert))

    def _write(self, text: str, end: str = "\n") -> None:
        with suppress(OSError):  # a closed terminal mustn't end the drive
            print(CLEAR_LINE * self._in_place + text, end=end, flush=True)
