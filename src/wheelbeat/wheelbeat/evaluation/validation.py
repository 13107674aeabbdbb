"""The study's question: does the warning work? Its figures, its pass marks and its outcome."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from drowsiness_monitor.monitor.measures import OTHER, SLEEP
from ecg_common.records import State
from wheelbeat.analysis.summary import plain
from wheelbeat.evaluation import hindsight
from wheelbeat.evaluation.alert_scores import (
    AFTER_THE_TEST,
    STILL_LEARNING,
    TOO_SLOW,
    AlertScore,
    Protocol,
    Trial,
    mean_sensitivity,
    score_alerts,
    wilson_interval,
)
from wheelbeat.evaluation.fitting import auc
from wheelbeat.evaluation.sessions import RATING_S, RatedSession, Session, SourceOutput
from wheelbeat.evaluation.text_tables import aligned

FORMAT = {"format": "wheelbeat-kss-evaluation", "version": 2}
MONITOR, TIMER = "monitor", "elapsed_time"  # what can warn, beside each source of evidence
# The pass marks of EU regulation 2021/1341, as its summaries give them.
MIN_DRIVERS = 10
MEAN_SENSITIVITY_MARK = 0.4
LOWER_BOUND_MARK = 0.2
# All judged.
DAY_HOURS = (7, 19)  # the regulation goes by the light, which a run doesn't record
SPARSE_RATINGS_S = 1.2 * RATING_S
NAMES_SHOWN = 5

_WORDS = {TIMER: "elapsed time", SLEEP: "sleep and time of day", OTHER: "monotony and time on task"}

Outcome = Literal["passed", "failed", "too_few"]
HEADLINES = {"passed": "Passed", "failed": "Failed", "too_few": "Too few drivers"}
DISCLAIMER = (
    "The protocol and its marks follow second-hand summaries of EU regulation 2021/1341. "
    "This is no approval, and shows no compliance with it."
)


class Mark(NamedTuple):
    """One of the protocol's demands, and how the study did."""

    name: str
    asks: str
    found: str
    met: bool | None  # None if the study didn't put it to the test


@dataclass(frozen=True)
class Figures:
    """How the monitor, one source or the timer did, for one driver or for all."""

    score: AlertScore
    mean_sensitivity: float  # over drivers
    mean_sensitivity_low: float
    auc: float  # the mean over sessions
    can_alert: bool  # if not, only the AUC means anything

    def as_dict(self) -> dict[str, float | None]:
        """The figures under their names in validation.json."""
        score = self.score
        low, high = wilson_interval(score.sensitivity, score.events)
        counts = {
            "events": score.events,
            "warned": score.warned,
            "sensitivity": score.sensitivity,
            "sensitivity_low": low,
            "sensitivity_high": high,
            "mean_sensitivity": self.mean_sensitivity,
            "mean_sensitivity_low": self.mean_sensitivity_low,
            "false_alerts": score.false_alerts,
            "awake_hours": score.awake_hours,
            "false_alerts_per_hour": score.false_alerts_per_hour,
            "warning_time_s": score.warning_time_s,
        }
        return {**(counts if self.can_alert else dict.fromkeys(counts)), "auc": self.auc}


