"""Each source of evidence by itself, and what other thresholds would have scored."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drowsiness_monitor.monitor.parts import ALERTING_PARTS
from ecg_common.arrays import Floats
from ecg_common.records import State
from wheelbeat.evaluation.kss_scores import LabelledSession, tally, timers_s

# Judged, to resemble the monitor's own alerts.
REPEAT_S = 300.0
RELAPSE_S = 600.0  # evidence that returns sooner belongs to the same episode
THRESHOLDS = 40


class OperatingPoint(NamedTuple):
    threshold: float
    sensitivity: float
    false_alerts: int
    false_alerts_per_hour: float


def alone(sessions: Sequence[LabelledSession], part: str) -> list[LabelledSession]:
    """The sessions that have the part, with its evidence for their scores, and no alerts."""
    found = []
    for session in sessions:
        if part in session.parts:
            evidence = session.parts[part]
            states = np.where(np.isnan(evidence), State.UNKNOWN, State.AWAKE)
            found.append(replace(session, states=states, scores=evidence, alerts=[]))
    return found


def at_threshold(sessions: Sequence[LabelledSession], threshold: float) -> list[LabelledSession]:
    return [replace(session, alerts=_alerts(session, threshold)) for session in sessions]


def curve(sessions: Sequence[LabelledSession]) -> list[OperatingPoint]:
    """Over thresholds that span the scores."""
    scores = np.concatenate([session.scores for session in sessions])
    scores = scores[np.isfinite(scores)]
    if not len(scores):
        return []
    by_rank = np.quantile(scores, np.linspace(0, 1, THRESHOLDS))
    by_size = np.linspace(by_rank[0], by_rank[-1], THRESHOLDS // 2)
    thresholds: Floats = np.unique(np.concatenate((by_rank, by_size)))
    # Evidence that is always there is a timer in disguise.
    thresholds = thresholds[thresholds > max(by_rank[0], 0.0)]
    return [_point(each, at_threshold(sessions, each), None) for each in thresholds.tolist()]


def timer_curve(sessions: Sequence[LabelledSession]) -> list[OperatingPoint]:
    return [_point(timer_s, sessions, timer_s) for timer_s in timers_s(sessions)]


def threshold_for(part: str, points: Sequence[OperatingPoint], false_alerts: int) -> float:
    """A part's own threshold; or, if it never alerts alone, the best within the false alerts."""
    if part in ALERTING_PARTS:
        return 1.0
    allowed = [p for p in points if p.false_alerts <= false_alerts and p.sensitivity > 0]
    if not allowed:
        return math.inf
    return max(allowed, key=lambda point: (point.sensitivity, point.threshold)).threshold


def best_sensitivity(points: Sequence[OperatingPoint], false_per_hour: float) -> float:
    """With at most that many false alerts an hour. Never alerting is always a choice."""
    allowed = [p.sensitivity for p in points if p.false_alerts_per_hour <= false_per_hour]
    return max([0.0, *(each for each in allowed if not math.isnan(each))])


def _point(
    threshold: float, sessions: Sequence[LabelledSession], timer_s: float | None
) -> OperatingPoint:
    result = tally(sessions, timer_s)
    return OperatingPoint(threshold, result.sensitivity, result.false_alerts, result.false_per_hour)


def _alerts(session: LabelledSession, threshold: float) -> list[tuple[float, int]]:
    """Once the score has reached the threshold for the hold time, counting only known seconds."""
    known = ~np.isnan(session.scores)
    times_s = session.times_s[known]
    high = np.concatenate(([False], session.scores[known] >= threshold, [False]))
    edges = np.flatnonzero(high[1:] != high[:-1]).reshape(-1, 2)
    hold = round(session.hold_s)
    alerts = []
    episode, ended_s = 0, -math.inf
    for start, end in edges[edges[:, 1] - edges[:, 0] > hold].tolist():
        alerted_s = times_s[start + hold : end : round(REPEAT_S)].tolist()
        if alerted_s[0] - ended_s > RELAPSE_S:
            episode += 1
        alerts += [(time_s, episode) for time_s in alerted_s]
        ended_s = float(times_s[end - 1])
    return alerts
