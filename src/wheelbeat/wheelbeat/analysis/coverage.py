"""Which of its signals a run lacks, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.records import Series
from ecg_common.topics import Item, Topic
from ecg_recording.runs import Run

SIGNALS: dict[Topic[Any], str] = {
    topics.ECG_RAW: "the ECG",
    topics.ECG_SEAT_RAW: "the seat's ECG",
    topics.ECG_REFERENCE_RAW: "the reference lead",
    topics.BEAT_TIMES: "the list of beats",
    topics.IMPEDANCE_RAW: "the breathing signal",
    topics.FIX: "GNSS",
    topics.IMU: "the IMU",
    topics.STEERING: "the steering angle",
    topics.LANE_OFFSET: "the lane offset",
    topics.EYE_OPENING: "the camera",
}
# Both judged: sensors start some seconds apart, and a phone's GNSS may speak only every 45 s.
LATE_S = 15.0
GAP_S = 60.0


@dataclass
class _Extent:
    first_s: float = math.inf
    last_s: float = -math.inf
    gaps_s: float = 0.0

    def add(self, first_s: float, last_s: float) -> None:
        if self.first_s == math.inf:
            self.first_s = first_s
        elif first_s - self.last_s > GAP_S:
            self.gaps_s += first_s - self.last_s
        self.last_s = max(self.last_s, last_s)


class Coverage:
    """Notes when each signal starts, pauses and ends, as the run streams by."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._extents = {topic: _Extent() for topic in SIGNALS if topic in run.topics}

    def add(self, inputs: Sequence[Item]) -> None:
        """Take the inputs of the next slice."""
        for topic, record in inputs:
            if extent := self._extents.get(topic):
                if not isinstance(record, Series):
                    extent.add(record.time_s, record.last_s)
                    continue
                times_s = record.times_s
                if topic is topics.FIX:  # a receiver goes on talking when it has no fix
                    times_s = times_s[np.isfinite(record.latitude)]  # type: ignore[attr-defined]
                for part_s in np.split(times_s, np.flatnonzero(np.diff(times_s) > GAP_S) + 1):
                    if len(part_s):
                        extent.add(float(part_s[0]), float(part_s[-1]))

    def warnings(self) -> list[str]:
        """Each signal that covers only part of the run, and what a missing sensor costs."""
        found = [
            f"{SIGNALS[topic]} {faults}"
            for topic, extent in self._extents.items()
            if (faults := self._faults(extent))
        ]
        has_heart = self._extents.keys() & {topics.ECG_RAW, topics.ECG_SEAT_RAW}
        has_gnss = self._run.topics & {topics.FIX, topics.VEL}
        if has_heart and has_gnss and topics.IMU not in self._run.topics:
            found.append("there is no IMU, so bumps can't be found, and count as other contexts")
        if has_heart and not has_gnss and topics.IMU in self._run.topics:
            found.append("there is no GNSS, so the run has no track and no speed")
        return found

    def _faults(self, extent: _Extent) -> str:
        if extent.first_s == math.inf:
            return "has no valid reading"
        faults = []
        if (late_s := extent.first_s - self._run.start_s) > LATE_S:
            faults.append(f"starts {late_s:.0f} s after the run does")
        if extent.gaps_s:
            faults.append(f"is missing for {extent.gaps_s:.0f} s within the run")
        if (early_s := self._run.end_s - extent.last_s) > LATE_S:
            faults.append(f"ends {early_s:.0f} s before the run does")
        return ", and ".join(faults)