class Validation:
    """Scores a study's sessions under a protocol, and judges the monitor against the marks.

    `overall` and each entry of `drivers` hold the figures of the monitor, of each source alone
    and of the timer. Only the timer's figures and `curves` were chosen with hindsight.
    """

    def __init__(
        self,
        sessions: Sequence[Session],
        protocol: Protocol | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.protocol = protocol or Protocol()
        in_order = sorted(sessions, key=lambda session: session.driver)
        self.trials = [Trial(session, self.protocol) for session in in_order]
        self.assumed_drivers = sorted({each.driver for each in sessions if each.driver_assumed})
        states = np.concatenate([session.states for session in sessions])
        self.coverage = float(np.mean(states >= State.AWAKE))

        outputs = self._outputs()
        self.curves = {
            name: hindsight.threshold_curve([(trial, output.scores) for trial, output in own])
            for name, own in outputs.items()
        }
        self.curves[TIMER] = hindsight.timer_curve(self.trials)
        false_alerts = _figures(outputs[MONITOR]).score.false_alerts
        self.timer_s = hindsight.best_threshold(self.curves[TIMER], false_alerts)
        outputs[TIMER] = [(t, _timer_output(t.session, self.timer_s)) for t in self.trials]

        self.overall = {name: _figures(own) for name, own in outputs.items()}
        self.drivers: dict[str, dict[str, Figures]] = {}
        for name, own in outputs.items():
            for driver, driven in _by_driver(own).items():
                self.drivers.setdefault(driver, {})[name] = _figures(driven)
        with_event = {name for name, own in self.drivers.items() if own[MONITOR].score.events}
        self.drivers_with_event = len(with_event)
        self._assumed_with_event = len(with_event.intersection(self.assumed_drivers))
        self.marks = [self._drivers_mark(), self._sensitivity_mark(), *self._daylight_marks()]
        self.notes = list(notes)

    @property
    def outcome(self) -> Outcome:
        """A study that is too small neither passes nor fails, whatever its figures."""
        if self.drivers_with_event < MIN_DRIVERS:
            return "too_few"
        return "failed" if any(mark.met is False for mark in self.marks) else "passed"

    @property
    def reason(self) -> str:
        """Why the outcome is what it is, and whether it rests on drivers that were assumed."""
        if self.outcome == "too_few" or not self._assumed_with_event:
            return self._grounds
        return (
            f"{self._grounds} Nothing says who drove for {self._assumed_with_event} of those "
            f"{self.drivers_with_event}, so this outcome holds only if all are different people."
        )

    @property
    def _grounds(self) -> str:
        monitor = self.overall[MONITOR]
        if self.outcome == "too_few":
            return (
                f"The protocol needs {MIN_DRIVERS} drivers with a drowsy event, and this study has "
                f"{self.drivers_with_event}. It neither passes nor fails."
            )
        warned = (
            f"The monitor warned of {monitor.score.warned} of {monitor.score.events} drowsy events "
            f"in {self.drivers_with_event} drivers."
        )
        if self.outcome == "passed":
            mean_passes = monitor.mean_sensitivity > MEAN_SENSITIVITY_MARK
            return f"{warned} " + (
                f"Its mean sensitivity is over the mark of {_percent(MEAN_SENSITIVITY_MARK)}."
                if mean_passes
                else f"Its lower bound is over the mark of {_percent(LOWER_BOUND_MARK)}."
            )
        if not self._sensitivity_mark().met:
            return f"{warned} Neither its mean sensitivity nor the lower bound is over its mark."
        unmet = next(mark for mark in self.marks if mark.met is False)
        return f"{warned} But it gave no {unmet.name.lower()}."

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before leaning on the outcome."""
        cautions = []
        monitor, timer = self.overall[MONITOR], self.overall[TIMER]
        if monitor.score.events and self._has_no_clock:
            cautions.append(
                "The runs don't give the time of day, so the demand for a true warning both by day "
                "and by night wasn't tested. Give each run's start_time in --run-table."
            )
        elif monitor.score.events:
            cautions += [
                f"No event came {mark.name.removeprefix('True warning ')}, so the protocol's "
                "demand for a true warning then wasn't tested."
                for mark in self.marks
                if mark.met is None
            ]
        if monitor.score.warned and timer.mean_sensitivity >= monitor.mean_sensitivity:
            cautions.append(
                "A timer set with hindsight does as well as the monitor, so this study can't show "
                "that the monitor sees more than the time that has passed. Vary when drivers tire."
            )
        sleep = self.overall.get(SLEEP)
        if monitor.score.warned and sleep and sleep.score.warned >= monitor.score.warned:
            cautions.append(
                "The drivers' last sleep and the time of day warn of as many events as the whole "
                "monitor does, so this study can't show that its sensors add anything."
            )
        if self.assumed_drivers:
            names = self.assumed_drivers
            shown = ", ".join(names[:NAMES_SHOWN]) + (", …" if len(names) > NAMES_SHOWN else "")
            cautions.append(
                f"Nothing says who drove {shown}. Each counts as a driver of its own, which "
                "flatters the figures if one person drove several. Say who drove with --run-table."
            )
        return [*cautions, *self._departures(), *self._exclusions()]

    def as_dict(self) -> dict[str, Any]:
        """The content of validation.json. What is unknown is None."""
        document = {
            **FORMAT,
            "outcome": self.outcome,
            "reason": self.reason,
            "marks": [mark._asdict() for mark in self.marks],
            "cautions": self.cautions,
            "protocol": asdict(self.protocol),
            "drivers_with_event": self.drivers_with_event,
            "overall": {name: figures.as_dict() for name, figures in self.overall.items()},
            "drivers": {
                driver: {name: figures.as_dict() for name, figures in own.items()}
                for driver, own in self.drivers.items()
            },
            "chosen_with_hindsight": [TIMER, "timer_s", "curves"],
            "timer_s": self.timer_s,
            "curves": {
                name: [point._asdict() for point in curve] for name, curve in self.curves.items()
            },
            "coverage": self.coverage,
            "assumed_drivers": self.assumed_drivers,
            "notes": self.notes,
        }
        return dict(plain(document))

    def text(self) -> str:
        """The outcome and the main figures, for a terminal."""
        results = {True: "met", False: "NOT MET", None: "not tested"}
        marks = [(mark.name, mark.asks, mark.found, results[mark.met]) for mark in self.marks]
        rows = [("warned by", "events", "warned", "mean sensitivity", "false/h", "AUC")]
        rows += [_row(title(name), each) for name, each in self.overall.items() if name != TIMER]
        blocks = (
            [f"{HEADLINES[self.outcome].upper()}. {self.reason}"],
            aligned([("mark", "asks for", "found", ""), *marks], text_columns=4),
            aligned(
                [*rows, ("with hindsight:", *[""] * 5), _row(title(TIMER), self.overall[TIMER])]
            ),
            [*self.cautions, *(f"Note: {note}." for note in self.notes), DISCLAIMER],
        )
        return "\n\n".join("\n".join(lines) for lines in blocks)

    @property
    def _has_no_clock(self) -> bool:
        return all(math.isnan(trial.session.start_hour) for trial in self.trials)

    def _outputs(self) -> dict[str, list[tuple[Trial, SourceOutput]]]:
        """For the monitor and for each source, the trials that have it, with what it said."""
        outputs: dict[str, list[tuple[Trial, SourceOutput]]] = {}
        for trial in self.trials:
            session = trial.session
            monitor = SourceOutput(session.scores, session.alerts)
            for name, output in {MONITOR: monitor, **session.sources}.items():
                outputs.setdefault(name, []).append((trial, output))
        return outputs

    def _drivers_mark(self) -> Mark:
        found = f"{self.drivers_with_event} of {len(self.drivers)}"
        if self._assumed_with_event:
            found += f", {self._assumed_with_event} of them assumed"
        met = self.drivers_with_event >= MIN_DRIVERS
        return Mark("Drivers with an event", f"at least {MIN_DRIVERS}", found, met)

    def _sensitivity_mark(self) -> Mark:
        monitor = self.overall[MONITOR]
        # Rounded, so that four drivers in ten are never a hair over 40 %.
        mean, low = round(monitor.mean_sensitivity, 9), monitor.mean_sensitivity_low
        return Mark(
            "Mean sensitivity",
            f"over {_percent(MEAN_SENSITIVITY_MARK)}, "
            f"or a lower bound over {_percent(LOWER_BOUND_MARK)}",
            f"{_percent(mean)}, lower bound {_percent(low)}",
            mean > MEAN_SENSITIVITY_MARK or low > LOWER_BOUND_MARK,
        )

    def _daylight_marks(self) -> list[Mark]:
        warned: dict[str, list[bool]] = {"day": [], "night": []}
        for trial in self.trials:
            for event in trial.events(trial.session.alerts):
                hour = trial.session.hour_at(
                    event.warned_s if event.warned else event.spell.severe_s
                )
                if not math.isnan(hour):
                    by_day = DAY_HOURS[0] <= hour < DAY_HOURS[1]
                    warned["day" if by_day else "night"].append(event.warned)
        nothing = "time of day unknown" if self._has_no_clock else "no event"
        return [
            Mark(
                f"True warning by {when}",
                "at least 1",
                f"{sum(events)} of {len(events)} events" if events else nothing,
                any(events) if events else None,
            )
            for when, events in warned.items()
        ]

    def _departures(self) -> list[str]:
        """How the study, or the options, depart from the protocol."""
        sessions = [trial.session for trial in self.trials]
        rated = [session for session in sessions if isinstance(session, RatedSession)]
        sparse = [s for s in rated if len(s.rated_s) > 1 and _rating_step_s(s) > SPARSE_RATINGS_S]
        departures = []
        if labelled := len(sessions) - len(rated):
            departures.append(
                f"labels stand in for ratings in {labelled} of {len(sessions)} drives, "
                "where every event counts"
            )
        if sparse:
            departures.append(
                f"ratings came less often than every five minutes in {len(sparse)} of "
                f"{len(sessions)} drives"
            )
        if self.protocol.every_event:
            departures.append("every event of a drive counts")
        if self.protocol.min_speed_kmh != Protocol.min_speed_kmh:
            departures.append(f"events count from {self.protocol.min_speed_kmh:g} km/h")
        return [f"This departs from the protocol: {'; '.join(departures)}."] if departures else []

    def _exclusions(self) -> list[str]:
        """How many spells needed a warning and don't count, for each reason."""
        counts = Counter(
            why for trial in self.trials for spell, why in trial.excluded if spell.needs_warning
        )
        sentences = {
            TOO_SLOW: f"the car was below {self.protocol.min_speed_kmh:g} km/h "
            "(--min-speed changes that)",
            STILL_LEARNING: "the monitor couldn't alert yet",
            AFTER_THE_TEST: "the drive's test had ended (--every-event counts them)",
        }
        return [f"Events not counted because {sentences[why]}: {n}." for why, n in counts.items()]


def title(name: str) -> str:
    """What readers call the monitor, a source or the timer."""
    return name if name == MONITOR else f"{_WORDS.get(name, name)} alone"


def _timer_output(session: Session, timer_s: float) -> SourceOutput:
    # On the monitor's own seconds, or the timer would have more time to be right in.
    elapsed_s = np.where(np.isnan(session.scores), np.nan, session.times_s)
    return SourceOutput(elapsed_s, hindsight.timer_alerts(session, timer_s))


def _by_driver(
    outputs: Sequence[tuple[Trial, SourceOutput]],
) -> dict[str, list[tuple[Trial, SourceOutput]]]:
    grouped: dict[str, list[tuple[Trial, SourceOutput]]] = {}
    for trial, output in outputs:
        grouped.setdefault(trial.session.driver, []).append((trial, output))
    return grouped


def _figures(outputs: Sequence[tuple[Trial, SourceOutput]]) -> Figures:
    def score(own: Sequence[tuple[Trial, SourceOutput]]) -> AlertScore:
        return score_alerts((trial, output.alerts or []) for trial, output in own)

    mean, low = mean_sensitivity([score(own) for own in _by_driver(outputs).values()])
    areas = [auc(output.scores, t.session.labels(t.session.times_s)) for t, output in outputs]
    known = [area for area in areas if not math.isnan(area)]
    can_alert = any(output.alerts is not None for _, output in outputs)
    return Figures(score(outputs), mean, low, float(np.mean(known or [math.nan])), can_alert)


def _rating_step_s(session: RatedSession) -> float:
    return float(np.median(np.diff(session.rated_s)))


def _row(name: str, figures: Figures) -> tuple[str, str, str, str, str, str]:
    score, area = figures.score, _decimal(figures.auc)
    if not figures.can_alert:
        return name, "-", "-", "never alerts", "-", area
    sensitivity, false = _percent(figures.mean_sensitivity), _decimal(score.false_alerts_per_hour)
    return name, str(score.events), str(score.warned), sensitivity, false, area


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{100 * share:.1f}".removesuffix(".0") + " %"


def _decimal(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.2f}"
