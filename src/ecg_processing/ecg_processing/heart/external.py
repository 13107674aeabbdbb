"""Beats that another device found."""

import math

from ecg_common.records import BeatTimes, Lead
from ecg_processing.heart.complexes import Detection

SHORTEST_INTERVAL_S = 0.1  # closer ones are the same beat, sent twice
LONGEST_HOLE_S = 0.25  # between two stretches; a longer one could hide a beat
LONGEST_STRETCH_S = 24 * 3600.0


class ExternalBeats:
    """Turns stretches of beat times into detections. A hole between two stretches is a gap."""

    def __init__(self) -> None:
        self.skipped = 0  # beats that were out of order, repeated or outside their stretch
        self._until_s = -math.inf
        self._unbroken_since_s = -math.inf
        self._last_s = -math.inf

    def admits(self, stretch: BeatTimes) -> bool:
        """Whether the stretch's end is believable. Every second up to it will get results."""
        believable = 0 <= stretch.until_s - stretch.time_s <= LONGEST_STRETCH_S
        self.skipped += 0 if believable else len(stretch.offsets_s)
        return believable

    def push(self, stretch: BeatTimes) -> list[Detection]:
        """Return the stretch's beats, without those that are repeated or out of order."""
        if stretch.time_s > self._until_s + LONGEST_HOLE_S:
            self._unbroken_since_s = stretch.time_s - SHORTEST_INTERVAL_S
        self._until_s = max(self._until_s, stretch.until_s)
        detections = []
        for time_s in (stretch.time_s + stretch.offsets_s).tolist():
            if self._last_s + SHORTEST_INTERVAL_S < time_s < self._until_s + LONGEST_HOLE_S:
                self._last_s = time_s
                detections.append(Detection(time_s, Lead.EXTERNAL, self._unbroken_since_s))
            else:
                self.skipped += 1
        return detections
