"""The monitor's figures on rated runs, for each driver and overall, beside each part's alone."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from drowsiness_monitor.monitor.parts import ALERTING_PARTS
from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc
from wheelbeat.evaluation.kss_scores import (
    Z_90,
    LabelledSession,
    best_timer_s,
    tally,
    wilson_interval,
)
from wheelbeat.evaluation.monitor_replay import SCORED_PARTS, SLEEP
from wheelbeat.evaluation.part_scores import (
    alone,
    at_threshold,
    best_sensitivity,
    curve,
    threshold_for,
    timer_curve,
)
from wheelbeat.evaluation.text_tables import aligned

VERSION = 1
MONITOR, TIMER = "monitor", "elapsed_time"  # the sources of alerts, beside the parts
USUAL_DRIVERS = 10  # from EU regulation 2021/1341
FALSE_PER_HOUR = (0, 0.5, 1, 2, 4)
NAMES_SHOWN = 5
HEADINGS = (
    *("driver", "warned by", "events", "warned", "sensitivity (90 % CI)"),
    *("false", "awake h", "false/h", "warning min", "AUC"),
)


@dataclass(frozen=True)
class Figures:
    events: int
    warned: int
    sensitivity: float
    sensitivity_low: float
    sensitivity_high: float
    false_alerts: int
    awake_hours: float
    false_alerts_per_hour: float
    warning_time_s: float
    auc: float

    @classmethod
    def of(cls, sessions: Sequence[LabelledSession], timer_s: float | None) -> "Figures":
        result = tally(sessions, timer_s)
        areas = [_area(session, by_time=timer_s is not None) for session in sessions]
        return cls(
            *(result.events, result.warned, result.sensitivity, *result.interval),
            *(result.false_alerts, result.awake_hours, result.false_per_hour),
            *(result.median_warning_s, _mean(areas)),
        )

    def cells(self) -> list[str]:
        shares = (self.sensitivity, self.sensitivity_low, self.sensitivity_high)
        sensitivity = "{:.0f} % ({:.0f}–{:.0f})".format(*(100 * share for share in shares))
        return [
            *(str(self.events), str(self.warned), sensitivity if self.events else "-"),
            *(str(self.false_alerts), _shown(self.awake_hours, 2)),
            _shown(self.false_alerts_per_hour, 2),
            *(_shown(self.warning_time_s / 60, 1), _shown(self.auc, 2)),
        ]


class KssReport:
    def __init__(self, sessions: Sequence[LabelledSession], notes: Sequence[str] = ()) -> None:
        self.timer_s = best_timer_s(sessions)
        self._sessions = {MONITOR: list(sessions)}
        self.curves = {MONITOR: curve(sessions)}
        self.thresholds: dict[str, float] = {}
        self._add_parts(sessions)
        self._sessions[TIMER] = list(sessions)
        self.curves[TIMER] = timer_curve(sessions)

        names = sorted({session.driver for session in sessions})
        self.drivers = {name: self._figures({name}) for name in names}
        self.overall = self._figures(set(names))
        states = np.concatenate([session.states for session in sessions])
        self.coverage = float(np.mean(states >= State.AWAKE))
        self.assumed_drivers = sorted({each.driver for each in sessions if each.assumed})
        self.notes = list(notes)
        if self.assumed_drivers:
            self.notes.append(assumed_drivers_warning(self.assumed_drivers))
        if len(self._with_events(MONITOR)) < USUAL_DRIVERS:
            self.notes.append(f"fewer than {USUAL_DRIVERS} drivers had an event: this says little")

    def mean_sensitivity(self, source: str) -> tuple[float, float]:
        """The mean over drivers, and the lower end of its 90 % confidence interval."""
        figures = self._with_events(source)
        values = [each.sensitivity for each in figures]
        mean = _mean(values)
        if len(values) < 2:
            return mean, math.nan
        by_drivers = mean - Z_90 * float(np.std(values)) / math.sqrt(len(values))
        # Drivers who agree show no spread, however few events they had.
        by_events, _ = wilson_interval(mean, sum(each.events for each in figures))
        return mean, max(min(by_drivers, by_events), 0.0)

    def as_dict(self) -> dict[str, Any]:
        overall = {source: asdict(figures) for source, figures in self.overall.items()}
        for source, figures in overall.items():
            mean, low = self.mean_sensitivity(source)
            figures.update(mean_sensitivity=mean, mean_sensitivity_low=low)
        report: dict[str, Any] = _without_nan(
            {
                "format": "wheelbeat-kss-evaluation",
                "version": VERSION,
                "drivers": {
                    name: {source: asdict(figures) for source, figures in sources.items()}
                    for name, sources in self.drivers.items()
                },
                "overall": overall,
                "timer_s": self.timer_s,
                "thresholds": self.thresholds,
                "curves": {
                    source: [point._asdict() for point in points]
                    for source, points in self.curves.items()
                },
                "coverage": self.coverage,
                "assumed_drivers": self.assumed_drivers,
                "notes": self.notes,
            }
        )
        return report

    def text(self) -> str:
        rows = [
            [name, source_name(source), *sources[source].cells()]
            for name, sources in self.drivers.items()
            for source in (MONITOR, TIMER)
        ]
        rows += (["overall", source_name(s), *each.cells()] for s, each in self.overall.items())
        blocks = (
            aligned([HEADINGS, *rows], text_columns=2),
            self._trade_off(),
            [*self._summary(), *(f"Note: {note}." for note in self.notes)],
        )
        return "\n\n".join("\n".join(lines) for lines in blocks if lines)

    def _add_parts(self, sessions: Sequence[LabelledSession]) -> None:
        false_alerts = tally(sessions).false_alerts
        for part in (*SCORED_PARTS, SLEEP):
            if own := alone(sessions, part):
                self.curves[part] = curve(own)
                self.thresholds[part] = threshold_for(part, self.curves[part], false_alerts)
                self._sessions[part] = at_threshold(own, self.thresholds[part])

    def _trade_off(self) -> list[str]:
        overall = self.overall[MONITOR]
        if not (overall.events and overall.awake_hours):
            return []
        rows = [["false alerts an hour, at most", *(f"{rate:g}" for rate in FALSE_PER_HOUR)]]
        for source, points in self.curves.items():
            shares = (best_sensitivity(points, rate) for rate in FALSE_PER_HOUR)
            rows.append([source_name(source), *(f"{100 * share:.0f} %" for share in shares)])
        return [
            "Sensitivity at the best threshold in hindsight (--figure draws it):",
            *aligned(rows),
        ]

    def _summary(self) -> list[str]:
        lines = []
        for source in (MONITOR, TIMER):
            mean, low = (_shown(100 * share, 0) for share in self.mean_sensitivity(source))
            name = source_name(source)
            lines.append(f"Mean sensitivity over drivers, {name}: {mean} %, lower bound {low} %.")
        timer = (
            f"a timer that goes off after {self.timer_s / 60:.0f} min and then every 10 min: the "
            "best, in hindsight, with no more false alerts than the monitor"
            if self.timer_s < math.inf
            else "no timer warns of any event without more false alerts than the monitor"
        )
        lines.append(f"Elapsed time alone: {timer}.")
        if supporting := [part for part in self.thresholds if part not in ALERTING_PARTS]:
            names = ", ".join(supporting)
            lines.append(
                f"Parts that never alert alone get their threshold as the timer does: {names}."
            )
        return [
            *lines,
            "Warning time is the median lead on the first KSS of 8 or more, or drowsy label.",
            f"The monitor had a verdict for {100 * self.coverage:.0f} % of the time.",
            "The method is modelled on EU regulation 2021/1341. It shows no compliance with it.",
        ]

    def _figures(self, drivers: set[str]) -> dict[str, Figures]:
        """Of each source that those drivers' sessions have."""
        figures = {}
        for source, sessions in self._sessions.items():
            if own := [session for session in sessions if session.driver in drivers]:
                figures[source] = Figures.of(own, self.timer_s if source == TIMER else None)
        return figures

    def _with_events(self, source: str) -> list[Figures]:
        figures = (sources[source] for sources in self.drivers.values() if source in sources)
        return [each for each in figures if each.events]


def source_name(source: str) -> str:
    return source.replace("_", " ") if source in (MONITOR, TIMER) else f"{source} alone"


def assumed_drivers_warning(names: Sequence[str]) -> str:
    shown = ", ".join(names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
    return (
        f"nothing says who drove {shown}, so each is assumed to be a different driver, which "
        "flatters the figures if one person drove several; say who with --driver RUN=NAME"
    )


def _area(session: LabelledSession, by_time: bool) -> float:
    scores = session.scores
    if by_time:  # on the same seconds
        scores = np.where(np.isnan(scores), np.nan, session.times_s)
    return auc(scores, session.labels(session.times_s))


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan


def _shown(value: float, decimals: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{decimals}f}"


def _without_nan(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {key: _without_nan(value) for key, value in tree.items()}
    if isinstance(tree, list):
        return list(map(_without_nan, tree))
    return None if isinstance(tree, float) and not math.isfinite(tree) else tree
