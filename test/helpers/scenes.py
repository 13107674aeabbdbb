"""Made-up drives, as the monitor's own input topics."""

import math

import numpy as np

from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.stage import MonitorStage
from ecg_common import topics
from ecg_common.records import (
    Beat,
    CameraDrowsiness,
    Condition,
    Context,
    DrivingContext,
    Event,
    Eyes,
    HeartRate,
    Lead,
    SignalQuality,
    View,
    YawSource,
)

QUICK = {
    "baseline_skip_s": 0,
    "baseline_s": 30,
    "drowsiness_window_s": 20,
    "drowsy_hold_s": 10,
    "alert_repeat_s": 20,
}


def during(first_s, last_s, value, otherwise=None):
    return lambda time_s: value if first_s < time_s <= last_s else otherwise


def falling(at_s, until_s=math.inf):
    """Choi's driver."""
    return lambda time_s: 58 if at_s <= time_s < until_s else 66


def beat_times(duration_s, rate=lambda time_s: 66, seed=0, noise_s=lambda time_s: 0.02):
    random, times_s = np.random.default_rng(seed), [0.3]
    while (now_s := times_s[-1]) < duration_s:
        times_s.append(now_s + 60 / rate(now_s) + random.normal(0, noise_s(now_s)))
    return times_s[:-1]


def heart(duration_s, rate=lambda time_s: 66, condition=None, start_s=0, **options):
    """Beats, heart rates and qualities. `condition` may say why a time has no beats."""
    condition = condition or (lambda time_s: None)
    times_s = beat_times(duration_s, rate, **options)
    items, count, at = [], 0, 1
    for tick in range(1, duration_s + 1):
        while at < len(times_s) and times_s[at] <= tick:
            if not condition(tick):
                interval_ms = 1000 * (times_s[at] - times_s[at - 1])
                beat = Beat(start_s + times_s[at], count, interval_ms, 1.0, True, True)
                items.append((topics.BEATS, beat))
                count += 1
            at += 1
        time_s, trouble = float(start_s + tick), condition(tick)
        quality = SignalQuality(time_s, 1.0, trouble or Condition.GOOD, lead=Lead.WHEEL)
        rate_bpm = math.nan if trouble else float(rate(tick))
        items.append((topics.SIGNAL_QUALITY, quality))
        items.append((topics.HEART_RATE, HeartRate(time_s, rate_bpm, "", count)))
    return items


def car(duration_s, context=lambda time_s: Context.STRAIGHT, **fields):
    place = {"latitude": 48.1, "longitude": 11.5, "speed_mps": 22.0}
    return [
        (topics.DRIVING_CONTEXT, DrivingContext(float(tick), context(tick), **place, **fields))
        for tick in range(1, duration_s + 1)
    ]


def each_second(topic, duration_s, start_s=0, **fields):
    """Each field is a function of the time since the start."""
    return [
        (topic, topic.record(float(start_s + t), **{name: f(t) for name, f in fields.items()}))
        for t in range(1, duration_s + 1)
    ]


def breathing(duration_s, **fields):
    return each_second(topics.VENTILATION, duration_s, **fields)


def camera(duration_s, score, confidence=1.0):
    times_s = np.arange(0.4, duration_s, 1.0).tolist()
    return [(topics.CAMERA_DROWSINESS, CameraDrowsiness(t, score(t), confidence)) for t in times_s]


def eyes(duration_s, blink_s=lambda time_s: 0.15, shut=(), unseen=(0, 0), start_s=0):
    """A blink every 4 s. `shut` has the start and the end of each long closure."""
    items = []
    for tick in range(1, duration_s + 1):
        closures_s = [blink_s(tick)] * (tick % 4 == 0)
        closed_s, shut_s, longest_s = 0.7 * sum(closures_s), 0.0, 0.7 * sum(closures_s)
        for first_s, last_s in shut:
            if first_s < tick < last_s + 1:
                longest_s = min(tick, last_s) - first_s
                closed_s = min(tick, last_s) - max(tick - 1, first_s)
                shut_s, closures_s = (longest_s, []) if tick < last_s else (0.0, [longest_s])
        record = Eyes(
            float(start_s + tick),
            1.0,
            View.SEEN,
            closed_s=closed_s,
            shut_s=shut_s,
            longest_shut_s=longest_s,
            closures=len(closures_s),
            closures_s=sum(closures_s),
        )
        if unseen[0] < tick <= unseen[1]:
            record = Eyes(record.time_s, 0.0, View.NO_FACE, "no face is seen")
        items.append((topics.EYES, record))
    return items


def weaving(duration_s, level, source=lambda time_s: YawSource.GYRO):
    return each_second(topics.DRIVING_BEHAVIOUR, duration_s, weaving=level, source=source)


def event(time_s, kind, text="", episode_id=0):
    return [(topics.EVENTS, Event(float(time_s), kind, text, episode_id))]


def in_order(items):
    return sorted(items, key=lambda item: item[1].time_s)


def stage_with(recorded=None, **settings):
    return MonitorStage(MonitorSettings(**settings), recorded)


class Outcome:
    def __init__(self, results):
        self.states = {r.time_s: r for topic, r in results if topic is topics.DRIVER_STATE}
        self.alerts = [record for topic, record in results if topic is topics.ALERTS]
        self.evidence = {r.time_s: r for t, r in results if t is topics.DROWSINESS_EVIDENCE}
        self.verdicts = {r.time_s: r for topic, r in results if topic is topics.VERDICT}
        self.statuses = [record for topic, record in results if topic is topics.MONITOR_STATUS]

    def between(self, first_s, last_s):
        return {record.state for t, record in self.states.items() if first_s <= t <= last_s}

    @property
    def levels(self):
        return [alert.level for alert in self.alerts]

    def first(self, state):
        return next(t for t, record in self.states.items() if record.state == state)


def watch(items, stage=None, **settings):
    stage = stage or stage_with(**settings)
    return Outcome(stage.process(in_order(items)) + stage.finish())
