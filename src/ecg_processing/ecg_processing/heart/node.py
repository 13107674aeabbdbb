"""The heart node."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ecg_common.ros.node import OK, WARN, Health
from ecg_common.ros.stage_node import StageNode
from ecg_common.topics import BEATS, ECG_RAW, Item
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage

# All judged.
AFTER_BEAT_S = 0.14  # with the wait for the next block, less than any interval between beats
REST_S = 0.05  # longer than one block of ECG, and shorter than two
DUE_SHARE = 0.85  # of the last interval, after which the next beat may come


class HeartNode(StageNode[HeartSettings, HeartStage]):
    """Runs the heart stage on the ECG topics.

    Two blocks cost hardly more than one. So after a normal beat the node takes them in pairs, until
    the next beat is nearly due. No result changes, but an early beat may wait a block longer. The
    other nodes of the process are polled after each rest.
    """

    default_name = "heart"
    settings_type = HeartSettings
    poll_period_s = 0.02  # adds to every beat's delay, if the ECG comes from another process
    woken_by = ECG_RAW

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._logged: set[str] = set()
        self._beat_due_s = -math.inf

    def make_stage(self) -> HeartStage:
        return HeartStage(self.settings)

    def process(self, items: Sequence[Item]) -> None:
        """Run the stage and publish its results. Then rest, unless a beat is due."""
        results = self.timeline.run(items)
        self.publish_all(results)
        now_s, rest_s = time.monotonic(), REST_S
        if (beat := dict(results).get(BEATS)) and beat.normal and not self.replaying:
            self._beat_due_s, rest_s = now_s + DUE_SHARE * beat.interval_ms / 1000, AFTER_BEAT_S
        elif beat:
            self._beat_due_s = now_s
        self.rest_until_s = min(now_s + rest_s, self._beat_due_s)

    def health(self) -> Health:
        """A bad sample rate is the board's to put right, so the node says so and carries on."""
        health, stage = super().health(), self.timeline.stage
        for warning in stage.warnings:
            if warning not in self._logged:
                self._logged.add(warning)
                self.get_logger().warning(warning)
        if not stage.problems:
            return health
        others = [health.message] if health.level != OK else []
        return replace(health, level=WARN, message="; ".join(stage.problems + others))
