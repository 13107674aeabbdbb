"""What other thresholds would have scored, and what a mere timer would.

Whatever is chosen from these curves is chosen on the drivers that it is then scored on. So it
flatters, and must be shown apart from the monitor's own figures.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from wheelbeat.evaluation.alert_scores import AlertScore, Trial, score_alerts
from wheelbeat.evaluation.sessions import Alerts, Session

# Judged, to resemble the monitor's own alerts.
HOLD_S = 30  # a score must stay at the threshold for this long
REPEAT_S = 300
RELAPSE_S = 600.0  # evidence that returns sooner belongs to the same episode
TIMER_REPEAT_S = 600.0
THRESHOLDS = 40
MAX_TIMERS = 600
FIGURE_ENDINGS = (".svg", ".pdf", ".png")
MIN_FIGURE_WIDTH_PER_HOUR = 2.0


class OperatingPoint(NamedTuple):
    """How alerts at one threshold score. A timer's threshold is its time in seconds."""

    threshold: float
    sensitivity: float
    false_alerts: int
    false_alerts_per_hour: float


def threshold_curve(scored: Sequence[tuple[Trial, Floats]]) -> list[OperatingPoint]:
    """Try thresholds that span the scores, which each trial has for each of its seconds."""
    known = np.concatenate([scores[np.isfinite(scores)] for _, scores in scored])
    if not len(known):
        return []
    by_rank = np.quantile(known, np.linspace(0, 1, THRESHOLDS))
    by_size = np.linspace(by_rank[0], by_rank[-1], THRESHOLDS // 2)
    thresholds: Floats = np.unique(np.concatenate((by_rank, by_size)))
    # Evidence that is always there is a timer in disguise.
    thresholds = thresholds[thresholds > max(by_rank[0], 0.0)]
    return [
        _point(level, ((t, alerts_at(level, t.session.times_s, scores)) for t, scores in scored))
        for level in thresholds.tolist()
    ]


def alerts_at(threshold: float, times_s: Floats, scores: Floats, hold_s: float = HOLD_S) -> Alerts:
    """Alert once the score has stayed at the threshold for a while, counting only known seconds."""
    known = ~np.isnan(scores)
    times_s, hold = times_s[known], round(hold_s)
    high = np.concatenate(([False], scores[known] >= threshold, [False]))
    edges = np.flatnonzero(high[1:] != high[:-1]).reshape(-1, 2)
    alerts = []
    episode, ended_s = 0, -math.inf
    for start, end in edges[edges[:, 1] - edges[:, 0] > hold].tolist():
        alerted_s = times_s[start + hold : end : REPEAT_S].tolist()
        if alerted_s[0] - ended_s > RELAPSE_S:
            episode += 1
        alerts += [(time_s, episode) for time_s in alerted_s]
        ended_s = float(times_s[end - 1])
    return alerts


def timer_curve(trials: Sequence[Trial]) -> list[OperatingPoint]:
    """Try a timer at every whole minute of the longest session, or at a few hundred of them."""
    longest_s = max(np.ptp(trial.session.times_s) for trial in trials)
    step_s = 60 * max(math.ceil(longest_s / 60 / MAX_TIMERS), 1)
    return [
        _point(timer_s, ((trial, timer_alerts(trial.session, timer_s)) for trial in trials))
        for timer_s in range(step_s, math.ceil(longest_s), step_s)
    ]


def timer_alerts(session: Session, timer_s: float) -> Alerts:
    """The alerts of a timer that goes off `timer_s` into the session, and every ten minutes on."""
    start_s, end_s = session.times_s[[0, -1]]
    times_s = np.arange(min(start_s + timer_s, end_s), end_s, TIMER_REPEAT_S)
    return [(time_s, episode) for episode, time_s in enumerate(times_s.tolist())]


def best_threshold(curve: Sequence[OperatingPoint], false_alerts: int) -> float:
    """The most sensitive threshold with no more false alerts; infinite if none warns at all."""
    allowed = [p for p in curve if p.false_alerts <= false_alerts and p.sensitivity > 0]
    return max(allowed, key=lambda point: point.sensitivity).threshold if allowed else math.inf


def best_sensitivity(curve: Sequence[OperatingPoint], false_per_hour: float) -> float:
    """The best sensitivity within that rate of false alerts. Never alerting is always a choice."""
    allowed = [p.sensitivity for p in curve if p.false_alerts_per_hour <= false_per_hour]
    return max([0.0, *(share for share in allowed if not math.isnan(share))])


def draw_curves(
    curves: Mapping[str, Sequence[OperatingPoint]], as_set: AlertScore, path: Path
) -> None:
    """Draw each named curve, with a dot for the monitor as it is set."""
    from matplotlib.figure import Figure  # slow to import

    figure = Figure(figsize=(7, 4.5), constrained_layout=True)
    axes = figure.add_subplot()
    rates = {point.false_alerts_per_hour for curve in curves.values() for point in curve}
    rates |= {0.0, MIN_FIGURE_WIDTH_PER_HOUR, as_set.false_alerts_per_hour}
    per_hour = sorted(rate for rate in rates if not math.isnan(rate))
    per_hour.append(1.05 * per_hour[-1])
    for name, curve in curves.items():
        percent = [100 * best_sensitivity(curve, rate) for rate in per_hour]
        axes.step(per_hour, percent, where="post", label=name)
    dot = (as_set.false_alerts_per_hour, 100 * as_set.sensitivity)
    axes.plot(*dot, "o", color="black", markerfacecolor="white", label="monitor, as set")
    axes.set(
        title=f"Best thresholds in hindsight. Events: {as_set.events}.",
        xlabel="False alerts an hour",
        ylabel="Sensitivity (%)",
        ylim=(-3, 103),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)


def _point(threshold: float, alerted: Iterable[tuple[Trial, Alerts]]) -> OperatingPoint:
    score = score_alerts(alerted)
    return OperatingPoint(
        float(threshold), score.sensitivity, score.false_alerts, score.false_alerts_per_hour
    )
