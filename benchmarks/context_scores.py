"""Running the context stage on whole recordings, and scoring its spans against the truth."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import wheelbeat
from drowsiness_monitor.context.checks.motion import MotionCheck
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.arrays import Floats
from ecg_common.records import Context, ContextSpan, DrivingContext, ImuSamples
from ecg_common.topics import DRIVING_CONTEXT, IMU, Item
from wheelbeat.evaluation.beat_scores import match

EVENTS = (Context.BUMP, Context.LANE_CHANGE)
CROSSING_TOLERANCE_S = 3.0
_AXES = ("accel_x", "accel_y", "accel_z", "gyro_x", "gyro_y", "gyro_z")


@dataclass(frozen=True)
class Score:
    right: float = 0
    found: float = 0
    true: float = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.right + other.right, self.found + other.found, self.true + other.true)

    def __str__(self) -> str:
        shares = f"F1 {self.f1:.1%}, precision {self.precision:.1%}, recall {self.recall:.1%}"
        return f"{shares} of {self.true:.0f}"

    @property
    def precision(self) -> float:
        return self.right / self.found if self.found else 0.0

    @property
    def recall(self) -> float:
        return self.right / self.true if self.true else 0.0

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.found + self.true) if self.right else 0.0


def imu_item(times_s: Floats, **axes: Floats) -> Item:
    rows = np.column_stack([axes.get(name, np.full(len(times_s), np.nan)) for name in _AXES])
    return IMU, ImuSamples(float(times_s[0]), times_s, rows[:, :3], rows[:, 3:])


def describe(items: Sequence[Item], stage: ContextStage | None = None) -> list[DrivingContext]:
    stage = stage or ContextStage(ContextSettings())
    check = MotionCheck()
    check.look_ahead(items)
    return contexts_among(stage.process(check.admit(items)) + stage.finish())


def contexts_among(results: Iterable[Item]) -> list[DrivingContext]:
    return [record for topic, record in results if topic is DRIVING_CONTEXT]


def label(items: Sequence[Item], stage: ContextStage | None = None) -> list[ContextSpan]:
    return merged(span for second in describe(items, stage) for span in second.spans)


def merged(spans: Iterable[ContextSpan]) -> list[ContextSpan]:
    result: list[ContextSpan] = []
    for span in spans:
        if result and (result[-1].context, result[-1].side) == (span.context, span.side):
            result[-1] = replace(result[-1], end_s=span.end_s)
        else:
            result.append(span)
    return result


def only(context: Context, spans: Iterable[ContextSpan]) -> list[ContextSpan]:
    return [span for span in spans if span.context is context]


def overlap_s(one: ContextSpan, other: ContextSpan) -> float:
    return max(min(one.end_s, other.end_s) - max(one.time_s, other.time_s), 0.0)


def score(context: Context, found: Iterable[ContextSpan], truth: Iterable[ContextSpan]) -> Score:
    """Bumps and lane changes are counted, one to one; the rest go by time. Sides must agree."""
    ours, true = only(context, found), only(context, truth)
    pairs = [(a, b) for a in ours for b in true if a.side is b.side and overlap_s(a, b)]
    if context in EVENTS:
        right = min(len({a.time_s for a, _ in pairs}), len({b.time_s for _, b in pairs}))
        return Score(right, len(ours), len(true))
    found_s, true_s = (sum(span.end_s - span.time_s for span in each) for each in (ours, true))
    return Score(sum(overlap_s(a, b) for a, b in pairs), found_s, true_s)


def score_lane_changes(results: wheelbeat.Results, crossings_s: Sequence[float]) -> Score:
    """Their middles against the times at which the car crossed a line, one to one."""
    changes = results.context[results.context["context"] == "lane_change"]
    found_s = (changes["start_s"] + changes["end_s"]).to_numpy(float) / 2
    partners = match(np.sort(crossings_s), found_s, CROSSING_TOLERANCE_S)
    return Score(int((partners >= 0).sum()), len(found_s), len(crossings_s))
