"""The monitor's figures on rated runs, for each driver and overall, beside a timer's."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc
from wheelbeat.evaluation.kss_scores import Z_90, Session, best_timer_s, tally

VERSION = 1
USUAL_DRIVERS = 10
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
    def of(cls, sessions: Sequence[Session], timer_s: float | None) -> "Figures":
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
    def __init__(self, sessions: Sequence[Session], notes: Sequence[str] = ()) -> None:
        self.timer_s = best_timer_s(sessions)
        names = sorted({session.driver for session in sessions})
        self.drivers = {
            name: self._both([session for session in sessions if session.driver == name])
            for name in names
        }
        self.overall = self._both(sessions)
        states = np.concatenate([session.states for session in sessions])
        self.coverage = float(np.mean(states >= State.AWAKE))
        self.notes = list(notes)
        if len(self._sensitivities("monitor")) < USUAL_DRIVERS:
            self.notes.append(f"fewer than {USUAL_DRIVERS} drivers had an event: this says little")

    def mean_sensitivity(self, source: str) -> tuple[float, float]:
        """The mean over drivers, and the lower end of its 90 % confidence interval."""
        values = self._sensitivities(source)
        if len(values) < 2:
            return _mean(values), math.nan
        reach = Z_90 * float(np.std(values)) / math.sqrt(len(values))
        return _mean(values), max(_mean(values) - reach, 0.0)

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
                    name: {source: asdict(figures) for source, figures in both.items()}
                    for name, both in self.drivers.items()
                },
                "overall": overall,
                "timer_s": self.timer_s,
                "coverage": self.coverage,
                "notes": self.notes,
            }
        )
        return report

    def text(self) -> str:
        rows = [list(HEADINGS)] + [
            [name, source.replace("_", " "), *figures.cells()]
            for name, both in [*self.drivers.items(), ("overall", self.overall)]
            for source, figures in both.items()
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if column < 2 else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        return "\n".join([*lines, "", *self._summary(), *(f"Note: {n}." for n in self.notes)])

    def _summary(self) -> list[str]:
        lines = []
        for source in self.overall:
            mean, low = (_shown(100 * share, 0) for share in self.mean_sensitivity(source))
            name = source.replace("_", " ")
            lines.append(f"Mean sensitivity over drivers, {name}: {mean} %, lower bound {low} %.")
        timer = (
            f"a timer that goes off after {self.timer_s / 60:.0f} min and then every 10 min: the "
            "best, in hindsight, with no more false alerts than the monitor"
            if self.timer_s < math.inf
            else "no timer warns of any event without more false alerts than the monitor"
        )
        return [
            *lines,
            f"Elapsed time alone: {timer}.",
            "Warning time is the median lead on the first rating of KSS 8 or more.",
            f"The monitor had a verdict for {100 * self.coverage:.0f} % of the time.",
            "The method is modelled on EU regulation 2021/1341. It shows no compliance with it.",
        ]

    def _both(self, sessions: Sequence[Session]) -> dict[str, Figures]:
        return {
            "monitor": Figures.of(sessions, None),
            "elapsed_time": Figures.of(sessions, self.timer_s),
        }

    def _sensitivities(self, source: str) -> list[float]:
        return [both[source].sensitivity for both in self.drivers.values() if both[source].events]


def _area(session: Session, by_time: bool) -> float:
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
    return None if isinstance(tree, float) and not math.isfinite(tree) else tree
