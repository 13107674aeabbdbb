"""The recent past of the graph, as JSON for browsers that each read at their own pace."""

import json
import math
import threading
import time
from collections import defaultdict, deque
from dataclasses import fields, is_dataclass
from enum import Enum
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ecg_common import topics
from ecg_common.records import Block, EyeOpening, ImpedanceBlock, Record
from ecg_common.topics import Topic
from ecg_views.waveforms.points import thinning, waveform
from face_camera.aiming import aiming_advice

MAX_WAVE_RATE_HZ = 260.0  # more than two samples a pixel
TREND_S = 1800
# How many records of each topic a new browser is sent.
WAVES: dict[Topic[Any], int] = {
    topics.ECG_RAW: 300,
    topics.ECG_SEAT_RAW: 300,
    topics.ECG_FILTERED: 300,
    topics.IMPEDANCE_RAW: 1200,
    topics.EYE_OPENING: 1,
}
RESULTS: dict[Topic[Any], int] = {
    # These are read first, since an event explains what the others then say.
    topics.ALERTS: 200,
    topics.EVENTS: 200,
    topics.KSS: 50,
    topics.BEATS: 40,
    topics.BREATHS: 30,
    topics.SIGNAL_QUALITY: 15,
    topics.VENTILATION: 1,
    topics.EYES: 1,
    topics.RECORDER_STATE: 1,
    topics.REPLAY_STATE: 1,
    topics.HEART_RHYTHM: 1,
    topics.DROWSINESS_EVIDENCE: 1,
    topics.VERDICT: 1,
    topics.MONITOR_STATUS: 1,
    topics.HEART_RATE: TREND_S,
    topics.HRV: TREND_S // 5,
    topics.DRIVER_STATE: TREND_S,
    topics.DRIVING_CONTEXT: TREND_S,
}


class _Entry(NamedTuple):
    serial: int
    heard_s: float
    name: str
    text: str


class Feed:
    """What browsers are sent. The node's thread fills it, and the server's thread reads it.

    Each kind of content has a lane of its own, which keeps only its newest entries.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._lanes: dict[str, deque[_Entry]] = defaultdict(deque)
        self._serial = 0
        self._paced = (0.0, time.monotonic(), 1.0)  # the feed's time, the wall's then, and the pace

    def set_pace(self, pace: float) -> None:
        """How fast entries grow old from now on: 0 while a replay is paused."""
        self._paced = (self._now_s(), time.monotonic(), pace)

    def add(self, topic: Topic[Any], record: Record, age_s: float = 0.0) -> None:
        """Add a record of a topic. `age_s` is how old it was when it arrived."""
        depth = WAVES.get(topic) or RESULTS[topic]
        # In one lane, an alert is always forgotten before its acknowledgement is.
        lane = topics.ALERTS if topic is topics.EVENTS else topic
        self.put(topic.name, _content(record), lane=lane.name, depth=depth, age_s=age_s)

    def put(self, name: str, content: object, *, lane: str, depth: int, age_s: float = 0.0) -> None:
        """Add anything under a name, to a lane that keeps its newest `depth` entries."""
        text = json.dumps(_plain(content), separators=(",", ":"))
        with self._lock:
            self._serial += 1
            entries = self._lanes[lane]
            entries.append(_Entry(self._serial, self._now_s() - age_s, name, text))
            if len(entries) > depth:
                entries.popleft()

    def forget(self, topic: Topic[Any]) -> None:
        """Drop a topic's history, so that no new browser is sent it."""
        with self._lock:
            self._lanes.pop(topic.name, None)

    def since(self, serial: int) -> tuple[int, str]:
        """The newest serial, and a JSON list of `[name, age_s, content]` for all after `serial`."""
        with self._lock:
            newest = self._serial
            entries = [
                entry
                for lane in self._lanes.values()
                for entry in takewhile(lambda entry: entry.serial > serial, reversed(lane))
            ]
        now_s = self._now_s()
        rows = (f'["{e.name}",{now_s - e.heard_s:.3f},{e.text}]' for e in sorted(entries))
        return newest, f"[{','.join(rows)}]"

    def _now_s(self) -> float:
        then_s, wall_s, pace = self._paced
        return then_s + pace * (time.monotonic() - wall_s)


def _content(record: Record) -> object:
    if isinstance(record, EyeOpening):
        return {**_plain(record), "advice": aiming_advice(record)}
    return _wave(record) if isinstance(record, Block) else record


def _wave(block: Block) -> dict[str, object]:
    kept, values = thinning(block, MAX_WAVE_RATE_HZ), waveform(block)
    if isinstance(block, ImpedanceBlock) and len(block.flags) == len(values):
        values = np.where(block.flags, np.nan, values)  # an open circuit would dwarf the breaths
    return {
        "time_s": block.time_s + kept.start * block.sample_period_s,
        "period_s": kept.step * block.sample_period_s,
        "unit": block.unit,
        "values": [float(f"{value:.7g}") for value in values[kept].tolist()],
    }


def _plain(value: Any) -> Any:
    """Constants become their names, and NaN, which JSON lacks, becomes null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value
